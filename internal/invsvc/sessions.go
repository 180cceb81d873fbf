package invsvc

import (
	"net/http"

	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// sessions carries the server's inventory sessions in one endpoint's cookie.
type sessions struct {
	front        backend.Authenticator
	cookie, path string
}

func (s sessions) token(r *http.Request) string {
	if cookie, err := r.Cookie(s.cookie); err == nil {
		return cookie.Value
	}
	return ""
}

// caller returns nil unless the request has a live session.
func (s sessions) caller(r *http.Request, action string) backend.Caller {
	return s.front.Caller(r, backend.AuthMethods{InventorySession: s.token(r)}, action)
}

// start logs the client in, in place of any session that it has.
func (s sessions) start(w http.ResponseWriter, r *http.Request, user, password string) (token string, refusal *wire.Fault) {
	if token, refusal = s.front.StartInventorySession(r, backend.Credentials{User: user, Password: password}); refusal == nil {
		s.end(r)
		s.setCookie(w, r, token)
	}
	return token, refusal
}

func (s sessions) setCookie(w http.ResponseWriter, r *http.Request, token string) {
	http.SetCookie(w, &http.Cookie{Name: s.cookie, Value: token, Path: s.path, HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteStrictMode})
}

func (s sessions) end(r *http.Request) { s.front.EndInventorySession(s.token(r)) }
