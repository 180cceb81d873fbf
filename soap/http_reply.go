package soap

import (
	"context"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/vauthz/vauthz/internal/cork"
	"github.com/vauthz/vauthz/internal/quota"
)

// Every call may have a small buffer. A large one comes out of the budget.
type (
	smallBuffer [8 << 10]byte
	largeBuffer [128 << 10]byte
)

var (
	smallBuffers   = sync.Pool{New: func() any { return new(smallBuffer) }}
	largeBuffers   = sync.Pool{New: func() any { return new(largeBuffer) }}
	xmlContentType = []string{"text/xml; charset=utf-8"}
)

// A replyWriter sends a reply as it is encoded, in chunks if it outgrows its buffer.
type replyWriter struct {
	ctx         context.Context // the request's
	w           http.ResponseWriter
	lease       *quota.Lease
	status      int
	contentType []string

	large   *largeBuffer
	started bool
	failed  bool // a client that has gone needs no answer
}

// spill is a wire.Spill.
func (r *replyWriter) spill(full []byte) []byte {
	if r.large == nil && !r.started && r.lease.TryReserve(len(largeBuffer{})) {
		r.large = largeBuffers.Get().(*largeBuffer)
		return append(r.large[:0], full...)
	}
	r.send(full)
	return full[:0]
}

// finish sends the end of the reply, which is mostly the whole of it.
func (r *replyWriter) finish(rest []byte) {
	if !r.started && len(rest) == 0 {
		r.w.WriteHeader(http.StatusNoContent)
		return
	}
	if !r.started {
		r.w.Header()["Content-Length"] = []string{strconv.Itoa(len(rest))}
	}
	if r.send(rest); r.large != nil {
		largeBuffers.Put(r.large)
	}
}

func (r *replyWriter) send(part []byte) {
	if !r.started {
		r.started, r.w.Header()["Content-Type"] = true, r.contentType
		r.w.WriteHeader(r.status)
	}
	if w := r.w; !r.failed {
		_, err := r.lease.Transfer(r.write, part, func() { _ = http.NewResponseController(w).SetWriteDeadline(time.Now()) })
		r.failed = err != nil
	}
}

func (r *replyWriter) write(part []byte) (int, error) { return cork.Write(r.ctx, r.w.Write, part) }
