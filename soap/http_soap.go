package soap

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

const sessionCookie = "vmware_soap_session"

func originOf(r *http.Request) origin {
	address, _, _ := net.SplitHostPort(r.RemoteAddr)
	return origin{ctx: r.Context(), address: address, userAgent: r.UserAgent(), host: r.Host, operationID: r.Header.Get("Vapi-Ctx-Opid")}
}

func (s *Server) soapEndpoint(namespace string, answer func(*call) (types.AnyType, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if s.backend != nil {
			if status := s.backend.TakeStatus(); status != http.StatusOK {
				w.WriteHeader(status)
				return
			}
		}
		c := &call{server: s, origin: originOf(r)}
		c.version = min(wire.ClientVersion(r.Header.Get("Soapaction")), wire.Newest(s.engine.State().APIVersion()))
		c.origin.suspendWriteTimeout = func() func() { return suspendWriteTimeout(w) }
		if cookie, err := r.Cookie(sessionCookie); err == nil {
			c.origin.sessionToken = cookie.Value
		}
		body := s.meter(w, r)
		c.lease = &body.lease
		defer c.lease.Release()

		var response types.AnyType
		err := c.readSOAP(body)
		if err == nil {
			response, err = answer(c)
		}
		if c.started != nil {
			http.SetCookie(w, &http.Cookie{Name: sessionCookie, Value: c.started.Token, Quoted: true, Path: "/", HttpOnly: true, Secure: r.TLS != nil})
		}

		c.writeSOAP(w, namespace, response, err)
	}
}

// readSOAP decodes the request. Its envelope is not kept: the call may be a long poll.
func (c *call) readSOAP(body *meteredBody) error {
	buffer := smallBuffers.Get().(*smallBuffer)
	defer smallBuffers.Put(buffer)
	body.copies = 3 // as the buffer doubles
	source, envelope := http.MaxBytesReader(body.w, body, maxRequestBytes), bytes.NewBuffer(buffer[:0])
	_, err := envelope.ReadFrom(source)
	if isOverBudget(err) { // a client that is still sending would miss the fault
		_, _ = io.CopyN(io.Discard, body.ReadCloser, maxRequestBytes)
	}
	if err == nil {
		err = c.lease.Settle(envelope.Cap())
	}
	if err == nil {
		err = c.lease.Reserve(wire.DecodingCost(envelope.Bytes()))
	}
	if err == nil {
		c.Request, err = wire.Decode(envelope.Bytes())
	}
	switch _, tooLarge := errors.AsType[*http.MaxBytesError](err); {
	case tooLarge:
		return wire.Faultf(new(types.InvalidRequest), "The request is larger than %d MiB.", maxRequestBytes>>20)
	case isOverBudget(err):
		return err
	case err != nil:
		return wire.Faultf(new(types.InvalidRequest), "Malformed SOAP request: %v", err)
	}
	if c.server.checks.IsOn() {
		c.origin.operationID = wire.OperationID(envelope.Bytes())
	}
	if _, ok := c.Body.(*types.LoginByToken); ok {
		c.origin.offeredToken = bytes.Clone(envelope.Bytes())
		return nil
	}
	return c.lease.Settle(len(c.Method) + wire.Footprint(c.Body))
}

// writeSOAP sends the response, or the fault for err. While the client reads, the call holds nothing else.
func (c *call) writeSOAP(w http.ResponseWriter, namespace string, response types.AnyType, err error) {
	c.Body, c.origin.offeredToken = nil, nil
	if err == nil {
		if err = c.lease.Settle(wire.Footprint(response)); err != nil {
			err = wire.SystemError("the call ran, but its reply is dropped: " + err.Error())
		}
	}
	buffer := smallBuffers.Get().(*smallBuffer)
	defer smallBuffers.Put(buffer)
	reply := &replyWriter{w: w, lease: c.lease, status: http.StatusOK}
	if err == nil {
		reply.finish(wire.Spill(reply.spill).Response(buffer[:0], c.version, namespace, c.Method, response))
		return
	}
	fault := c.FaultFor(asFault(err))
	if err := c.lease.Settle(wire.Footprint(fault)); err != nil { // it may quote a huge request
		fault = wire.SystemError(err.Error())
	}
	reply.status = http.StatusInternalServerError
	reply.finish(wire.Spill(reply.spill).Fault(buffer[:0], c.version, fault))
}

func suspendWriteTimeout(w http.ResponseWriter) (resume func()) {
	const timeToWrite = 2 * time.Minute
	controller := http.NewResponseController(w)
	_ = controller.SetWriteDeadline(time.Time{}) // a writer without deadlines has none to lift
	return func() { _ = controller.SetWriteDeadline(time.Now().Add(timeToWrite)) }
}
