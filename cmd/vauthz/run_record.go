package main

import (
	"cmp"
	"context"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/activity/record"
	"github.com/vauthz/vauthz/lab"
)

// A take is a recorded run, on its way to becoming a file.
type take struct {
	*attempt
	base          *authz.State
	input, output capture
	onOthers      bool // see record.Recording.DependsOnOthers

	// For the report of a failure.
	lastReplay *attempt
	lastErrors *capture
}

// record runs the command with every call let through, and writes what it needed.
func (r *runner) record(first *attempt) error {
	t, with := &take{attempt: first, base: first.server.State()}, terminalStreams()
	if r.verify || !isTerminal(commandOutput) {
		signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // a reader that leaves ends the command, not the recording
		with.out = io.MultiWriter(&t.output, with.out)
	}
	if r.verify && !isTerminal(os.Stdin) {
		input, err := copiedTo(&t.input, with.in)
		if err != nil {
			return err
		}
		defer input.Close()
		with.in = input
	}
	code, err := first.execute(with)
	if err != nil {
		return err
	}
	recording, err := t.recording()
	if err != nil {
		return err
	}
	t.onOthers = recording.DependsOnOthers()
	result, err := recording.Result(r.shape)
	if err != nil {
		return err
	}
	if code != 0 {
		result.Warn(commandFailed)
	}
	result.Lab.Comment += "\nNot verified: no replay under enforcement has passed with this file. -verify makes one."
	switch {
	case !r.verify:
		return cmp.Or[error](t.write(result), code)
	case code != 0:
		return cmp.Or[error](t.write(result), context.Cause(r.stop.asked), exitNo)
	}
	return t.prove(result)
}

func (t *take) recording() (*record.Recording, error) {
	recording, err := t.recorder.Recording(t.base, t.user)
	if err == nil {
		recording.Clues = strings.Join(t.command, " ") + "\n" + t.output.String()
	}
	return recording, err
}

// prove writes the verified result or, if the replays are cut short, the unverified one.
func (t *take) prove(unverified *record.Result) error {
	t.simulator.trace, t.simulator.traceFile = false, ""
	verifier := record.Verifier{
		Recording: t.recording, Shape: t.shape, Output: t.output.String(), Replay: t.replay, MaxRuns: t.maxReplays,
	}
	result, verified, err := verifier.Verify()
	switch {
	case err != nil:
		return cmp.Or(t.write(unverified), err)
	case verified:
		sayf("verified: the command passes under enforcement")
		return t.write(result)
	}
	if text := t.lastErrors.lastLines(); text != "" {
		sayf("the last replay ended with:\n%s", text)
	}
	t.lastReplay.printDenials()
	if !t.inCopy {
		sayf("if the command leaves files behind that change its next run, add -scratch")
	}
	return cmp.Or[error](t.write(result), exitNo)
}

// replay runs the command as a user would with the file: read from its text, after the labs.
func (t *take) replay(result *record.Result, purpose string) (record.Replay, error) {
	sayf("%s", purpose)
	l, err := lab.Parse(t.out, t.file(result).Marshal())
	if err != nil {
		return record.Replay{}, err
	}
	if !t.recordsOnDemo() {
		l = lab.Merge(t.lab, l)
	}
	a := &attempt{runner: t.runner, lab: l, recorder: t.recorder}
	if err := a.start(false); err != nil {
		return record.Replay{}, err
	}
	var output capture
	t.lastReplay, t.lastErrors = a, new(capture)
	code, err := a.execute(streams{in: strings.NewReader(t.input.String()), out: io.MultiWriter(&output, t.lastErrors), err: t.lastErrors})
	return record.Replay{Succeeded: code == 0, Output: output.String()}, cmp.Or(err, context.Cause(t.stop.asked))
}

// file adds to a result the accounts that the labs lack.
func (t *take) file(result *record.Result) *lab.Lab {
	l := *result.Lab
	if len(l.Users) == 0 && (t.isNew || t.recordsOnDemo() && !t.isUser(authz.Administrator)) {
		l.Users = []lab.User{{Name: t.user}}
	}
	if !t.recordsOnDemo() {
		return &l
	}
	l.Comment = strings.Replace(l.Comment, "lacked. Load it after the lab that it was recorded on.", "needs on the default inventory.", 1)
	if t.onOthers {
		others := *t.lab
		if len(l.Users) > 0 { // the result has these
			others.Users = slices.DeleteFunc(slices.Clone(others.Users), func(u lab.User) bool { return t.isUser(u.Name) })
			others.Groups = slices.DeleteFunc(slices.Clone(others.Groups), func(g lab.Group) bool { return t.isGroup(g.Name) })
		}
		comment := l.Comment + "\nThe command dealt with other accounts or roles, so the rest of the demo lab is here too."
		l = *lab.Merge(&others, &l)
		l.Comment = comment
	}
	return &l
}

func (t *take) write(result *record.Result) error {
	return writeRecording(t.out, t.file(result), result.Warnings)
}

func (r *runner) recordsOnDemo() bool {
	return r.out != "" && len(r.labs) == 0 && !r.simulator.hasModel()
}

// forgetDemoGrants takes from the user and the group what the demo lab gives them, so that the recording stands alone.
func (r *runner) forgetDemoGrants(demo *lab.Lab) {
	demo.Expect = nil
	demo.Permissions = slices.DeleteFunc(demo.Permissions, func(p lab.Permission) bool { return r.isUser(p.User) || r.isGroup(p.Group) })
	for i, u := range demo.Users {
		if demo.Users[i].Groups = slices.DeleteFunc(u.Groups, r.isGroup); r.isUser(u.Name) {
			demo.Users[i].Groups = nil
		}
	}
	for i, g := range demo.Groups {
		if demo.Groups[i].Groups = slices.DeleteFunc(g.Groups, r.isGroup); r.isGroup(g.Name) {
			demo.Groups[i].Groups = nil
		}
	}
}

func (r *runner) isUser(name string) bool  { return sameName(name, r.user) }
func (r *runner) isGroup(name string) bool { return sameName(name, r.shape.Group) }

func sameName(a, b string) bool {
	return a != "" && strings.EqualFold(authz.User(a).Name, authz.User(b).Name)
}
