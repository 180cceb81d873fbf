package main

import (
	"context"
	"flag"
	"os"
	"time"

	"github.com/vauthz/vauthz/internal/interop/connect"
)

// endpointFlags name a running server.
type endpointFlags struct {
	url      string
	insecure bool
	timeout  time.Duration
	changes  bool // see connect.Endpoint
}

func (f *endpointFlags) declare(flags *flag.FlagSet, usage string) {
	flags.StringVar(&f.url, "url", "", usage)
	flags.BoolVar(&f.insecure, "k", false, "do not check the server's certificate [GOVC_INSECURE]")
	flags.DurationVar(&f.timeout, "timeout", connect.DefaultTimeout, "give up on a call to -url after this `time`")
}

// isGiven is for commands that always need an endpoint, and so take GOVC_URL.
func (f *endpointFlags) isGiven() bool { return f.url != "" || os.Getenv("GOVC_URL") != "" }

// withSession runs use while logged in to the endpoint. A signal cancels its context, and still logs out.
func (f *endpointFlags) withSession(ctx context.Context, use func(context.Context, *connect.Session) error) error {
	ctx, release := cancelOnSignal(ctx)
	defer release()
	endpoint, err := connect.FromEnv(f.url)
	if err != nil {
		return err
	}
	if f.timeout <= 0 {
		return usageError("-timeout must be positive")
	}
	endpoint.Insecure, endpoint.Timeout, endpoint.Changes = endpoint.Insecure || f.insecure, f.timeout, f.changes
	return endpoint.With(ctx, func(session *connect.Session) error { return use(ctx, session) })
}
