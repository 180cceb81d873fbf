package invsvc

import (
	"crypto/sha256"
	"crypto/subtle"
	_ "embed" // for the page
	"encoding/hex"
	"errors"
	"fmt"
	"html/template"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// This file has the Managed Object Browser's side of HTTP: the login, the nonce and the form.

const (
	mobPath    = "/invsvc/mob3"
	nonceField = "vmware-session-nonce"
)

//go:embed mob.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// A page is a method's form, and after a POST its result.
type page struct {
	Method, Field, Nonce string
	Result               *result
}

func (p page) send(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = pageTemplate.Execute(w, p) // a client that has gone needs no answer
}

// asPage lets nothing run in a page, which shares the console's origin.
func asPage(serve http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'none'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		serve(w, r)
	}
}

// nonceOf is known only to whoever has the token, and does not give it away.
func nonceOf(token string) string {
	sum := sha256.Sum256([]byte(nonceField + token))
	return hex.EncodeToString(sum[:16])
}

type mob struct{ sessions }

// methodOf returns the method that the address names, or answers that there is none.
func methodOf(w http.ResponseWriter, r *http.Request) (name string, ok bool) {
	query := r.URL.Query()
	name = query.Get("method")
	if _, ok := mobMethods[name]; ok && query.Get("moid") == authorizationService.Value {
		return name, true
	}
	http.Error(w, "There are pages only for moid="+authorizationService.Value+", with one of these as method:\n"+
		strings.Join(slices.Sorted(maps.Keys(mobMethods)), "\n"), http.StatusNotFound)
	return "", false
}

func challenge(w http.ResponseWriter, text string) {
	w.Header().Set("WWW-Authenticate", `Basic realm="vauthz", charset="UTF-8"`)
	http.Error(w, text, http.StatusUnauthorized)
}

func (m mob) show(w http.ResponseWriter, r *http.Request) {
	if name, ok := methodOf(w, r); ok {
		if token, ok := m.logIn(w, r, name); ok {
			page{Method: name, Field: mobMethods[name].field, Nonce: nonceOf(token)}.send(w)
		}
	}
}

// logIn returns the token of a session, or answers why there is none. Clients send their
// password with every page, so a user's live session goes on, and its nonce with it.
func (m mob) logIn(w http.ResponseWriter, r *http.Request, action string) (token string, ok bool) {
	user, password, offered := r.BasicAuth()
	if c := m.caller(r, action); c != nil && (!offered || isUser(c, user)) {
		m.setCookie(w, r, m.token(r))
		return m.token(r), true
	}
	if !offered {
		challenge(w, "Log in with a user name and password.")
		return "", false
	}
	token, refusal := m.start(w, r, user, password)
	if refusal == nil {
		return token, true
	}
	switch refusal.Detail.(type) {
	case *types.InvalidLogin:
		challenge(w, refusal.Message)
	case *types.NoPermission:
		http.Error(w, refusal.Message, http.StatusForbidden)
	default:
		http.Error(w, refusal.Message, http.StatusServiceUnavailable)
	}
	return "", false
}

func isUser(c backend.Caller, name string) bool {
	account := c.Subject().State().Account(authz.User(name))
	return account != nil && account.Key == c.Subject().Account().Key
}

func (m mob) invoke(w http.ResponseWriter, r *http.Request) {
	name, ok := methodOf(w, r)
	if !ok {
		return
	}
	c := m.caller(r, name)
	if c == nil {
		challenge(w, "There is no session. GET this page first, then send its cookie and its nonce.")
		return
	}
	r.Body = http.MaxBytesReader(w, r.Body, vapi.MaxBodyBytes)
	err, nonce := r.ParseForm(), nonceOf(m.token(r))
	switch _, tooLarge := errors.AsType[*http.MaxBytesError](err); {
	case tooLarge:
		http.Error(w, fmt.Sprintf("The request is larger than %d MiB.", vapi.MaxBodyBytes>>20), http.StatusRequestEntityTooLarge)
	case err != nil:
		http.Error(w, fmt.Sprintf("The form could not be read: %.200v", err), http.StatusBadRequest)
	case subtle.ConstantTimeCompare([]byte(r.PostForm.Get(nonceField)), []byte(nonce)) != 1:
		http.Error(w, "The form lacks this session's "+nonceField+".", http.StatusForbidden)
	default:
		method := mobMethods[name]
		page{name, method.field, nonce, method.invoke(c, r.PostForm[method.field])}.send(w)
	}
}

// logOut succeeds without a session too: one client sends no cookie here.
func (m mob) logOut(w http.ResponseWriter, r *http.Request) {
	m.end(r)
	_, _ = fmt.Fprintln(w, "Logged out.") // a client that has gone needs no answer
}
