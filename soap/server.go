// Package soap serves an authz.Engine as vCenter's SOAP API.
//
// Every method is a row of one operation table, and one dispatcher checks the
// login, finds the receiver and checks the privileges before any handler runs.
package soap

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/wire"
)

const maxRequestBytes = 8 << 20

// Config is what a Server can be told. The zero value works.
type Config struct {
	// Logger gets logins, denials and failures. Nil discards them.
	Logger *slog.Logger
	// Now is the clock for idle expiry and time stamps. Nil means time.Now.
	Now func() time.Time
	// Passkey, if set, is accepted as the password of every user. It lets a test
	// act as anyone through an ordinary login.
	Passkey string
}

// Server is the vSphere endpoint.
type Server struct {
	engine   *authz.Engine
	config   Config
	log      *slog.Logger
	sessions sessions
	stop     context.CancelFunc
}

// NewServer returns a server for the engine. Close it to release its logins.
func NewServer(engine *authz.Engine, config Config) *Server {
	if config.Now == nil {
		config.Now = time.Now
	}
	s := &Server{engine: engine, config: config, log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler))}
	s.sessions.init(config.Now)
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	go s.sessions.sweepUntil(ctx)
	return s
}

// Close ends every login.
func (s *Server) Close() {
	s.stop()
	s.sessions.closeAll()
}

// maxPooledBuffer keeps one huge reply from holding its memory for good.
const maxPooledBuffer = 1 << 20

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// Register adds the server's routes to mux.
func (s *Server) Register(mux *http.ServeMux) {
	for _, path := range []string{"/sdk", "/sdk/{$}", "/sdk/vimService"} {
		mux.HandleFunc("POST "+path, s.serveCall)
	}
	mux.HandleFunc("GET /sdk/vimServiceVersions.xml", serveVersions)
}

func (s *Server) serveCall(w http.ResponseWriter, r *http.Request) {
	buffer := buffers.Get().(*bytes.Buffer)
	buffer.Reset()

	c := &call{server: s, http: r, header: w.Header(), version: wire.ClientVersion(r.Header.Get("Soapaction"))}
	var response types.AnyType
	err := c.read(w, buffer)
	if err == nil {
		response, err = c.dispatch()
	}

	status, reply := http.StatusOK, buffer.Bytes()[:0]
	if err == nil {
		reply = wire.AppendResponse(reply, c.version, c.Method, response)
	} else {
		status, reply = http.StatusInternalServerError, wire.AppendFault(reply, c.version, c.faultFor(err))
	}
	c.header["Content-Type"] = xmlContentType
	c.header["Content-Length"] = []string{strconv.Itoa(len(reply))}
	w.WriteHeader(status)
	_, _ = w.Write(reply) // a client that has gone needs no answer

	if cap(reply) <= maxPooledBuffer {
		*buffer = *bytes.NewBuffer(reply)
		buffers.Put(buffer)
	}
}

var xmlContentType = []string{"text/xml; charset=utf-8"}

func (c *call) read(w http.ResponseWriter, buffer *bytes.Buffer) error {
	_, err := buffer.ReadFrom(http.MaxBytesReader(w, c.http.Body, maxRequestBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return wire.Faultf(new(types.InvalidRequest), "The request is larger than %d MiB.", maxRequestBytes>>20)
	}
	if err == nil {
		c.Request, err = wire.Decode(buffer.Bytes())
	}
	if err != nil {
		return wire.Faultf(new(types.InvalidRequest), "Malformed SOAP request: %v", err)
	}
	return nil
}
