package soap

import (
	"net/http"
	"time"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/soap/internal/session"
)

// This file has the REST session, without which Terraform and OpenShift cannot log in.

func restNotFound(w http.ResponseWriter, r *http.Request) {
	vapi.Error(w, r, http.StatusNotFound, "not_found", "There is no such operation. Tags, libraries and most of the REST API need -vcsim.")
}

func (s *Server) serveRESTSession(w http.ResponseWriter, r *http.Request) {
	isGet := r.Method == http.MethodGet || r.Method == http.MethodPost && r.URL.Query().Get("~action") == "get"
	if r.Method == http.MethodPost && !isGet {
		s.createRESTSession(w, r)
		return
	}
	sess := s.restSession(r)
	switch {
	case !isGet && r.Method != http.MethodDelete:
		w.Header().Set("Allow", "GET, POST, DELETE")
		vapi.Error(w, r, http.StatusMethodNotAllowed, "operation_not_found", "A session can be created, read and deleted.")
	case sess == nil:
		vapi.Unauthenticated(w, r)
	case isGet:
		info := sess.Describe()
		vapi.Reply(w, r, http.StatusOK, struct {
			User         string    `json:"user"`
			Created      time.Time `json:"created_time"`
			LastAccessed time.Time `json:"last_accessed_time"`
		}{info.UserName, info.LoginTime.UTC(), info.LastActiveTime.UTC()})
	default:
		s.restSessions.End(sess)
		if !vapi.IsOld(r) {
			w.WriteHeader(http.StatusNoContent)
		}
	}
}

// restSession returns the live REST session that a request carries, or nil.
func (s *Server) restSession(r *http.Request) *session.Session {
	token := r.Header.Get(vapi.SessionHeader)
	if cookie, err := r.Cookie(vapi.SessionHeader); token == "" && err == nil {
		token = cookie.Value
	}
	return s.resumeRESTSession(token)
}

func (s *Server) resumeRESTSession(token string) *session.Session {
	sess := s.restSessions.Resume(token)
	if sess == nil {
		return nil
	}
	s.restSessions.Release(sess)
	if !sess.HasAccountIn(s.engine.State()) {
		return nil
	}
	return sess
}

func (s *Server) startRESTSession(r *http.Request, offered backend.Credentials) (*session.Session, *vapi.Refusal) {
	c := &call{Request: wire.Request{Method: "REST login"}, server: s, origin: originOf(r)}
	c.use(s.engine.State())
	sess, err := c.loginTo(s.restSessions, offered)
	if err == nil {
		return sess, nil
	}
	switch c.FaultFor(err).Detail.(type) {
	case *types.NoPermission:
		return nil, &vapi.Refusal{Status: http.StatusForbidden, Kind: "unauthorized", Text: "Permission to perform this operation was denied."}
	case *types.SystemError:
		return nil, &vapi.Refusal{Status: http.StatusServiceUnavailable, Kind: "service_unavailable", Text: err.Error()}
	}
	return nil, vapi.ErrUnauthenticated
}

func (s *Server) createRESTSession(w http.ResponseWriter, r *http.Request) {
	user, password, _ := r.BasicAuth()
	sess, refusal := s.startRESTSession(r, backend.Credentials{User: user, Password: password, Authorization: r.Header.Get("Authorization")})
	if refusal != nil {
		refusal.Send(w, r)
		return
	}
	w.Header().Set(vapi.SessionHeader, sess.Token)
	if vapi.IsOld(r) {
		http.SetCookie(w, &http.Cookie{Name: vapi.SessionHeader, Value: sess.Token, Path: "/rest", HttpOnly: true, Secure: r.TLS != nil})
	}
	vapi.Reply(w, r, http.StatusCreated, sess.Token)
}
