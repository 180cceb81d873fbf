// Package vapi writes replies in the form of vCenter's REST API, and of its JSON-RPC twin.
package vapi

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strings"
)

// SessionHeader carries a REST session. A cookie of this name does too.
const SessionHeader = "vmware-api-session-id"

// IsOld tells /rest, which wraps every value and answers 200, from /api.
func IsOld(r *http.Request) bool { return strings.HasPrefix(r.URL.Path, "/rest") }

// Reply sends a value.
func Reply[T any](w http.ResponseWriter, r *http.Request, status int, value T) {
	if IsOld(r) {
		writeJSON(w, http.StatusOK, map[string]T{"value": value})
	} else {
		writeJSON(w, status, value)
	}
}

// Unauthenticated refuses a request that has no login.
func Unauthenticated(w http.ResponseWriter, r *http.Request) {
	ErrUnauthenticated.Send(w, r)
}

const errorPrefix = "com.vmware.vapi.std.errors."

type message struct {
	ID   string   `json:"id"`
	Text string   `json:"default_message"`
	Args []string `json:"args"`
}

func newMessage(kind, text string) message { return message{"vauthz." + kind, text, []string{}} }

// Error sends one of the standard errors, such as not_found.
func Error(w http.ResponseWriter, r *http.Request, status int, kind, text string) {
	(&Refusal{Status: status, Kind: kind, Text: text}).Send(w, r)
}

// Send writes the error in the form that the request's path calls for.
func (r *Refusal) Send(w http.ResponseWriter, request *http.Request) {
	type detail struct {
		Kind     string    `json:"error_type"`
		Messages []message `json:"messages"`
	}
	m := newMessage(r.Kind, r.Text)
	m.ID, m.Args = cmp.Or(r.MessageID, m.ID), append(m.Args, r.Args...)
	d := detail{strings.ToUpper(r.Kind), []message{m}}
	if !IsOld(request) {
		writeJSON(w, r.Status, d)
		return
	}
	writeJSON(w, r.Status, struct {
		Type  string `json:"type"`
		Value detail `json:"value"`
	}{errorPrefix + r.Kind, d})
}

func writeJSON[T any](w http.ResponseWriter, status int, value T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // a client that has gone needs no answer
}
