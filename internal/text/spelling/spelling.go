// Package spelling finds what a mistyped name was meant to be.
package spelling

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// maxLength is more than any name has.
const maxLength = 1024

// The costs by which candidates are ranked: a missing qualifier is worse than
// one slip and better than two.
const (
	editCost      = 2
	qualifierCost = 3
)

// Nearest returns the candidate that word most resembles, ignoring case, or
// false if none is close. A word also resembles a name that it ends, as PowerOn
// does VirtualMachine.Interact.PowerOn. The order of candidates does not matter.
func Nearest(word string, candidates iter.Seq[string]) (string, bool) {
	word = fold(strings.TrimSpace(word))
	length := utf8.RuneCountInString(word)
	if length == 0 || length > maxLength {
		return "", false
	}
	m := matcher{word: word, letters: []rune(word), maxEdits: min(max(2, length/3), length-1, editLimit)}
	best, bestCost, found := "", 0, false
	for candidate := range candidates {
		cost, near := m.compare(fold(candidate))
		if near && (!found || cost < bestCost || cost == bestCost && candidate < best) {
			best, bestCost, found = candidate, cost, true
			m.maxEdits = min(m.maxEdits, cost/editCost)
		}
	}
	return best, found
}

// fold hides differences of case, width and the encoding of accents.
func fold(name string) string { return strings.ToLower(norm.NFKC.String(name)) }

// A matcher compares candidates with one word.
type matcher struct {
	word           string
	letters, other []rune // of the word, and of the last candidate
	maxEdits       int
}

func (m *matcher) compare(candidate string) (cost int, near bool) {
	if qualifier, ok := strings.CutSuffix(candidate, m.word); ok && strings.TrimRight(qualifier, `./\`) != qualifier {
		return qualifierCost, true
	}
	m.other = m.other[:0]
	for _, r := range candidate {
		m.other = append(m.other, r)
	}
	edits, near := distance(m.letters, m.other, m.maxEdits)
	return edits * editCost, near
}

// Hint returns `; did you mean "x"?` for the Nearest candidate, or "" if there is none.
func Hint(word string, candidates iter.Seq[string]) string {
	nearest, ok := Nearest(word, candidates)
	if !ok {
		return ""
	}
	return Suggest(word, nearest)
}

// Suggest returns the Hint that offers meant in place of word.
func Suggest(word, meant string) string {
	if word != meant && norm.NFC.String(word) == norm.NFC.String(meant) {
		return fmt.Sprintf("; did you mean %s, whose accents are encoded differently?", Quote(meant))
	}
	return fmt.Sprintf("; did you mean %s?", Quote(meant))
}

// Quote puts a name in double quotes for a message, shortened and with anything
// unprintable escaped. Unlike %q it leaves the backslash of DOMAIN\name single.
func Quote(name string) string {
	const shown = 300
	if utf8.RuneCountInString(name) > shown {
		name = fmt.Sprintf("%.*s…", shown, name)
	}
	return strings.ReplaceAll(fmt.Sprintf("%q", name), `\\`, `\`)
}

// HintOrList is Hint among a few valid words. If none is near, it lists them all.
func HintOrList(word string, valid []string) string {
	if hint := Hint(word, slices.Values(valid)); hint != "" {
		return hint
	}
	return "; use one of " + strings.Join(valid, ", ")
}

// Some lists the first few words and counts the rest.
func Some(words []string) string {
	const shown = 3
	if len(words) <= shown {
		return strings.Join(words, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(words[:shown], ", "), len(words)-shown)
}

// IsSlip reports whether word is meant with two letters wrong at most, or without its qualifier.
func IsSlip(word, meant string) bool {
	m := matcher{word: fold(word), letters: []rune(fold(word)), maxEdits: 2}
	_, near := m.compare(fold(meant))
	return near
}
