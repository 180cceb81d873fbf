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

// A dialect is a way to spell calls and their replies.
type dialect struct {
	name         string
	contentType  []string
	decodingCost func(body []byte) int
	response     func(c *call, s wire.Spill, dst []byte, response types.AnyType) []byte
	fault        func(s wire.Spill, dst []byte, version wire.Version, f *wire.Fault) []byte
}

func (s *Server) soapEndpoint(namespace string, answer func(*call) (types.AnyType, error)) http.HandlerFunc {
	soap := &dialect{
		name: "SOAP", contentType: xmlContentType, decodingCost: wire.DecodingCost, fault: wire.Spill.Fault,
		response: func(c *call, s wire.Spill, dst []byte, response types.AnyType) []byte {
			return s.Response(dst, c.version, namespace, c.Method, response)
		},
	}
	return func(w http.ResponseWriter, r *http.Request) {
		if s.sendInjectedStatus(w) {
			return
		}
		c, body := s.newCall(w, r, wire.ClientVersion(r.Header.Get("Soapaction")))
		defer c.lease.Release()

		var response types.AnyType
		err := c.readRequest(soap, body, c.decodeSOAP)
		if err == nil {
			response, err = answer(c)
		}
		c.setSessionCookie(w, r)
		c.writeReply(soap, w, response, err)
	}
}

func (c *call) decodeSOAP(envelope []byte) (wire.Request, error) {
	request, err := wire.Decode(envelope)
	if err == nil && c.server.checks.IsOn() {
		c.origin.operationID = wire.OperationID(envelope)
	}
	if _, ok := request.Body.(*types.LoginByToken); ok {
		c.origin.offeredToken = bytes.Clone(envelope)
	}
	return request, err
}

// sendInjectedStatus answers with the simulator's StatusSDK, if a test has set it.
func (s *Server) sendInjectedStatus(w http.ResponseWriter) (sent bool) {
	if s.backend != nil {
		if status := s.backend.TakeStatus(); status != http.StatusOK {
			w.WriteHeader(status)
			return true
		}
	}
	return false
}

// newCall starts the call of a client that knows a version. The caller must release its lease.
func (s *Server) newCall(w http.ResponseWriter, r *http.Request, version wire.Version) (*call, *meteredBody) {
	body := s.meter(w, r)
	c := &call{server: s, origin: originOf(r), lease: &body.lease}
	c.version = min(version, wire.Newest(s.engine.State().APIVersion()))
	c.origin.suspendWriteTimeout = func() func() { return suspendWriteTimeout(w) }
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		c.origin.sessionToken = cookie.Value
	}
	return c, body
}

func (c *call) setSessionCookie(w http.ResponseWriter, r *http.Request) {
	if c.started != nil {
		http.SetCookie(w, &http.Cookie{Name: sessionCookie, Value: c.started.Token, Quoted: true, Path: "/", HttpOnly: true, Secure: r.TLS != nil})
	}
}

// readRequest decodes the request. Its text is not kept: the call may be a long poll.
func (c *call) readRequest(d *dialect, body *meteredBody, decode func([]byte) (wire.Request, error)) error {
	buffer := smallBuffers.Get().(*smallBuffer)
	defer smallBuffers.Put(buffer)
	body.copies = 3 // as the buffer doubles
	source, text := http.MaxBytesReader(body.w, body, maxRequestBytes), bytes.NewBuffer(buffer[:0])
	_, err := text.ReadFrom(source)
	if isOverBudget(err) { // a client that is still sending would miss the fault
		_, _ = io.CopyN(io.Discard, body.ReadCloser, maxRequestBytes)
	}
	if err == nil {
		err = c.lease.Settle(text.Cap())
	}
	if err == nil {
		err = c.lease.Reserve(d.decodingCost(text.Bytes()))
	}
	if err == nil {
		c.Request, err = decode(text.Bytes())
	}
	switch _, tooLarge := errors.AsType[*http.MaxBytesError](err); {
	case tooLarge:
		return wire.Faultf(new(types.InvalidRequest), "The request is larger than %d MiB.", maxRequestBytes>>20)
	case isOverBudget(err):
		return err
	case err != nil:
		return wire.Malformed(d.name, text.Bytes(), err)
	case c.origin.offeredToken != nil:
		return nil
	}
	return c.lease.Settle(len(c.Method) + wire.Footprint(c.Body))
}

// writeReply sends the response, or the fault for err. While the client reads, the call holds nothing else.
func (c *call) writeReply(d *dialect, w http.ResponseWriter, response types.AnyType, err error) {
	c.Body, c.origin.offeredToken = nil, nil
	if err == nil {
		if err = c.lease.Settle(wire.Footprint(response)); err != nil {
			err = wire.SystemError("the call ran, but its reply is dropped: " + err.Error())
		}
	}
	buffer := smallBuffers.Get().(*smallBuffer)
	defer smallBuffers.Put(buffer)
	reply := &replyWriter{ctx: c.origin.ctx, w: w, lease: c.lease, status: http.StatusOK, contentType: d.contentType}
	if err == nil {
		reply.finish(d.response(c, reply.spill, buffer[:0], response))
		return
	}
	fault := c.FaultFor(asFault(err))
	if err := c.lease.Settle(wire.Footprint(fault)); err != nil { // it may quote a huge request
		fault = wire.SystemError(err.Error())
	}
	reply.status = http.StatusInternalServerError
	reply.finish(d.fault(reply.spill, buffer[:0], c.version, fault))
}

func suspendWriteTimeout(w http.ResponseWriter) (resume func()) {
	const timeToWrite = 2 * time.Minute
	controller := http.NewResponseController(w)
	_ = controller.SetWriteDeadline(time.Time{}) // a writer without deadlines has none to lift
	return func() { _ = controller.SetWriteDeadline(time.Now().Add(timeToWrite)) }
}
