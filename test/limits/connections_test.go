//go:build linux

package limits

import (
	"bufio"
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"testing"
	"time"
)

func TestStalledConnectionsGiveWay(t *testing.T) {
	const room, extra = 4096, 20
	var files syscall.Rlimit
	if must(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files)); files.Cur < room+200 {
		t.Skipf("this process may open only %d files", files.Cur)
	}
	for _, test := range []struct{ name, flag, sent string }{
		{"before the handshake", "-tls=true", ""},
		{"in the body", "-tls=false", "POST /sdk HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Length: 100\r\n\r\n"},
	} {
		t.Run(test.name, func(t *testing.T) {
			c := serve(t, test.flag)
			stalled := make([]net.Conn, room+extra)
			for i := range stalled {
				conn, err := net.Dial("tcp", c.url.Host)
				must(t, err)
				defer conn.Close()
				if stalled[i] = conn; test.sent != "" {
					_, err = io.WriteString(conn, test.sent)
					must(t, err)
					_, err = bufio.NewReader(conn).ReadString('\n') // "100 Continue": the call has begun
					must(t, err)
				}
			}
			c.loggedIn(t).succeeds(t, logout)
			for i, conn := range stalled[:extra] {
				// Well before the server's own timeouts, which would close them too.
				must(t, conn.SetReadDeadline(time.Now().Add(3*time.Second)))
				if _, err := io.ReadAll(conn); errors.Is(err, os.ErrDeadlineExceeded) {
					t.Fatalf("connection %d, one of the oldest, is still open", i)
				}
			}
		})
	}
}
