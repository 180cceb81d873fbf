package server

import (
	"net/http"

	"github.com/vmware/govmomi/vim25/soap"

	"github.com/vauthz/vauthz/internal/backend"
	"github.com/vauthz/vauthz/lab"
)

// LabPath serves the whole state as a lab file. SOAP cannot tell a global
// permission from one on the root folder, and this can.
const LabPath = "/vauthz/lab"

// forAdministrators admits a SOAP login or a password, of a user with every
// privilege on the root folder. No audit waives that.
func (s *Server) forAdministrators(serve http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var proof backend.Proof
		if cookie, err := r.Cookie(soap.SessionCookieName); err == nil {
			proof.SOAPCookie = cookie.Value
		}
		if user, password, ok := r.BasicAuth(); ok {
			proof.Credentials = &backend.Credentials{User: user, Password: password}
		}
		switch caller := s.soap.Front().Caller(r, proof, r.URL.Path); {
		case caller == nil:
			w.Header().Set("WWW-Authenticate", `Basic realm="vauthz"`)
			http.Error(w, "log in first", http.StatusUnauthorized)
		case !caller.Subject().IsAdministrator():
			http.Error(w, "this takes the Admin role on the root folder", http.StatusForbidden)
		default:
			serve(w, r)
		}
	}
}

func (s *Server) serveLab(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/yaml")
	_, _ = w.Write(lab.FromState(s.State()).Marshal()) // a client that has gone needs no answer
}
