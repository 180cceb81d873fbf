package main

import (
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/activity"
	"github.com/vauthz/vauthz/internal/activity/record"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/lab"
)

var runCommand = &command{
	name:     "run",
	synopsis: "[-lab FILE]... [MODEL FLAGS] [-api-version V] [-user U] [-record OUT] -- COMMAND...",
	summary:  "run a command against a private server, or record the role that it needs",
	help: `
Starts a server with govmomi's simulator, runs COMMAND with the GOVC_*, VSPHERE_*
and VMWARE_* variables set for the user, lists the denials, and exits as COMMAND did.

With -record, every call goes through, and OUT gets the smallest roles and
permissions that the user lacked. The user need not exist yet.

Example:
  vauthz run -user ci -record role.yaml -- ./deploy.sh
  vauthz run -user ci -lab role.yaml -- ./deploy.sh`,
	prepare: func(flags *flag.FlagSet) action {
		r := &runner{simulator: declareSimulator(flags)}
		flags.Var(&r.labs, "lab", "start from this lab `file` (repeatable); with none, from the demo lab")
		flags.StringVar(&r.user, "user", administrator, "run as this `user`")
		flags.StringVar(&r.out, "record", "", "write what the user lacked to this lab `file`")
		return r.run
	},
}

type runner struct {
	simulator *simulatorFlags
	labs      repeated
	user, out string

	logLevel slog.LevelVar
	server   *server.Server
	recorder *record.Recorder
	login    *url.Userinfo
	isNew    bool // the lab lacks the user

	mu      sync.Mutex
	denials []string
}

func (r *runner) run(ctx context.Context, command []string) error {
	if len(command) == 0 {
		return usageError("missing COMMAND")
	}
	if err := r.checkOut(); err != nil {
		return err
	}
	stop := catchSignals(ctx)
	env := slices.DeleteFunc(os.Environ(), leadsElsewhere) // with the user's own TMPDIR
	temp, err := newScratch()
	if err != nil {
		return err
	}
	defer temp.remove()
	os.Stdout = os.Stderr // the simulator prints a stray line now and then, and the output is the command's
	r.logLevel.Set(slog.LevelError)
	defer r.logLevel.Set(silent)
	if err = until(stop.asked, r.start); err == nil {
		err = until(stop.final, func() error { return r.attend(stop, command, env, temp) })
	}
	if s := signalIn(err); s != 0 {
		return s.exitCode()
	}
	return err
}

func (r *runner) start() error {
	var config server.Config
	err := r.simulator.configure(&config)
	if err != nil {
		return err
	}
	if config.Lab, err = r.simulator.readLabs(r.labs); err != nil {
		return err
	}
	if r.login, r.isNew, err = r.prepareUser(config.Lab); err != nil {
		return err
	}
	r.recorder = record.New(0)
	config.SOAP.Logger = slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: &r.logLevel}))
	if config.SOAP.Observe = r.noteDenial; r.out != "" {
		config.SOAP.Record, config.SOAP.Observe = true, r.recorder.Observe
	}
	if r.server, err = server.Start(config); err == nil && r.out == "" { // a recording adds what is missing
		printWarnings(config.Lab, r.server.State())
	}
	return err
}

// attend runs the command, closes the server and reports.
func (r *runner) attend(stop stop, command, env []string, temp scratch) error {
	base, home := r.server.State(), filepath.Join(string(temp), "govmomi")
	if err := os.Mkdir(home, 0o700); err != nil {
		return err
	}
	code, err := execute(stop, command, append(env, clientEnv(r.server.URL, r.login, home)...), homeEntry(home))
	if err = errors.Join(err, r.server.Close()); err != nil {
		return err
	}
	r.printDenials()
	if r.out != "" {
		if err := r.writeRecording(base, code); err != nil {
			return err
		}
	}
	return code
}

// checkOut refuses to overwrite a lab that the recording adds to.
func (r *runner) checkOut() error {
	out, err := os.Stat(r.out)
	if err == nil && slices.ContainsFunc(r.labs, func(path string) bool {
		in, err := os.Stat(path)
		return err == nil && os.SameFile(in, out)
	}) {
		return usageError("-record would overwrite a -lab file; name another")
	}
	return nil
}

// prepareUser returns the user's credentials. It adds to the lab a password if
// the user has none and, for a recording, the user if there is none.
func (r *runner) prepareUser(l *lab.Lab) (login *url.Userinfo, isNew bool, err error) {
	state, err := r.simulator.accounts(l)
	if err != nil {
		return nil, false, err
	}
	account, password := state.Account(authz.User(r.user)), rand.Text()
	if account == nil && r.out == "" {
		return nil, false, fmt.Errorf("the lab has no user %q", r.user)
	}
	known := []string{lab.DefaultPassword}
	for _, u := range l.Users {
		if account != nil && state.Account(authz.User(u.Name)) == account {
			known = append(known, u.Password)
		}
	}
	if i := slices.IndexFunc(known, func(p string) bool { return state.Authenticate(r.user, p) != nil }); i >= 0 {
		password = known[i]
	} else {
		l.Users = append(l.Users, lab.User{Name: r.user, Password: password})
	}
	principal := authz.User(r.user)
	return url.UserPassword(principal.Login()+"@"+strings.ToLower(principal.Domain()), password), account == nil, nil
}

func (r *runner) noteDenial(check activity.Check) {
	if len(check.Missing) == 0 {
		return
	}
	line := check.Action + ": " + check.Reason()
	if name := check.Subject.Account().Principal.Name; check.Subject.Account() != check.Subject.State().Account(authz.User(r.user)) {
		line = "as " + name + ", " + line
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Contains(r.denials, line) {
		r.denials = append(r.denials, line)
	}
}

func (r *runner) printDenials() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, line := range r.denials {
		fmt.Fprintln(os.Stderr, "vauthz: denied", line)
	}
}

func (r *runner) writeRecording(base *authz.State, code exitCode) error {
	l, err := r.recorder.Lab(base, r.user)
	if err != nil {
		return err
	}
	if r.isNew {
		l.Users = []lab.User{{Name: r.user}}
	}
	if code != 0 {
		l.Comment += "\nThe command failed, so it may need more than this."
		fmt.Fprintln(os.Stderr, "vauthz: the command failed, so it may need more than was recorded")
	}
	if err := os.WriteFile(r.out, l.Marshal(), 0o666); err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "vauthz: wrote %s (roles: %d, permissions: %d)\n", r.out, len(l.Roles), len(l.Permissions))
	return nil
}

// leadsElsewhere picks the variables with which a client would log in otherwise, or go through a proxy.
func leadsElsewhere(entry string) bool {
	return slices.ContainsFunc([]string{"GOVC_LOGIN_TOKEN", "GOVC_CERTIFICATE", "GOVC_PRIVATE_KEY", "GOVC_TLS_", "VMWARE_PROXY_"},
		func(prefix string) bool { return strings.HasPrefix(entry, prefix) })
}

func homeEntry(home string) string { return "GOVMOMI_HOME=" + home }

func clientEnv(endpoint *url.URL, login *url.Userinfo, home string) []string {
	user := login.Username()
	password, _ := login.Password()
	return []string{
		"GOVC_URL=" + endpoint.String(), "GOVC_USERNAME=" + user, "GOVC_PASSWORD=" + govcSecret(password, home), "GOVC_INSECURE=true", homeEntry(home),
		"VSPHERE_SERVER=" + endpoint.Host, "VSPHERE_USER=" + user, "VSPHERE_USERNAME=" + user, "VSPHERE_PASSWORD=" + password,
		"VSPHERE_ALLOW_UNVERIFIED_SSL=true",
		"VMWARE_HOST=" + endpoint.Hostname(), "VMWARE_PORT=" + endpoint.Port(), "VMWARE_USER=" + user, "VMWARE_PASSWORD=" + password,
		"VMWARE_VALIDATE_CERTS=false",
	}
}

// govcSecret spells a password for govc, which reads the file of that name if there is
// one. The built-in password is also the name of this program.
func govcSecret(password, home string) string {
	file := filepath.Join(home, "password")
	if _, err := os.Stat(password); err == nil && os.WriteFile(file, []byte(password), 0o600) == nil {
		return file
	}
	return password
}
