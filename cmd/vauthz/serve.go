package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"runtime"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/internal/text/shell"
	"github.com/vauthz/vauthz/lab"
	"github.com/vauthz/vauthz/store"
	_ "github.com/vauthz/vauthz/vcsim/allservices" // all that the vcsim program serves
)

const (
	defaultDB     = "vauthz.db"
	administrator = "administrator@vsphere.local"
)

var roleAPINames = map[server.RoleAPI]string{server.Landscape: "Landscape", server.Moab: "Moab", server.RightScale: "RightScale"}

var serveCommand = &command{
	name:     "serve",
	synopsis: "[FLAGS]",
	summary:  "serve the vSphere API, with permissions enforced",
	help: `
Serves vCenter's SOAP API at /sdk, and a console at /ui/, until interrupted. Lab
files fill a new database; with none, a demo lab does. An existing database is
kept unless -reset is given.

vcsim's flags for the model, delays and traces imply -vcsim. A model takes the
place of the demo lab, and lab files add to it.

Example:
  vauthz serve -memory -lab lab.yaml`,
	prepare: func(flags *flag.FlagSet) action {
		f := &serveFlags{set: flags, config: server.Config{Console: true}, simulator: declareSimulator(flags)}
		flags.StringVar(&f.config.Listen, "listen", "127.0.0.1:8989", "listen on this `address`")
		flags.StringVar(&f.config.DB, "db", defaultDB, "keep the state in this `file`")
		flags.BoolVar(&f.memory, "memory", false, "keep the state in memory only")
		flags.Var(&f.labs, "lab", "start from this lab `file` (repeatable)")
		flags.BoolVar(&f.config.Reset, "reset", false, "discard what the database holds and start from the lab")
		flags.StringVar(&f.config.Password, "password", "", "set the `password` of "+administrator+" [VAUTHZ_PASSWORD]")
		flags.BoolVar(&f.vcsim, "vcsim", false, "serve the whole API, on govmomi's simulator")
		flags.BoolVar(&f.config.HostAccess, "host-access", false,
			"on an address other than loopback, let -vcsim use local datastores, containers and library pulls")
		flags.BoolVar(&f.config.SOAP.Audit, "audit", false, "let inventory calls through, and log those that would be denied")
		flags.BoolVar(&f.tls, "tls", true, "serve HTTPS")
		flags.StringVar(&f.certFile, "tls-cert", "", "use the PEM certificate in this `file`, not a self-signed one")
		flags.StringVar(&f.keyFile, "tls-key", "", "the `file` with the key of -tls-cert")
		for _, api := range server.RoleAPIs {
			flags.Func(string(api), "serve the "+roleAPINames[api]+" role API at this `URL`, such as http://127.0.0.1:9001",
				func(address string) error { return f.config.Serve(api, address) })
		}
		return f.serve
	},
}

type serveFlags struct {
	set                *flag.FlagSet
	config             server.Config
	simulator          *simulatorFlags
	labs               repeated
	memory, tls, vcsim bool
	certFile, keyFile  string
	logLevel           slog.LevelVar
}

func (f *serveFlags) serve(ctx context.Context, args []string) error {
	if err := expectArgs(args); err != nil {
		return err
	}
	stop, db := catchSignals(ctx), f.config.DB
	if f.simulator.anyGiven() {
		if given(f.set, "vcsim") && !f.vcsim {
			return usageError("the simulator's flags and -vcsim=false exclude each other")
		}
		f.vcsim = true
	}
	if f.vcsim {
		temp, err := newScratch()
		if err != nil {
			return err
		}
		defer temp.remove()
	}
	var s *server.Server
	err := until(stop.asked, func() (err error) {
		if err = f.complete(); err == nil {
			s, err = server.Start(f.config)
		}
		return err
	})
	if err == nil {
		err = until(stop.final, func() error { return f.attend(stop, s) })
	} else if signalIn(err) != 0 {
		f.logLevel.Set(silent)
		if !f.memory {
			store.RemoveDrafts(db)
		}
	}
	if signalIn(err) != 0 {
		return nil // every acknowledged change is on disk
	}
	return err
}

// attend announces the server, and shuts it down when it fails or is asked to stop.
func (f *serveFlags) attend(stop stop, s *server.Server) (err error) {
	defer runtime.KeepAlive(heapBallast())
	f.announce(s)
	select {
	case <-stop.asked.Done():
	case err = <-s.Failed():
	}
	grace, cancel := context.WithTimeout(stop.overdue, shutdownGrace)
	defer cancel()
	return errors.Join(err, s.Shutdown(grace))
}

// complete fills in the parts of the configuration that flags give indirectly.
func (f *serveFlags) complete() (err error) {
	switch {
	case f.memory && given(f.set, "db"):
		return usageError("-db and -memory exclude each other")
	case f.config.DB == "":
		return usageError("-db needs a file name; use -memory for none")
	case given(f.set, "password") && f.config.Password == "":
		return usageError("-password cannot be empty")
	case (f.certFile == "") != (f.keyFile == ""):
		return usageError("-tls-cert and -tls-key go together")
	case f.certFile != "" && !f.tls:
		return usageError("-tls-cert and -tls=false exclude each other")
	}
	c := &f.config
	if f.memory {
		c.DB = ""
	}
	c.APIVersion = f.simulator.version
	c.Password, c.PlainHTTP = cmp.Or(c.Password, os.Getenv("VAUTHZ_PASSWORD")), !f.tls
	c.SOAP.Logger = slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: &f.logLevel}))
	if f.vcsim {
		if err := f.simulator.configure(c); err != nil {
			return err
		}
	}
	if f.certFile != "" {
		certificate, err := tls.LoadX509KeyPair(f.certFile, f.keyFile)
		if err != nil {
			return fmt.Errorf("reading -tls-cert and -tls-key: %w", err)
		}
		c.Certificate = &certificate
	}
	c.Lab, err = f.simulator.readLabs(f.labs)
	return err
}

// readLabs reads lab files, or with none gives the demo lab.
func readLabs(paths []string) (*lab.Lab, error) {
	if len(paths) == 0 {
		return lab.Demo(), nil
	}
	return lab.Read(paths...)
}

// announce prints the line to paste on standard output, and the rest on standard error.
func (f *serveFlags) announce(s *server.Server) {
	if !s.KeptDatabase {
		printWarnings(f.config.Lab, s.State())
	}
	origin := f.simulator.origin(f.labs)
	switch {
	case f.memory:
		fmt.Fprintf(os.Stderr, "State: in memory, from %s.\n", origin)
	case s.KeptDatabase && f.simulator.hasModel():
		fmt.Fprintf(os.Stderr, "State: kept from %s. No lab was applied, and no model flag; -reset starts again from %s.\n", f.config.DB, origin)
	case s.KeptDatabase:
		fmt.Fprintf(os.Stderr, "State: kept from %s. No lab was applied; -reset starts again from %s.\n", f.config.DB, origin)
	default:
		fmt.Fprintf(os.Stderr, "State: new in %s, from %s.\n", f.config.DB, origin)
	}
	if f.config.SOAP.Audit {
		fmt.Fprintln(os.Stderr, "Permissions are NOT enforced on the inventory: what would be denied is logged.")
	} else {
		fmt.Fprintln(os.Stderr, "Permissions are enforced.")
	}
	fmt.Fprintf(os.Stderr, "Console: %s\n", s.ConsoleURL())
	for _, api := range server.RoleAPIs {
		if u := s.RoleAPIURLs[api]; u != nil {
			fmt.Fprintf(os.Stderr, "%s: %s\n", roleAPINames[api], u)
		}
	}

	line := fmt.Sprintf("export GOVC_URL=%s GOVC_USERNAME=%s", shell.Quote(s.URL.String()), administrator)
	if s.Engine.State().Authenticate(authz.Administrator, lab.DefaultPassword) != nil { // any other is a secret
		line += " GOVC_PASSWORD=" + lab.DefaultPassword
	}
	if f.tls && f.certFile == "" {
		line += " GOVC_INSECURE=true"
	}
	fmt.Println(line)
}
