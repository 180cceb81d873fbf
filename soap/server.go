// Package soap serves an authz.Engine as vCenter's SOAP API.
//
// Every method is a row of one operation table, and one dispatcher checks the
// login, finds the receiver and checks the privileges before any handler runs.
package soap

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/activity"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/quota"
	"github.com/vauthz/vauthz/soap/internal/session"
	"github.com/vauthz/vauthz/soap/internal/signal"
)

// Config is what a Server can be told. The zero value works.
type Config struct {
	// Logger gets logins, denials and failures. Nil discards them.
	Logger *slog.Logger
	// Now is the clock for idle expiry and time stamps. Nil means time.Now.
	Now func() time.Time
	// Passkey, if set, is accepted as the password of every user. It lets a test
	// act as anyone through an ordinary login.
	Passkey string
	// Audit lets inventory calls and reads through, and logs those that would have
	// been denied. Changes to roles, permissions, accounts and sessions are still
	// checked, and the privilege queries still tell the truth.
	Audit bool

	// The rest is for vauthz's own packages. Record lets every call through.
	Record  bool
	Observe func(activity.Check)
	Backend backend.Backend
}

// Server is the vSphere endpoint.
type Server struct {
	engine *authz.Engine
	config Config
	log    *slog.Logger
	stop   context.CancelFunc

	operations map[string]*operation
	budget     *quota.Budget // for calls in flight

	sessions, restSessions *session.Table
	inventorySessions      *session.Table
	tasks                  taskLog
	events                 eventLog
	taskOrEventAdded       signal.Signal // there is a new task or event
	tickets                *session.Tickets
	checks                 privcheck.Log
	options                optionTable

	backend backend.Backend // nil for the standalone server
	content types.ServiceContent
	// simulatorMu is held from the check of a call to the backend until its end, and by
	// other writes, so that no call lands after the revocation of its right.
	simulatorMu sync.Mutex
}

// NewServer returns a server for the engine. Close it to release its sessions.
func NewServer(engine *authz.Engine, config Config) *Server {
	if config.Now == nil {
		config.Now = time.Now
	}
	s := &Server{engine: engine, config: config, log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler))}
	s.content, s.operations = serviceContent, standaloneOperations()
	if s.backend = config.Backend; s.backend != nil {
		s.content, s.operations = s.backend.Content(), operations
		s.content.AccountManager = serviceContent.AccountManager
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.budget, s.tickets = quota.NewBudget(memoryShare(maxCallBytes)), session.NewTickets()
	kept := quota.NewShares[session.Holder](memoryShare(maxKeptBytes))
	newTable := func() *session.Table {
		table := session.NewTable(config.Now, kept)
		if s.backend != nil {
			table.Timeout = s.backend.SessionTimeout
		}
		go table.SweepUntil(ctx)
		return table
	}
	s.sessions, s.restSessions, s.inventorySessions = newTable(), newTable(), newTable()
	return s
}

// Close ends every session.
func (s *Server) Close() {
	s.stop()
	s.sessions.EndAll()
	s.restSessions.EndAll()
	s.inventorySessions.EndAll()
}

// Register adds the server's routes to mux.
func (s *Server) Register(mux *http.ServeMux) {
	for _, path := range []string{"/sdk", "/sdk/{$}", "/sdk/vimService"} {
		mux.HandleFunc("POST "+path, s.soapEndpoint("urn:vim25", (*call).dispatch))
	}
	for _, path := range []string{"/rest/com/vmware/cis/session", "/api/session"} {
		mux.HandleFunc(path, s.serveRESTSession)
	}
	mux.HandleFunc("POST /api", s.serveJSONRPC)
	if s.backend == nil { // a simulator has the whole of these
		mux.HandleFunc("POST /pbm", s.soapEndpoint("urn:pbm", (*call).greetPBM))
		mux.HandleFunc("POST /pbm/sdk", s.soapEndpoint("urn:pbm", (*call).greetPBM))
		mux.HandleFunc("/rest/", restNotFound)
		mux.HandleFunc("/api/", restNotFound)
	}
	s.registerVIJSON(mux)
	s.registerWSDL(mux)
	mux.HandleFunc("GET /sdk/vimServiceVersions.xml", s.serveVersions)
}
