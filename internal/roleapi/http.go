package roleapi

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"runtime/debug"
	"strings"
)

// Limits that every API applies.
const (
	MaxBodyBytes  = 1 << 20
	MaxNameLength = 255
	MaxTextLength = 4096   // of a description and the like
	MaxRows       = 10_000 // of one kind: roles, groups, logins
)

func readBody(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, MaxBodyBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, fmt.Errorf("the request is larger than %d MiB", MaxBodyBytes>>20)
	}
	return body, err
}

// BearerToken returns the token in a request's Authorization header, if that is of the Bearer scheme.
func BearerToken(r *http.Request) (token string, ok bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return "", false
	}
	return strings.TrimSpace(token), true
}

// Reply is a whole response, so that a handler that fails has sent nothing.
type Reply struct {
	Status      int
	ContentType string
	Header      http.Header
	Body        []byte
}

// A Refusal is an error that the API has its own reply for.
type Refusal interface {
	error
	Reply() Reply
}

// Handler serves what answer returns. refuse words, in the API's way, a body that
// cannot be read (400) and any other error than a Refusal (500). Those errors are
// logged, without the query string, which may hold secrets.
func (env Env) Handler(
	answer func(r *http.Request, body []byte) (Reply, error), refuse func(status int, message string) Refusal,
) http.Handler {
	try := func(w http.ResponseWriter, r *http.Request) (_ Reply, err error) {
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
			}
		}()
		body, err := readBody(w, r)
		if err != nil {
			return Reply{}, refuse(http.StatusBadRequest, err.Error())
		}
		return answer(r, body)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		reply, err := try(w, r)
		if refusal, ok := errors.AsType[Refusal](err); ok {
			reply = refusal.Reply()
		} else if err != nil {
			env.Log.Error("failed", "method", r.Method, "path", r.URL.Path, "error", err)
			message := "internal error"
			if errors.Is(err, ErrNotSaved) {
				message = ErrNotSaved.Error()
			}
			reply = refuse(http.StatusInternalServerError, message).Reply()
		}
		reply.write(w)
	})
}

func (reply Reply) write(w http.ResponseWriter) {
	header := w.Header()
	maps.Copy(header, reply.Header)
	if reply.ContentType != "" {
		header.Set("Content-Type", reply.ContentType)
	}
	header.Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(reply.Status)
	_, _ = w.Write(reply.Body) // a client that has gone needs no answer
}
