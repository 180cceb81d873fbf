package connect

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/vmware/govmomi/vim25/soap"
)

// pauses come before each further attempt.
var pauses = []time.Duration{200 * time.Millisecond, time.Second}

// A patient transport gives each call a time limit, and repeats one that fails in passing.
type patient struct {
	next http.RoundTripper
	Endpoint
}

func (e Endpoint) makePatient(client *soap.Client) {
	client.Transport = patient{client.DefaultTransport(), e}
}

func (p patient) RoundTrip(request *http.Request) (*http.Response, error) {
	var body []byte
	if request.Body != nil {
		var err error
		if body, err = io.ReadAll(request.Body); errors.Join(err, request.Body.Close()) != nil {
			return nil, err
		}
	}
	for attempt := 0; ; attempt++ {
		response, err := p.try(request, body)
		if attempt == len(pauses) || !p.isPassing(response, err) {
			return response, err
		}
		select {
		case <-request.Context().Done():
			return nil, context.Cause(request.Context())
		case <-time.After(pauses[attempt]):
		}
	}
}

var errTimeout = errors.New("no answer in time")

// try reads the whole reply, so that one that breaks off counts as a failure here.
func (p patient) try(request *http.Request, body []byte) (*http.Response, error) {
	ctx, cancel := context.WithTimeoutCause(request.Context(), p.Timeout, errTimeout)
	defer cancel()
	request = request.Clone(ctx)
	if request.Body, request.ContentLength = http.NoBody, int64(len(body)); len(body) > 0 {
		request.Body = io.NopCloser(bytes.NewReader(body))
	}
	response, err := p.next.RoundTrip(request)
	if err == nil {
		var reply []byte
		reply, err = io.ReadAll(response.Body)
		_ = response.Body.Close()
		response.Body = io.NopCloser(bytes.NewReader(reply))
	}
	switch {
	case err == nil:
		return response, nil
	case errors.Is(context.Cause(ctx), errTimeout):
		return nil, fmt.Errorf("%w (%v); -timeout allows more", errTimeout, p.Timeout)
	}
	return nil, err
}

func (p patient) isPassing(response *http.Response, err error) bool {
	if err == nil {
		status := response.StatusCode
		return status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests ||
			!p.Changes && (status == http.StatusBadGateway || status == http.StatusGatewayTimeout)
	}
	broken, isBroken := errors.AsType[*net.OpError](err)
	return isBroken && broken.Op == "dial" || !p.Changes && (isBroken || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF))
}
