package soap

import (
	"io"
	"net/http"
	"time"

	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/quota"
)

const (
	maxRequestBytes = vapi.MaxBodyBytes
	// freeBodyBytes is how much of a body is read before the rest must fit the budget.
	freeBodyBytes = 4 << 10
	// uploadBytes is more than any endpoint keeps of a body. What is longer goes to a file.
	uploadBytes = maxRequestBytes + 1<<20
	// decodedCopies is how many times its size a body takes at an endpoint that does not say.
	decodedCopies = 8
)

// Metered has the request bodies of other endpoints count against the server's budget
// for calls in flight. Reading one may then wait for memory, or fail for want of it.
func (s *Server) Metered(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength < 0 || r.ContentLength > freeBodyBytes {
			body := s.meter(w, r)
			defer body.lease.Release()
			r = r.WithContext(r.Context()) // net/http goes by the type of its own request's body
			r.Body = body
		}
		next.ServeHTTP(w, r)
	})
}

// A meteredBody reserves memory for a whole body at once, so that it holds none while it waits.
type meteredBody struct {
	io.ReadCloser
	w      http.ResponseWriter
	lease  quota.Lease
	length int // at most
	copies int

	read     int
	reserved bool
}

// meter returns the request's body with its lease, which the caller must release.
func (s *Server) meter(w http.ResponseWriter, r *http.Request) *meteredBody {
	if body, ok := r.Body.(*meteredBody); ok {
		return body
	}
	body := &meteredBody{ReadCloser: r.Body, w: w, lease: s.budget.Lease(r.Context()), length: maxRequestBytes, copies: decodedCopies}
	if r.ContentLength >= 0 {
		body.length = int(min(r.ContentLength, maxRequestBytes))
	}
	return body
}

func (b *meteredBody) Read(p []byte) (int, error) {
	switch {
	case b.read > uploadBytes:
		b.lease.Release()
	case b.read > freeBodyBytes && !b.reserved:
		if err := b.lease.Reserve(b.length * b.copies); err != nil {
			return 0, err
		}
		b.reserved = true
	}
	n, err := b.lease.Transfer(b.ReadCloser.Read, p, b.cut)
	b.read += n
	return n, err
}

func (b *meteredBody) cut() { _ = http.NewResponseController(b.w).SetReadDeadline(time.Now()) }
