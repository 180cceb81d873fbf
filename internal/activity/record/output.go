package record

import (
	"regexp"
	"strings"
)

// lines counts the lines of a command's output, with the numbers taken out: times and ids differ from run to run.
type lines map[string]int

var number = regexp.MustCompile(`[0-9a-fA-F]*[0-9][0-9a-fA-F]*`)

func linesOf(output string) lines {
	counts := lines{}
	for line := range strings.Lines(output) {
		if words := strings.Fields(number.ReplaceAllString(line, "0")); len(words) > 0 {
			counts[strings.Join(words, " ")]++
		}
	}
	return counts
}

func (l lines) sharedWith(other lines) lines {
	shared := lines{}
	for line, n := range l {
		shared[line] = min(n, other[line])
	}
	return shared
}

func (l lines) include(other lines) bool {
	for line, n := range other {
		if l[line] < n {
			return false
		}
	}
	return true
}
