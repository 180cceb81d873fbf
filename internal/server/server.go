// Package server puts vauthz together: state, database, endpoints and listeners.
// The command and the embedding API are both thin layers over it.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/console"
	"github.com/vauthz/vauthz/internal/invsvc"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/restapi"
	"github.com/vauthz/vauthz/lab"
	"github.com/vauthz/vauthz/soap"
	"github.com/vauthz/vauthz/store"
)

// Config describes a server. The zero value is the default tree, in memory,
// over TLS on a free loopback port.
type Config struct {
	Listen string
	Lab    *lab.Lab
	// DB is the path of the database, or empty for none. The lab fills a new
	// database, or with Reset any.
	DB    string
	Reset bool
	// Password, if set, becomes that of the built-in administrator.
	Password string
	// APIVersion, if set, becomes that of a database that is kept. A new one has the lab's.
	APIVersion authz.APIVersion

	PlainHTTP   bool
	Certificate *tls.Certificate // nil for a self-signed one

	// Console serves the pages at /ui/. It takes the place of SOAP.Observe.
	Console bool

	SOAP soap.Config
	// HostAccess lets a simulator reach this machine and its network though it listens beyond loopback.
	HostAccess bool
	// Guests makes a simulator's running VMs report tools and an address.
	Guests bool
	// Simulator, if set, makes the simulator behind the server.
	Simulator func() (Simulator, error)
	// Model, if set, is the inventory beneath the lab. It and Delays are for a simulator of the server's own.
	Model  *Model
	Delays Delays
	// VMwareSwitches gives the simulator's switches vCenter's type, which tools check, in place of vcsim's.
	VMwareSwitches bool
	// Trace, if set, gets every SOAP message, without its secrets.
	Trace io.Writer

	roleAPIs map[RoleAPI]*url.URL // see Serve
}

// Simulator is a backend with its life cycle.
type Simulator interface {
	backend.Backend
	// Build returns the state that a lab describes on this simulator.
	Build(*lab.Lab) (*authz.State, error)
	// Start gives the simulator the engine's tree.
	Start(backend.Authenticator) error
	// Host reports whether the simulator will start a listener of its own. If so,
	// it serves what mount returns, with this certificate unless it has one.
	Host(certificate *tls.Certificate, mount func(*url.URL, *tls.Certificate) http.Handler) bool
	// Mount adds the simulator's endpoints to those in mux.
	Mount(mux *http.ServeMux, base *url.URL, certificate *tls.Certificate)
	Close()
}

// Server is a running vauthz.
type Server struct {
	Engine *authz.Engine
	// URL is that of the SOAP endpoint.
	URL *url.URL
	// RoleAPIURLs has the scheme and host of each role API that is on.
	RoleAPIURLs map[RoleAPI]*url.URL
	// Certificate is that of the SOAP endpoint, and nil for plain HTTP.
	Certificate *tls.Certificate
	// RoleAPICertificate is that of the role APIs, which a simulator's listener need not share.
	RoleAPICertificate *tls.Certificate
	// KeptDatabase says that the state came from an existing database, not from the lab.
	KeptDatabase bool

	log       *slog.Logger
	trace     io.Writer
	db        *store.DB
	soap      *soap.Server
	console   *console.Console // nil if it is off
	simulator Simulator
	listeners []*http.Server
	failed    chan error
	closeOnce sync.Once
}

// Start returns a server that is ready and listening.
func Start(config Config) (started *Server, err error) {
	config.Listen = cmp.Or(config.Listen, "127.0.0.1:0")
	config.Lab = cmp.Or(config.Lab, new(lab.Lab))
	if config.SOAP.Now == nil {
		config.SOAP.Now = time.Now
	}
	s := &Server{log: cmp.Or(config.SOAP.Logger, slog.New(slog.DiscardHandler)), trace: config.Trace, failed: make(chan error, 1)}
	defer func() {
		if err != nil {
			started, err = nil, errors.Join(err, s.Close())
		}
	}()
	if _, _, err := net.SplitHostPort(config.Listen); err != nil {
		return nil, err
	}
	if config.Simulator != nil {
		simulator, err := config.Simulator()
		if err != nil {
			return nil, err
		}
		s.simulator, config.SOAP.Backend = simulator, simulator
	}
	if err := s.openState(&config); err != nil {
		return nil, err
	}
	certificate, err := s.certificate(config.Certificate, config.certifiedHosts())
	if err != nil {
		return nil, err
	}
	if !config.PlainHTTP {
		s.Certificate = certificate
	}
	if err := s.startRoleAPIs(&config, certificate); err != nil {
		return nil, err
	}
	if config.Console {
		s.console = s.newConsole(config.SOAP.Now)
		config.SOAP.Observe = s.console.Observe
	}
	s.soap = soap.NewServer(s.Engine, config.SOAP)
	if s.simulator != nil {
		if err := s.simulator.Start(s.soap.Front()); err != nil {
			return nil, err
		}
		if s.simulator.Host(s.Certificate, s.mount) {
			return s, nil
		}
	}
	err = s.listen(config.Listen, s.Certificate, func(base *url.URL) http.Handler { return s.mount(base, s.Certificate) })
	return s, err
}

// mount returns every route of the vSphere listener, now that its address is known.
func (s *Server) mount(base *url.URL, certificate *tls.Certificate) http.Handler {
	s.URL, s.Certificate = &url.URL{Scheme: base.Scheme, Host: base.Host, Path: "/sdk"}, certificate
	mux := http.NewServeMux()
	s.soap.Register(mux)
	restapi.Register(mux, s.soap.Front())
	invsvc.Register(mux, s.soap.Front())
	mux.HandleFunc("GET "+LabPath, s.forAdministrators(s.serveLab))
	mux.HandleFunc("GET "+BackupPath, s.forAdministrators(s.serveBackup))
	mux.HandleFunc("GET /healthz", serveHealth)
	if s.console != nil {
		mux.Handle(console.Path, s.console.Handler())
		mux.Handle("GET /{$}", http.RedirectHandler(console.Path, http.StatusSeeOther))
	}
	if s.simulator != nil {
		s.simulator.Mount(mux, base, certificate)
	}
	if s.trace != nil {
		return traced(s.soap.Metered(mux), s.trace)
	}
	return s.soap.Metered(mux)
}

// State returns the current state, with all that a simulator has done.
func (s *Server) State() *authz.State {
	if s.simulator != nil {
		if err := s.simulator.Sync(); err != nil {
			s.log.Error("failed to follow the simulator", "error", err)
		}
	}
	return s.Engine.State()
}

// Failed delivers the error if a listener stops by itself.
func (s *Server) Failed() <-chan error { return s.failed }

// Shutdown lets the calls under way finish, for as long as ctx allows, then closes the server.
func (s *Server) Shutdown(ctx context.Context) error {
	s.soap.Close() // ends the long polls, which would outlast ctx
	for _, listener := range s.listeners {
		_ = listener.Shutdown(ctx) // Close cuts off whatever is left
	}
	return s.Close()
}

// Close stops the server at once. Every acknowledged change is on disk already.
func (s *Server) Close() (err error) {
	s.closeOnce.Do(func() {
		for _, listener := range s.listeners {
			err = errors.Join(err, listener.Close())
		}
		if s.soap != nil {
			s.soap.Close()
		}
		if s.simulator != nil {
			s.simulator.Close()
		}
		if s.db != nil {
			err = errors.Join(err, s.db.Close())
		}
	})
	return err
}
