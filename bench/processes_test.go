package bench

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/vmware/govmomi/simulator"
)

// With one of these as its argument, the test binary is a server to compare vauthz with.
const (
	rivalStock = "serve-stock-vcsim" // govmomi's module has the simulator, but not the program around it
	rivalIdle  = "serve-nothing"
)

func TestMain(m *testing.M) {
	switch os.Args[len(os.Args)-1] {
	case rivalStock:
		model := simulator.VPX()
		defer model.Remove()
		check(model.Create())
		model.Service.TLS = new(tls.Config)
		announceAndWait(model.Service.NewServer().URL.String())
	case rivalIdle:
		announceAndWait(httptest.NewTLSServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})).URL)
	default:
		m.Run()
	}
}

// announceAndWait prints a URL as vauthz does, and returns when the parent closes standard input.
func announceAndWait(endpoint string) {
	fmt.Println("export GOVC_URL=" + endpoint)
	_, _ = io.Copy(io.Discard, os.Stdin)
}

func buildVauthz(b *testing.B) (binary string) {
	dir := b.TempDir()
	build := exec.CommandContext(b.Context(), "go", "build", "-buildvcs=false", "-ldflags=-s", "-o", dir, "github.com/vauthz/vauthz/cmd/vauthz")
	if output, err := build.CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, output)
	}
	return filepath.Join(dir, "vauthz")
}

func startRival(b *testing.B, rival string) *url.URL {
	server := exec.CommandContext(b.Context(), os.Args[0], rival)
	server.Cancel = must(server.StdinPipe()).Close
	return awaitURL(b, server)
}

func startProcess(b *testing.B, binary string, args ...string) *url.URL {
	server := exec.CommandContext(b.Context(), binary, args...)
	server.Env = append(os.Environ(), "VAUTHZ_PASSWORD=", "TMPDIR="+b.TempDir()) // it will be killed
	return awaitURL(b, server)
}

// awaitURL starts a server that lasts as long as the benchmark.
func awaitURL(b *testing.B, server *exec.Cmd) *url.URL {
	var log strings.Builder
	server.Stderr = &log
	announcement := bufio.NewReader(must(server.StdoutPipe()))
	check(server.Start())
	line, err := announcement.ReadString('\n')
	if err != nil {
		b.Fatalf("%s: %v\n%s", server, server.Wait(), &log)
	}
	b.Cleanup(func() { _ = server.Wait() })
	return must(url.Parse(strings.Trim(strings.TrimPrefix(strings.Fields(line)[1], "GOVC_URL="), "'")))
}
