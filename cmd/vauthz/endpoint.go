package main

import (
	"context"
	"flag"

	"github.com/vauthz/vauthz/internal/interop/connect"
)

// endpointFlags name a running server.
type endpointFlags struct {
	url      string
	insecure bool
}

func (f *endpointFlags) declare(flags *flag.FlagSet, usage string) {
	flags.StringVar(&f.url, "url", "", usage)
	flags.BoolVar(&f.insecure, "k", false, "do not check the server's certificate [GOVC_INSECURE]")
}

// withSession runs use while logged in to the endpoint. A signal cancels its context, and still logs out.
func (f *endpointFlags) withSession(ctx context.Context, use func(context.Context, *connect.Session) error) error {
	ctx, release := cancelOnSignal(ctx)
	defer release()
	endpoint, err := connect.FromEnv(f.url)
	if err != nil {
		return err
	}
	endpoint.Insecure = endpoint.Insecure || f.insecure
	return endpoint.With(ctx, func(session *connect.Session) error { return use(ctx, session) })
}
