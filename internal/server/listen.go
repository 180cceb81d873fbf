package server

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/vauthz/vauthz/internal/cork"
)

// listen serves on address, over TLS if there is a certificate. It passes the base URL to handler.
func (s *Server) listen(address string, certificate *tls.Certificate, handler func(*url.URL) http.Handler) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	host, _, _ := net.SplitHostPort(address)
	if ip := net.ParseIP(host); host == "" || ip.IsUnspecified() {
		host = "127.0.0.1"
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	base := &url.URL{Scheme: "http", Host: net.JoinHostPort(host, port)}
	connections := newConnections()
	listener = countingListener{listener, connections}
	if certificate != nil {
		base.Scheme = "https"
		listener = tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{*certificate}})
	}
	server := &http.Server{
		Handler:           handler(base),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       time.Minute,
		WriteTimeout:      2 * time.Minute,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ConnState:         connections.track,
		ConnContext:       connectionContext,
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
	return nil
}

func connectionContext(ctx context.Context, conn net.Conn) context.Context {
	return cork.WithSocket(ctx, beneathTLS(conn))
}
