package vcsim

import (
	"cmp"
	"crypto/rand"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/url"

	"github.com/vmware/govmomi/simulator"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/lab"
	"github.com/vauthz/vauthz/vcsim/internal/bridge"
	"github.com/vauthz/vauthz/vcsim/internal/guard"
)

// A deployment is a simulated vCenter: the bridge to the simulator, its other
// services, and the guard in front of those. It is a server.Simulator.
type deployment struct {
	*bridge.Bridge
	model         *simulator.Model
	config        *server.Config
	authenticator backend.Authenticator
	guard         *guard.Guard
	hooks         hooks
	// system is what the simulator's REST services log in with when they call its SOAP API.
	system *url.Userinfo

	// For a caller's model: the credentials in its server's URL, and whom they stand for.
	defaultLogin *url.Userinfo
	defaultUser  string
}

// newDeployment returns a deployment with an empty simulator of its own.
func newDeployment(config *server.Config) (*deployment, error) {
	model, err := newModel(new(server.Model), config)
	if err != nil {
		return nil, err
	}
	return deploy(model, config)
}

// attachDeployment returns a deployment around a caller's model.
func attachDeployment(model *simulator.Model, user string, config *server.Config) (*deployment, error) {
	if model.Service == nil {
		if err := bridge.Create(model); err != nil {
			return nil, err
		}
		model.Service.TLS = new(tls.Config) // as model.Run does for a model that it creates
	}
	service := model.Service
	if _, taken := attached.Load(service); taken || model.Map().SessionManager().ServiceHostName != "" {
		return nil, errors.New("attach to a model once, before its server starts")
	}
	d, err := deploy(model, config)
	if err != nil {
		return nil, err
	}
	service.Listen = cmp.Or(service.Listen, new(url.URL))
	d.defaultLogin, d.defaultUser = cmp.Or(service.Listen.User, simulator.DefaultLogin), user
	return d, nil
}

func deploy(model *simulator.Model, config *server.Config) (*deployment, error) {
	b, err := bridge.New(model, cmp.Or(config.SOAP.Logger, slog.New(slog.DiscardHandler)))
	return &deployment{Bridge: b, model: model, config: config, system: url.UserPassword("vcsim", rand.Text())}, err
}

func (d *deployment) isAttached() bool { return d.defaultLogin != nil }

// checkHostAccess refuses what reaches this machine or its network, if others can reach the server.
func (d *deployment) checkHostAccess(what string) error {
	address := cmp.Or(d.config.Listen, "127.0.0.1:0")
	if d.isAttached() {
		address = d.model.Service.Listen.Host
	}
	if d.config.HostAccess || server.IsLoopback(address) {
		return nil
	}
	return wire.NotSupported(what + " would reach the machine that runs this server, which listens beyond loopback; " +
		"start it with -host-access, or vcsim.WithHostAccess")
}

// Build is part of server.Simulator.
func (d *deployment) Build(l *lab.Lab) (*authz.State, error) {
	state, err := d.build(l)
	if err != nil || !d.config.VMwareSwitches {
		return state, err
	}
	return state.Edit(func(tx *authz.Tx) error {
		for e := range state.Tree().All() {
			if e.Kind == entity.DistributedVirtualSwitch {
				retyped := *e
				retyped.Kind = entity.VmwareDistributedVirtualSwitch
				if _, err := tx.UpdateEntity(retyped); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func (d *deployment) build(l *lab.Lab) (*authz.State, error) {
	if d.config.Model != nil {
		return d.buildOnModel(l)
	}
	if !d.isAttached() {
		return l.Build()
	}
	state, err := d.Adopt(l)
	if err == nil && state.Account(authz.User(d.defaultUser)) == nil {
		return nil, fmt.Errorf("the lab has no user %q", d.defaultUser)
	}
	return state, err
}

// Start is part of server.Simulator.
func (d *deployment) Start(authenticator backend.Authenticator) error {
	d.authenticator, d.guard = authenticator, guard.New(authenticator)
	d.readSessionTimeout()
	if d.config.Guests {
		d.ReportGuests()
	}
	return d.Bridge.Start(authenticator.Engine())
}

// Recognize is part of backend.Backend.
func (d *deployment) Recognize(offered backend.Credentials) (backend.Identity, bool) {
	state := d.authenticator.Engine().State()
	switch {
	case matches(offered, d.system):
		// Its rights are not looked at, but its tasks and events need a name.
		account := cmp.Or(state.Account(authz.User(authz.Administrator)), state.Accounts()[0])
		return backend.Identity{Account: account.Key, System: true}, true
	case d.isAttached() && matches(offered, d.defaultLogin):
		if account := state.Account(authz.User(d.defaultUser)); account != nil {
			return backend.Identity{Account: account.Key}, true
		}
	}
	account, ok := d.guard.TokenHolder(offered)
	return backend.Identity{Account: account}, ok
}

func matches(offered backend.Credentials, known *url.Userinfo) bool {
	password, _ := known.Password()
	return offered.User != "" && offered.User == known.Username() &&
		subtle.ConstantTimeCompare([]byte(offered.Password), []byte(password)) == 1
}

// Close is part of server.Simulator. A caller's model is the caller's to remove.
func (d *deployment) Close() {
	if d.guard != nil {
		d.guard.Close()
	}
	d.Release()
	if d.isAttached() {
		attached.Delete(d.model.Service)
	} else {
		d.model.Remove()
	}
}
