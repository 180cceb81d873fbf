// Package limits tests what a client sees past each of the server's limits.
package limits
