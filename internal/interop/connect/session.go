package connect

import (
	"context"
	"fmt"
	"time"

	"github.com/vmware/govmomi"
	"github.com/vmware/govmomi/vapi/rest"
)

// Session is a login to an endpoint.
type Session struct {
	*govmomi.Client
	endpoint Endpoint
}

// Tidily returns a context for undoing something, which outlasts ctx by a little.
func Tidily(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
}

// With runs use while logged in, and logs out even if ctx has ended.
func (e Endpoint) With(ctx context.Context, use func(*Session) error) error {
	client, err := e.Login(ctx)
	if err != nil {
		return err
	}
	defer func() {
		ctx, cancel := Tidily(ctx)
		defer cancel()
		_ = client.Logout(ctx) // a session left behind expires
	}()
	return use(&Session{client, e})
}

// WithREST is With for the endpoint's REST API, which has logins of its own.
func (s *Session) WithREST(ctx context.Context, use func(*rest.Client) error) error {
	client := rest.NewClient(s.Client.Client)
	if err := client.Login(ctx, s.endpoint.URL.User); err != nil {
		return fmt.Errorf("logging in to the REST API of %s: %w", s.endpoint.URL.Host, err)
	}
	defer func() {
		ctx, cancel := Tidily(ctx)
		defer cancel()
		_ = client.Logout(ctx)
	}()
	return use(client)
}

// User returns the account's name as it was given.
func (s *Session) User() string { return s.endpoint.URL.User.Username() }
