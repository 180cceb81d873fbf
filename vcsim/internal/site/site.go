// Package site assembles a simulated vCenter: the bridge to the simulator, its
// other services, and the guards in front of those.
package site

import (
	"cmp"
	"crypto/rand"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"

	"github.com/vmware/govmomi/simulator"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/backend"
	"github.com/vauthz/vauthz/internal/wire"
	"github.com/vauthz/vauthz/lab"
	"github.com/vauthz/vauthz/vcsim/internal/bridge"
	"github.com/vauthz/vauthz/vcsim/internal/doors"
)

// Site is a server.Simulator.
type Site struct {
	*bridge.Bridge
	model *simulator.Model
	front backend.Front
	doors *doors.Doors
	// system is what the simulator's REST services log in with when they call its SOAP API.
	system *url.Userinfo

	// For a caller's model: the credentials in its server's URL, and whom they stand for.
	defaultLogin *url.Userinfo
	defaultUser  string
}

// New returns a site with an empty simulator of its own.
func New(log *slog.Logger) (*Site, error) {
	model := simulator.VPX()
	model.Datacenter, model.ServiceContent.About = 0, wire.About
	model.ServiceContent.About.FullName += " (govmomi simulator)"
	if err := bridge.Create(model); err != nil {
		return nil, err
	}
	model.Service.RegisterSDK(model.Map())
	return newSite(model, log)
}

// Attach returns a site around a caller's model.
func Attach(model *simulator.Model, user string, log *slog.Logger) (*Site, error) {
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
	s, err := newSite(model, log)
	if err != nil {
		return nil, err
	}
	service.Listen = cmp.Or(service.Listen, new(url.URL))
	s.defaultLogin, s.defaultUser = cmp.Or(service.Listen.User, simulator.DefaultLogin), user
	return s, nil
}

func newSite(model *simulator.Model, log *slog.Logger) (*Site, error) {
	b, err := bridge.New(model, cmp.Or(log, slog.New(slog.DiscardHandler)))
	return &Site{Bridge: b, model: model, system: url.UserPassword("vcsim", rand.Text())}, err
}

func (s *Site) isAttached() bool { return s.defaultLogin != nil }

// Build is part of server.Simulator.
func (s *Site) Build(l *lab.Lab) (*authz.State, error) {
	if !s.isAttached() {
		return l.Build()
	}
	state, err := s.Adopt(l)
	if err == nil && state.Account(authz.User(s.defaultUser)) == nil {
		return nil, fmt.Errorf("the lab has no user %q", s.defaultUser)
	}
	return state, err
}

// Start is part of server.Simulator.
func (s *Site) Start(front backend.Front) error {
	s.front, s.doors = front, doors.New(front)
	return s.Bridge.Start(front.Engine())
}

// Recognize is part of backend.Backend.
func (s *Site) Recognize(offered backend.Credentials) (backend.Identity, bool) {
	state := s.front.Engine().State()
	switch {
	case matches(offered, s.system):
		// Its rights are not looked at, but its tasks and events need a name.
		account := cmp.Or(state.Account(authz.User(authz.Administrator)), state.Accounts()[0])
		return backend.Identity{Account: account.Key, System: true}, true
	case s.isAttached() && matches(offered, s.defaultLogin):
		if account := state.Account(authz.User(s.defaultUser)); account != nil {
			return backend.Identity{Account: account.Key}, true
		}
	}
	account, ok := s.doors.TokenHolder(offered)
	return backend.Identity{Account: account}, ok
}

func matches(offered backend.Credentials, known *url.Userinfo) bool {
	password, _ := known.Password()
	return offered.User != "" && offered.User == known.Username() &&
		subtle.ConstantTimeCompare([]byte(offered.Password), []byte(password)) == 1
}

// Mount is part of server.Simulator.
func (s *Site) Mount(mux *http.ServeMux, base *url.URL, certificate *tls.Certificate) {
	if !s.isAttached() {
		s.openServices(base, certificate)
	}
	s.doors.Register(mux, doors.Simulator{Service: s.model.Service, Cookie: s.Cookie, System: s.system})
}

// Close is part of server.Simulator. A caller's model is the caller's to remove.
func (s *Site) Close() {
	if s.isAttached() {
		attached.Delete(s.model.Service)
	} else {
		s.model.Remove()
	}
}
