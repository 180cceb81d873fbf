package server

import (
	"cmp"
	"fmt"
	"net"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/lab"
	"github.com/vauthz/vauthz/store"
)

// openState gives the server its engine, from the database or the lab.
func (s *Server) openState(config *Config) error {
	fresh := func() (*authz.State, error) {
		build := (*lab.Lab).Build
		if s.simulator != nil {
			build = s.simulator.Build
		}
		state, err := build(config.Lab)
		if err == nil {
			err = s.checkSections(config, state)
		}
		if err != nil {
			return nil, err
		}
		return config.secure(state)
	}
	if config.DB == "" {
		state, err := fresh()
		s.Engine = authz.NewEngine(state, nil)
		return err
	}

	open := store.Open
	if config.Reset {
		open = store.Reset
	}
	db, err := open(config.DB, fresh)
	if err != nil {
		return err
	}
	s.db, s.KeptDatabase, s.Engine = db, !db.Created(), authz.NewEngine(db.State(), db.Save)
	if db.Created() {
		return nil
	}
	state, err := db.State().Edit(func(tx *authz.Tx) error { return tx.SetAPIVersion(cmp.Or(config.APIVersion, tx.APIVersion())) })
	if err != nil {
		return fmt.Errorf("%s cannot become vSphere %s: %w", config.DB, config.APIVersion, err)
	}
	if state, err = config.secure(state); err != nil {
		return err
	}
	return s.Engine.Replace(state)
}

// secure applies the configured password, and refuses to show a published one to the network.
func (c *Config) secure(state *authz.State) (*authz.State, error) {
	state, err := state.Edit(func(tx *authz.Tx) error {
		if c.Password == "" || tx.Authenticate(authz.Administrator, c.Password) != nil {
			return nil
		}
		return tx.SetPassword(authz.Administrator, authz.NewPassword(c.Password))
	})
	if err != nil {
		return nil, fmt.Errorf("setting the administrator's password: %w", err)
	}
	exposed := slices.DeleteFunc(c.addresses(), IsLoopback)
	if len(exposed) == 0 {
		return state, nil
	}
	if state.Authenticate(authz.Administrator, lab.DefaultPassword) != nil {
		return nil, fmt.Errorf("refusing to listen on %s while %s has the built-in password: set -password or VAUTHZ_PASSWORD",
			exposed[0], authz.Administrator)
	}
	for _, user := range lab.Demo().Users {
		if account := state.Authenticate(user.Name, lab.DefaultPassword); account != nil {
			return nil, fmt.Errorf("refusing to listen on %s while the demo user %s has the built-in password: "+
				"start from a -lab of your own, with -reset if the database exists", exposed[0], account.Principal.Name)
		}
	}
	return state, nil
}

// IsLoopback reports whether only this machine can reach a host and port.
func IsLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}
