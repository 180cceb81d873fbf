package cork_test

import (
	"errors"
	"net"
	"syscall"
	"testing"

	"github.com/vauthz/vauthz/internal/cork"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestOnlyALargeWriteIsCorkedAndOnlyWhileItLasts(t *testing.T) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	conn := must(net.Dial("tcp", listener.Addr().String())).(*net.TCPConn)
	defer conn.Close()
	isCorked := func() (corked bool) {
		_ = must(conn.SyscallConn()).Control(func(fd uintptr) {
			corked = must(syscall.GetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_CORK)) == 1
		})
		return corked
	}

	ctx, failure := cork.WithSocket(t.Context(), conn), errors.New("cut off")
	for size, want := range map[int]bool{100: false, 30_000: true} {
		var during bool
		n, err := cork.Write(ctx, func([]byte) (int, error) { during = isCorked(); return 7, failure }, make([]byte, size))
		if n != 7 || !errors.Is(err, failure) || during != want || isCorked() {
			t.Errorf("%d bytes: got %d, %v; corked during the write: %v, after it: %v", size, n, err, during, isCorked())
		}
	}
}

func TestAWriteNeedsNoSocket(t *testing.T) {
	n, err := cork.Write(t.Context(), func(p []byte) (int, error) { return len(p), nil }, make([]byte, 30_000))
	if n != 30_000 || err != nil {
		t.Errorf("got %d, %v", n, err)
	}
}
