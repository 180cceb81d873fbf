package main

import (
	"fmt"
	"os"
	"time"
)

// progress keeps one line up to date on a terminal, and elsewhere prints one now and then.
type progress struct {
	stage   string
	done    int
	printed time.Time
}

const clearLine = "\r\x1b[K"

func (p *progress) update(stage string, done int) {
	const step = 5000
	if stage != p.stage {
		p.stage, p.done = stage, 0
	}
	switch {
	case done > 0 && done-p.done < step && time.Since(p.printed) < 100*time.Millisecond:
	case isTerminal(os.Stderr):
		fmt.Fprintf(os.Stderr, "%s%s: %d", clearLine, stage, done)
		p.printed = time.Now()
	case done-p.done >= step:
		fmt.Fprintf(os.Stderr, "%s: %d\n", stage, done)
		p.done = done
	}
}

func (p *progress) clear() {
	if !p.printed.IsZero() {
		fmt.Fprint(os.Stderr, clearLine)
	}
}
