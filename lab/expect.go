package lab

import (
	"fmt"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/explain"
)

// Result is how one privilege of one Expectation fared.
type Result struct {
	Position Position
	// Expected is true for a privilege under "can".
	Expected bool
	Answer   *explain.Answer
}

// Passed reports whether the expectation holds.
func (r Result) Passed() bool { return r.Answer.Allowed == r.Expected }

// Test judges each of the lab's expectations in a state, usually the one that Build returned.
func (l *Lab) Test(state *authz.State) ([]Result, error) {
	var results []Result
	for _, e := range l.Expect {
		for i, privilege := range slices.Concat(e.Can, e.Cannot) {
			answer, err := explain.Why(state, e.User, privilege, e.Entity)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", e.Position, err)
			}
			results = append(results, Result{Position: e.Position.of(privilege), Expected: i < len(e.Can), Answer: answer})
		}
	}
	return results, nil
}
