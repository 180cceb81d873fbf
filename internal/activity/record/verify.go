package record

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/vauthz/vauthz/internal/grantplan"
)

// A Verifier proves a recording by running its command under enforcement.
type Verifier struct {
	// Recording returns what has been recorded. That grows if replays' denials are observed.
	Recording func() (*Recording, error)
	Shape     Shape
	// Output is that of the recorded run.
	Output string
	// Replay runs the command on a fresh server that has the result. The purpose is for a progress line.
	Replay  func(result *Result, purpose string) (Replay, error)
	MaxRuns int

	recording *Recording
	runs      int
	expected  lines
	err       error // ends the replays
}

// Replay is the outcome of one run.
type Replay struct {
	Succeeded bool
	Output    string
}

// Verify returns the narrowest result that it can, and whether the command passed with it.
//
// A replay passes if it succeeds and prints what the recorded run did, as far as that
// repeats at all: many clients take a look-up that finds nothing in silence.
func (v *Verifier) Verify() (result *Result, verified bool, err error) {
	if v.recording, err = v.Recording(); err != nil {
		return nil, false, err
	}
	v.expected = linesOf(v.Output)
	bare := v.run(nil, nil, "with what the command used")
	if v.passes(bare) {
		return v.conclude(nil, nil)
	}
	full, failure := v.runWithEverything(bare)
	if v.err != nil {
		return nil, false, v.err
	}
	if failure != "" {
		if result, err = v.recording.Result(v.Shape); err == nil {
			result.Warn("NOT verified: " + failure + ".")
		}
		return result, false, err
	}
	if v.expected = v.expected.sharedWith(linesOf(full.Output)); v.passes(bare) {
		return v.conclude(nil, nil)
	}
	return v.conclude(v.narrow(nil, v.suspects(), true))
}

// runWithEverything grants all that the command saw and, in turn, whatever replays are denied.
func (v *Verifier) runWithEverything(previous Replay) (replay Replay, failure string) {
	tried := len(v.recording.wants)
	for first := true; v.err == nil; first = false {
		if v.recording, v.err = v.Recording(); v.err != nil {
			break
		}
		grown := len(v.recording.wants) > tried
		switch tried = len(v.recording.wants); {
		case !first && !grown, !previous.Succeeded && !grown && len(v.recording.doubts) == 0:
			return replay, "the command fails under enforcement, even with all that it listed"
		case v.runs >= v.MaxRuns:
			return replay, fmt.Sprintf("the command had not passed under enforcement after %s", count(v.runs, "replay"))
		}
		if replay = v.run(nil, v.recording.doubts, "with all that it listed too"); replay.Succeeded {
			break
		}
	}
	return replay, ""
}

// suspects returns the doubts that would change the result. Where either of two would do, the
// earlier is kept, so those that propagate come last. The likeliest come first, which saves runs.
func (v *Verifier) suspects() []*doubt {
	plan, err := v.recording.plan(v.Shape, nil, nil)
	if v.err = cmp.Or(v.err, err); err != nil {
		return nil
	}
	var named, others, wide []*doubt
	for _, d := range v.recording.doubts {
		switch {
		case !slices.ContainsFunc(d.wants, plan.Lacks):
		case slices.ContainsFunc(d.wants, grantplan.Want.NeedsPropagation):
			wide = append(wide, d)
		case v.recording.hasClueTo(d):
			named = append(named, d)
		default:
			others = append(others, d)
		}
	}
	slices.SortStableFunc(others, func(a, b *doubt) int { return cmp.Compare(a.basis, b.basis) })
	return slices.Concat(named, others, wide)
}

// narrow returns those of suspects without which the command fails, given the granted ones, and
// those that no run was left to decide. With both lists it passes. It halves the
// suspects, as QuickXplain does, so a few among many cost few runs.
func (v *Verifier) narrow(granted, suspects []*doubt, knownToFail bool) (needed, undecided []*doubt) {
	switch {
	case len(suspects) == 0:
		return nil, nil
	case knownToFail:
	case v.runs >= v.MaxRuns || v.err != nil:
		return nil, suspects
	case v.passes(v.run(granted, nil, "to see if it can do without "+count(len(suspects), "object"))):
		return nil, nil
	}
	if len(suspects) == 1 {
		return suspects, nil
	}
	front, back := suspects[:len(suspects)/2], suspects[len(suspects)/2:]
	needed, undecided = v.narrow(slices.Concat(granted, front), back, false)
	moreNeeded, moreUndecided := v.narrow(slices.Concat(granted, needed, undecided), front, len(needed)+len(undecided) == 0)
	return append(moreNeeded, needed...), append(moreUndecided, undecided...)
}

func (v *Verifier) run(proven, unproven []*doubt, purpose string) (replay Replay) {
	v.runs++
	var result *Result
	if result, v.err = v.recording.result(v.Shape, proven, unproven); v.err == nil {
		replay, v.err = v.Replay(result, fmt.Sprintf("replay %d of at most %d, %s", v.runs, v.MaxRuns, purpose))
	}
	return replay
}

func (v *Verifier) passes(replay Replay) bool {
	return replay.Succeeded && linesOf(replay.Output).include(v.expected)
}

func (v *Verifier) conclude(needed, undecided []*doubt) (*Result, bool, error) {
	if v.err != nil {
		return nil, false, v.err
	}
	result, err := v.recording.result(v.Shape, needed, undecided)
	if err != nil {
		return nil, false, err
	}
	result.Lab.Comment += "\nVerified: the command passed under enforcement with this file."
	if len(undecided) > 0 {
		result.Warn(fmt.Sprintf("After %s, no more were allowed, so it may not need all of the %s that it only listed.",
			count(v.runs, "replay"), count(len(undecided), "object")))
	}
	return result, true, nil
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
