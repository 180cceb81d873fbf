// Package durability tests that vauthz loses nothing when it is killed or its
// disk is full, and that concurrent calls behave as if made one at a time.
package durability
