package soap

import (
	"net/http"

	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// This file has the REST session as the Automation SDKs reach it, by JSON-RPC.

const (
	sessionService = "com.vmware.cis.session"
	// maxInvocationBytes is ample for a login, which anyone may send.
	maxInvocationBytes = 256 << 10
)

func (s *Server) serveJSONRPC(w http.ResponseWriter, r *http.Request) {
	invocation, ok := vapi.ReadInvocation(w, http.MaxBytesReader(w, r.Body, maxInvocationBytes))
	if !ok {
		return
	}
	var refusal *vapi.Refusal
	switch params := invocation.Params; params.Service + "/" + params.Operation {
	case sessionService + "/create":
		refusal = s.invokeCreate(w, r, invocation)
	case sessionService + "/get", sessionService + "/delete":
		refusal = s.invokeInSession(w, invocation)
	default:
		refusal = &vapi.Refusal{Kind: "operation_not_found", Text: "By JSON-RPC, this server has only create, get and delete of " + sessionService + "."}
	}
	if refusal != nil {
		vapi.Fail(w, invocation, refusal.Kind, refusal.Text)
	}
}

func (s *Server) invokeCreate(w http.ResponseWriter, r *http.Request, invocation vapi.Invocation) *vapi.Refusal {
	security := invocation.Params.Context.Security
	if security.Scheme != vapi.PasswordScheme {
		return &vapi.Refusal{Kind: "unauthenticated", Text: "By JSON-RPC, a login needs the scheme " + vapi.PasswordScheme + "."}
	}
	sess, refusal := s.startRESTSession(r, backend.Credentials{User: security.User, Password: security.Password})
	if refusal == nil {
		vapi.Output(w, invocation, vapi.Secret{Text: sess.Token})
	}
	return refusal
}

func (s *Server) invokeInSession(w http.ResponseWriter, invocation vapi.Invocation) *vapi.Refusal {
	security := invocation.Params.Context.Security
	sess := s.resumeRESTSession(security.Session)
	if sess == nil || security.Scheme != vapi.SessionScheme {
		return vapi.ErrUnauthenticated
	}
	if invocation.Params.Operation == "delete" {
		s.restSessions.End(sess)
		vapi.Output[*struct{}](w, invocation, nil)
		return nil
	}
	const timeFormat = "2006-01-02T15:04:05.000Z"
	info := sess.Describe()
	vapi.Output(w, invocation, vapi.NewStructure(sessionService+".info", map[string]string{
		"user":               info.UserName,
		"created_time":       info.LoginTime.UTC().Format(timeFormat),
		"last_accessed_time": info.LastActiveTime.UTC().Format(timeFormat),
	}))
	return nil
}
