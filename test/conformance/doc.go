// Package conformance tests vauthz over the wire against the rules in
// docs/rules.md. It holds only tests. They drive govmomi clients, or plain HTTP
// where the form of a message matters, and each runs against every kind of
// server listed in harness_test.go.
package conformance
