package soap

import (
	"net/http"
	"time"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/soap/internal/session"
)

// Front lets vauthz's other endpoints share the server's sessions and checks.
func (s *Server) Front() backend.Authenticator { return authenticator{s} }

type authenticator struct{ *Server }

func (a authenticator) Engine() *authz.Engine { return a.engine }

func (a authenticator) Checks() *privcheck.Log { return &a.checks }

func (a authenticator) Now() time.Time { return a.config.Now() }

func (a authenticator) newCall(r *http.Request, action string) *call {
	c := &call{Request: wire.Request{Method: action}, server: a.Server, origin: originOf(r)}
	if a.backend != nil {
		if err := a.sync(); err != nil {
			a.log.Error("failed", "call", action, "error", err) // the call goes on with the tree as it was
		}
	}
	c.use(a.engine.State())
	return c
}

func (a authenticator) Caller(r *http.Request, by backend.AuthMethods, action string) backend.Caller {
	c := a.newCall(r, action)
	if c.session = a.sessions.Resume(by.SOAPCookie); c.session != nil {
		a.sessions.Release(c.session)
	} else if by.RESTSession {
		c.session = a.restSession(r)
	} else if c.session = a.inventorySessions.Resume(by.InventorySession); c.session != nil {
		a.inventorySessions.Release(c.session)
	}
	if c.use(c.state); c.session != nil {
		return c
	}
	account := c.state.AccountByKey(by.Account)
	if account == nil && by.Credentials != nil {
		account, _ = c.authenticate(*by.Credentials) // which logs its refusal
	}
	if account == nil {
		return nil
	}
	c.subject = c.state.SubjectByKey(account.Key)
	return c
}

func (a authenticator) RedeemTicket(r *http.Request, ticket, action string) backend.Caller {
	c := a.newCall(r, action)
	c.session = c.redeemTicket(ticket, session.ForTransfer)
	if c.use(c.state); c.session == nil {
		return nil
	}
	return c
}

func (a authenticator) StartInventorySession(r *http.Request, offered backend.Credentials) (string, *wire.Fault) {
	c := a.newCall(r, "inventory service login")
	sess, err := c.loginTo(a.inventorySessions, offered)
	if err != nil {
		return "", c.FaultFor(err)
	}
	return sess.Token, nil
}

func (a authenticator) EndInventorySession(token string) {
	if sess := a.inventorySessions.Resume(token); sess != nil {
		a.inventorySessions.Release(sess)
		a.inventorySessions.End(sess)
	}
}

// RequireAdmin is part of backend.Caller.
func (c *call) RequireAdmin() error {
	c.managesAccess = true
	return c.Require(authz.Need{Entity: c.tree().Root(), Privileges: c.state.Role(authz.Admin).Privileges})
}
