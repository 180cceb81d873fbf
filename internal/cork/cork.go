// Package cork sends a large HTTP reply in full packets.
//
// net/http and TLS cut a reply into writes of 4 and 16 KiB. On loopback each of them
// wakes the client, which costs more than encoding the reply.
package cork

import (
	"context"
	"syscall"
)

// worthCorking is the size of net/http's buffer. Less than that is one write anyway.
const worthCorking = 4 << 10

type socketKey struct{}

// WithSocket returns the context for the requests that arrive on a TCP connection.
func WithSocket(ctx context.Context, conn syscall.Conn) context.Context {
	socket, err := conn.SyscallConn()
	if err != nil {
		return ctx
	}
	return context.WithValue(ctx, socketKey{}, socket)
}

// Write calls write, which sends p as a reply to the request that has ctx. It holds nothing back once it returns.
func Write(ctx context.Context, write func([]byte) (int, error), p []byte) (int, error) {
	if len(p) > worthCorking {
		if socket, ok := ctx.Value(socketKey{}).(syscall.RawConn); ok {
			setCork(socket, true)
			defer setCork(socket, false)
		}
	}
	return write(p)
}
