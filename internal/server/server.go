// Package server puts vauthz together: state, database, endpoints and listeners.
// The command and the embedding API are both thin layers over it.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/vauthz/vauthz/authz"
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

	PlainHTTP   bool
	Certificate *tls.Certificate // nil for a self-signed one

	SOAP soap.Config
}

// Server is a running vauthz.
type Server struct {
	Engine *authz.Engine
	// URL is that of the SOAP endpoint.
	URL *url.URL
	// Certificate is nil for plain HTTP.
	Certificate *tls.Certificate
	// KeptDatabase says that the state came from an existing database, not from the lab.
	KeptDatabase bool

	log       *slog.Logger
	db        *store.DB
	soap      *soap.Server
	listeners []*http.Server
	failed    chan error
	closeOnce sync.Once
}

// Start returns a server that is ready and listening.
func Start(config Config) (_ *Server, err error) {
	config.Listen = cmp.Or(config.Listen, "127.0.0.1:0")
	config.Lab = cmp.Or(config.Lab, new(lab.Lab))
	s := &Server{log: cmp.Or(config.SOAP.Logger, slog.New(slog.DiscardHandler)), failed: make(chan error, 1)}
	defer func() {
		if err != nil {
			err = errors.Join(err, s.Close())
		}
	}()
	host, _, err := net.SplitHostPort(config.Listen)
	if err != nil {
		return nil, err
	}
	if err := s.openState(&config); err != nil {
		return nil, err
	}
	if !config.PlainHTTP {
		if s.Certificate, err = s.certificate(config.Certificate, host); err != nil {
			return nil, err
		}
	}
	s.soap = soap.NewServer(s.Engine, config.SOAP)
	if s.URL, err = s.listen(config.Listen, s.Certificate, s.routes()); err != nil {
		return nil, err
	}
	s.URL.Path = "/sdk"
	return s, nil
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	s.soap.Register(mux)
	return mux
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
		if s.db != nil {
			err = errors.Join(err, s.db.Close())
		}
	})
	return err
}

// listen serves handler on address, over TLS if there is a certificate, and returns its base URL.
func (s *Server) listen(address string, certificate *tls.Certificate, handler http.Handler) (*url.URL, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	host, _, _ := net.SplitHostPort(address)
	if ip := net.ParseIP(host); host == "" || ip.IsUnspecified() {
		host = "127.0.0.1"
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	base := &url.URL{Scheme: "http", Host: net.JoinHostPort(host, port)}
	if certificate != nil {
		base.Scheme = "https"
		listener = tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{*certificate}})
	}
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       time.Minute,
		WriteTimeout:      2 * time.Minute,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
	s.listeners = append(s.listeners, server)
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			select {
			case s.failed <- err:
			default:
			}
		}
	}()
	return base, nil
}
