package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/internal/activity/record"
	"github.com/vauthz/vauthz/internal/workdir"
)

var runCommand = &command{
	name:     "run",
	synopsis: "[-lab FILE]... [MODEL FLAGS] [-api-version V] [-user U] [-scratch] [-record OUT [-verify] [-role NAME] [-group G]] -- COMMAND...",
	summary:  "run a command against a private server, or record the role that it needs",
	help: `
Starts a server with govmomi's simulator, runs COMMAND with the GOVC_*, VSPHERE_*
and VMWARE_* variables set for the user, lists the denials, and exits as COMMAND did.

With -record, every call goes through, and OUT gets the smallest roles and
permissions that the user lacked. The user need not exist yet. -verify then runs
COMMAND again under enforcement, as often as it takes to prove and narrow them,
and exits 1 if it cannot make it pass.

Example:
  vauthz run -user ci -record role.yaml -verify -scratch -- ./deploy.sh
  vauthz run -user ci -lab role.yaml -- ./deploy.sh`,
	prepare: func(flags *flag.FlagSet) action {
		r := &runner{flags: flags, simulator: declareSimulator(flags)}
		flags.Var(&r.labs, "lab", "start from this lab `file` (repeatable); with none, from the demo lab")
		flags.StringVar(&r.user, "user", administrator, "run as this `user`")
		flags.BoolVar(&r.inCopy, "scratch", false, "run in a fresh copy of the working directory, and discard it")
		flags.StringVar(&r.out, "record", "", "write what the user lacked to this lab `file`")
		flags.BoolVar(&r.verify, "verify", false, "prove the recording by replays under enforcement, and narrow it")
		flags.IntVar(&r.maxReplays, "max-replays", 40, "stop narrowing after this `number` of replays")
		declareShape(flags, &r.shape)
		return r.run
	},
}

type runner struct {
	flags          *flag.FlagSet
	simulator      *simulatorFlags
	labs           repeated
	user, out      string
	inCopy, verify bool
	maxReplays     int
	shape          record.Shape

	command, env []string
	stop         stop
	temp         scratch
	logLevel     slog.LevelVar
}

func (r *runner) run(ctx context.Context, command []string) (err error) {
	r.command = command
	if err := cmp.Or(r.checkFlags(), r.checkOut()); err != nil {
		return err
	}
	r.stop = catchSignals(ctx)
	r.env = slices.DeleteFunc(os.Environ(), leadsElsewhere) // with the user's own TMPDIR
	if r.temp, err = newScratch(); err != nil {
		return err
	}
	defer r.temp.remove()
	os.Stdout = os.Stderr // the simulator prints a stray line now and then, and the output is the command's
	r.logLevel.Set(slog.LevelError)
	defer r.logLevel.Set(silent)
	var first *attempt
	err = until(r.stop.asked, func() (err error) {
		r.warnOfState()
		first, err = r.startFirst()
		return err
	})
	if err == nil {
		err = until(r.stop.final, func() error { return r.attend(first) })
	}
	if s := signalIn(err); s != 0 {
		return s.exitCode()
	}
	return err
}

func (r *runner) checkFlags() error {
	for _, name := range []string{"verify", "role", "group"} {
		if given(r.flags, name) && r.out == "" {
			return usageError("-" + name + " needs -record")
		}
	}
	switch {
	case len(r.command) == 0:
		return usageError("missing COMMAND")
	case given(r.flags, "max-replays") && !r.verify:
		return usageError("-max-replays needs -verify")
	case r.maxReplays < 1:
		return usageError("-max-replays must be at least 1")
	}
	return nil
}

// checkOut refuses to overwrite a lab that the recording adds to, and to run for a file that cannot be written.
func (r *runner) checkOut() error {
	out, err := os.Stat(r.out)
	if err == nil && slices.ContainsFunc(r.labs, func(path string) bool {
		in, err := os.Stat(path)
		return err == nil && os.SameFile(in, out)
	}) {
		return usageError("-record would overwrite a -lab file; name another")
	}
	if r.out == "" {
		return nil
	}
	return checkWritable(r.out)
}

// warnOfState tells of Terraform state that the command could rewrite to describe the simulator.
func (r *runner) warnOfState() {
	found := workdir.FindTerraform(".")
	if found.State != "" && !r.inCopy {
		sayf("warning: %q is Terraform state, and Terraform would rewrite it against the simulator; -scratch runs in a copy", found.State)
	}
	if found.Backend != "" {
		sayf("warning: %q configures a remote backend, or state outside this folder, and Terraform would rewrite that against the simulator; "+
			"a copy (-scratch) does not protect it, so switch to a local backend first", found.Backend)
	}
	here, err := os.Getwd()
	if err == nil && r.inCopy && filepath.Dir(here) != here && slices.ContainsFunc(r.command[1:], func(arg string) bool { return strings.Contains(arg, here) }) {
		sayf("warning: the command names %q, which leads to the original and not to the copy", here)
	}
}

// attend runs the command, and reports.
func (r *runner) attend(first *attempt) error {
	if r.out != "" {
		return r.record(first)
	}
	code, err := first.execute(terminalStreams())
	if err != nil {
		return err
	}
	first.printDenials()
	return code
}

// sayf prints a line of vauthz's own among the command's.
func sayf(format string, args ...any) { fmt.Fprintf(os.Stderr, "vauthz: "+format+"\n", args...) }
