package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/activity"
	"github.com/vauthz/vauthz/internal/activity/record"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/internal/workdir"
	"github.com/vauthz/vauthz/lab"
)

// An attempt is one run of the command, with a server of its own.
type attempt struct {
	*runner
	lab      *lab.Lab // without the password that the attempt gives the user
	recorder *record.Recorder
	server   *server.Server
	login    *url.Userinfo
	isNew    bool // the lab lacks the user

	mu      sync.Mutex
	denials []string
}

func (r *runner) startFirst() (*attempt, error) {
	l, err := r.simulator.readLabs(r.labs)
	if err != nil {
		return nil, err
	}
	if r.recordsOnDemo() {
		r.forgetDemoGrants(l)
	}
	a := &attempt{runner: r, lab: l, recorder: record.New(0)}
	if err := a.start(r.out != ""); err != nil {
		return nil, err
	}
	if r.out == "" { // a recording adds what is missing
		printWarnings(l, a.server.State())
	}
	if err := r.shape.Check(a.server.State()); err != nil {
		return nil, errors.Join(err, a.server.Close())
	}
	return a, nil
}

func (a *attempt) start(recording bool) error {
	config := server.Config{Lab: lab.Merge(a.lab), Guests: true, VMwareSwitches: true}
	err := a.simulator.configure(&config)
	if err != nil {
		return err
	}
	if err := a.prepareUser(config.Lab, recording); err != nil {
		return err
	}
	config.SOAP.Logger = slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: &a.logLevel}))
	if config.SOAP.Observe = a.noteDenial; recording {
		config.SOAP.Record, config.SOAP.Observe = true, a.recorder.Observe
	}
	a.server, err = server.Start(config)
	return err
}

// prepareUser finds the user's credentials. It adds to the lab a password if
// the user has none and, for a recording, the user if there is none.
func (a *attempt) prepareUser(l *lab.Lab, mayAdd bool) error {
	state, err := a.simulator.accounts(l)
	if err != nil {
		return err
	}
	principal := authz.User(a.user)
	account, password := state.Account(principal), rand.Text()
	if a.isNew = account == nil; a.isNew && !mayAdd {
		return fmt.Errorf("the lab has no user %q", a.user)
	}
	known := []string{lab.DefaultPassword}
	for _, u := range l.Users {
		if account != nil && state.Account(authz.User(u.Name)) == account {
			known = append(known, u.Password)
		}
	}
	if i := slices.IndexFunc(known, func(p string) bool { return state.Authenticate(a.user, p) != nil }); i >= 0 {
		password = known[i]
	} else {
		l.Users = append(l.Users, lab.User{Name: a.user, Password: password})
	}
	a.login = url.UserPassword(principal.Login()+"@"+strings.ToLower(principal.Domain()), password)
	return nil
}

// execute runs the command, and closes the server.
func (a *attempt) execute(with streams) (code exitCode, err error) {
	defer func() { err = errors.Join(err, a.server.Close()) }()
	private, err := os.MkdirTemp(string(a.temp), "run-")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(private)
	home := filepath.Join(private, "govmomi")
	if err := os.Mkdir(home, 0o700); err != nil {
		return 0, err
	}
	cmd := exec.Command(a.command[0], a.command[1:]...)
	cmd.Env = slices.Concat(a.env, clientEnv(a.server.URL, a.login, home))
	if a.inCopy {
		here, err := os.Getwd()
		if err == nil {
			cmd.Dir = filepath.Join(private, "scratch", filepath.Base(here))
			err = os.MkdirAll(filepath.Dir(cmd.Dir), 0o700)
		}
		if err == nil {
			err = workdir.Copy(here, cmd.Dir, string(a.temp))
		}
		if err != nil {
			return 0, fmt.Errorf("-scratch: %w", err)
		}
		cmd.Env = append(cmd.Env, "PWD="+cmd.Dir)
	}
	with.attach(cmd)
	return execute(a.stop, cmd, homeEntry(home))
}

// noteDenial also hands a replay's denials to the recorder: the command may take another path each time.
func (a *attempt) noteDenial(check activity.Check) {
	if len(check.Missing) == 0 {
		return
	}
	line := check.Action + ": " + check.Reason()
	if account := check.Subject.Account(); account != check.Subject.State().Account(authz.User(a.user)) {
		line = "as " + account.Principal.Name + ", " + line
	} else {
		a.recorder.Observe(check)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if !slices.Contains(a.denials, line) {
		a.denials = append(a.denials, line)
	}
}

func (a *attempt) printDenials() {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, line := range a.denials {
		sayf("denied %s", line)
	}
}
