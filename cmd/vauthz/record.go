package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"os"
	"os/exec"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/activity/record"
	"github.com/vauthz/vauthz/internal/interop/connect"
	"github.com/vauthz/vauthz/internal/interop/live"
	"github.com/vauthz/vauthz/lab"
)

var recordCommand = &command{
	name:     "record",
	synopsis: "-url URL -user U -o OUT [-as ACCOUNT] [-enable] [-role NAME] [-group G] -- COMMAND...",
	summary:  "run a command against a real vCenter, and record the role that it needs there",
	help: `
COMMAND REALLY RUNS, with its environment untouched, and its changes to the vCenter stay.
It logs in as an account that may do it all: that of -url, unless -as names another.
vCenter 8's privilege recorder lists its checks, and OUT gets the smallest roles and
permissions that -user lacks for them. vauthz itself changes nothing, but with -enable.

Example:
  vauthz record -url https://vcenter.example.com/sdk -enable -user ci -o role.yaml -- ./deploy.sh`,
	prepare: func(flags *flag.FlagSet) action {
		r := new(liveRecorder)
		r.endpoint.declare(flags, "the vCenter's `URL`, logged in with govc's variables")
		flags.StringVar(&r.user, "user", "", "the `user` whom the role is for")
		flags.StringVar(&r.out, "o", "", "write what the user lacks to this lab `file`")
		flags.StringVar(&r.take.As, "as", "", "the `account` that the command logs in as, if not that of -url")
		flags.BoolVar(&r.take.Enable, "enable", false, "switch the recorder on if it is off, and restore its options afterwards")
		declareShape(flags, &r.shape)
		return r.run
	},
}

type liveRecorder struct {
	endpoint  endpointFlags
	user, out string
	shape     record.Shape
	take      live.Take
	code      exitCode // the command's
}

func (r *liveRecorder) run(ctx context.Context, command []string) error {
	for _, required := range [][2]string{{"-url", cmp.Or(r.endpoint.url, os.Getenv("GOVC_URL"))}, {"-user", r.user}, {"-o", r.out}, {"COMMAND", strings.Join(command, "")}} {
		if required[1] == "" {
			return usageError("missing " + required[0])
		}
	}
	if err := checkWritable(r.out); err != nil {
		return err
	}
	stop := catchSignals(ctx)
	err := r.endpoint.withSession(ctx, func(_ context.Context, session *connect.Session) error { return r.record(stop, session, command) })
	if s := signalIn(context.Cause(stop.asked)); s != 0 {
		if err != nil {
			sayf("%v", err)
		}
		return s.exitCode()
	}
	return cmp.Or[error](err, r.code)
}

func (r *liveRecorder) record(stop stop, session *connect.Session, command []string) error {
	if session.IsGovcs {
		return errors.New("give a password: with govc's saved session, vauthz's calls could not be told from the command's")
	}
	site, err := importEndpoint(stop.asked, session, r.user, cmp.Or(r.take.As, r.user))
	if err != nil {
		return err
	}
	site.Lab.Users = append(site.Lab.Users, lab.User{Name: r.user})
	if r.take.Site, err = site.Lab.Build(); err != nil {
		return err
	}
	if err := r.shape.Check(r.take.Site); err != nil {
		return err
	}
	r.take.Session, r.take.Run = session, func() (err error) {
		sayf("the command now really runs, and what it changes on %s stays changed", session.URL().Host)
		cmd := exec.Command(command[0], command[1:]...)
		terminalStreams().attach(cmd)
		r.code, err = execute(stop, cmd, rand.Text()) // nothing marks its environment
		return err
	}
	findings, err := r.take.Record(stop.overdue)
	if findings == nil {
		return err
	}
	return errors.Join(err, r.write(findings, session.URL().Hostname()))
}

func (r *liveRecorder) write(findings *live.Findings, host string) error {
	recording, err := record.FromList(r.take.Site, r.user, findings.Checks)
	if err != nil {
		return err
	}
	result, err := recording.Result(r.shape)
	if err != nil {
		return err
	}
	l := result.Lab
	if len(l.Users) == 0 {
		l.Users = []lab.User{{Name: lab.Spell(r.take.Site.Account(authz.User(r.user)).Principal)}}
	}
	l.Comment += "\nThat is the import of " + host + ", whose privilege recorder listed the checks."
	for _, warning := range findings.Warnings {
		result.Warn(warning)
	}
	if r.code != 0 {
		result.Warn(commandFailed)
	}
	if len(findings.Unplaced) > 0 {
		result.Warn("INCOMPLETE: these checks were on objects that could not be found, so grant them yourself: " + strings.Join(findings.Unplaced, "; ") + ".")
		r.code = cmp.Or(r.code, exitNo)
	}
	return writeRecording(r.out, l, result.Warnings)
}
