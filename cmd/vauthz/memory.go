package main

import (
	"math"
	"os"
	"runtime/debug"
)

// heapBallast returns memory to keep and never touch. Go has no setting for a least heap size, and
// would collect a small lab's dozens of times a second under load. Whoever limits or tunes memory gets none.
func heapBallast() []byte {
	if debug.SetMemoryLimit(-1) < math.MaxInt64 || os.Getenv("GOGC") != "" {
		return nil
	}
	return make([]byte, 24<<20)
}
