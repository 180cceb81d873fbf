package main

import (
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"
)

// commandOutput is the standard output that the process started with.
var commandOutput = os.Stdout

// streams are a command's standard input, output and error.
type streams struct {
	in       io.Reader
	out, err io.Writer
}

func terminalStreams() streams { return streams{os.Stdin, commandOutput, os.Stderr} }

func (s streams) attach(cmd *exec.Cmd) {
	cmd.Stdin, cmd.Stdout, cmd.Stderr = s.in, s.out, s.err
	cmd.WaitDelay = time.Second // a process left in the background keeps a pipe open
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// copiedTo returns input as a pipe, and keeps a copy of what passes. With a pipe
// of our own, a command's end does not wait for that of its input.
func copiedTo(kept io.Writer, input io.Reader) (*os.File, error) {
	reader, writer, err := os.Pipe()
	if err == nil {
		go func() {
			defer writer.Close()
			_, _ = io.Copy(io.MultiWriter(kept, writer), input)
		}()
	}
	return reader, err
}

// A capture keeps the start of a stream. It is safe for concurrent use.
type capture struct {
	mu   sync.Mutex
	text strings.Builder
}

func (c *capture) Write(p []byte) (int, error) {
	const limit = 16 << 20
	c.mu.Lock()
	defer c.mu.Unlock()
	c.text.Write(p[:min(len(p), limit-c.text.Len())])
	return len(p), nil
}

func (c *capture) String() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.text.String()
}

func (c *capture) lastLines() string {
	const shown = 20
	lines := strings.Split(strings.TrimSpace(c.String()), "\n")
	return strings.Join(lines[max(0, len(lines)-shown):], "\n")
}
