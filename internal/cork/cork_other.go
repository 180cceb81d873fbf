//go:build !linux

package cork

import "syscall"

// Only Linux sends what it held as soon as the cork is pulled.
func setCork(syscall.RawConn, bool) {}
