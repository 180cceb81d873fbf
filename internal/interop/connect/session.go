package connect

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/vmware/govmomi"
	"github.com/vmware/govmomi/session"
	"github.com/vmware/govmomi/session/cache"
	"github.com/vmware/govmomi/vapi/rest"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/soap"
)

// Session is a login to an endpoint.
type Session struct {
	*govmomi.Client
	// IsGovcs says that it is one that govc has saved, and so not ours to end.
	IsGovcs  bool
	endpoint Endpoint
}

// Tidily returns a context for undoing something, which outlasts ctx by a little.
func Tidily(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
}

// With runs use while logged in, and logs out even if ctx has ended.
func (e Endpoint) With(ctx context.Context, use func(*Session) error) error {
	s, err := e.login(ctx)
	if err != nil && soap.IsCertificateUntrusted(err) {
		err = fmt.Errorf("%w\nTrust it with GOVC_TLS_CA_CERTS, or skip the check with -k or GOVC_INSECURE=true", err)
	}
	if s != nil && !s.IsGovcs {
		defer func() {
			ctx, cancel := Tidily(ctx)
			defer cancel()
			_ = s.Logout(ctx) // a session left behind expires
		}()
	}
	if err != nil {
		return err
	}
	return use(s)
}

// saved finds the session that govc has, as after `govc session.login`. A password comes first.
func (e Endpoint) saved(ctx context.Context, client cache.Client) bool {
	password, _ := e.URL.User.Password()
	if persist := strings.ToLower(os.Getenv("GOVC_PERSIST_SESSION")); password != "" || persist == "0" || persist == "false" {
		return false
	}
	found, err := (&cache.Session{URL: e.URL, Insecure: e.Insecure}).Load(ctx, client, e.configure)
	return found && err == nil
}

// login returns a session with its error if the server may have started one.
func (e Endpoint) login(ctx context.Context) (_ *Session, err error) {
	vim := new(vim25.Client)
	isGovcs := e.saved(ctx, vim)
	if !isGovcs {
		transport := soap.NewClient(e.URL, e.Insecure)
		if err := e.configure(transport); err != nil {
			return nil, err
		}
		if vim, err = vim25.NewClient(ctx, transport); err != nil {
			return nil, err
		}
	}
	if os.Getenv("GOVC_VIM_VERSION") == "-" {
		if err := vim.UseServiceVersion(); err != nil {
			return nil, err
		}
	}
	if vim.ServiceContent.SessionManager == nil {
		return nil, fmt.Errorf("%s has no SessionManager, so it is no vSphere endpoint", e.URL.Host)
	}
	s := &Session{&govmomi.Client{Client: vim, SessionManager: session.NewManager(vim)}, isGovcs, e}
	if isGovcs {
		return s, nil
	}
	// A signal waits for the reply, without which the session could not be ended.
	unhurried, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(2*time.Second, cancel) })()
	if err := s.Login(unhurried, e.URL.User); err != nil {
		return nil, fmt.Errorf("logging in to %s as %s: %w", e.URL.Host, s.User(), err)
	}
	return s, ctx.Err()
}

// WithREST is With for the endpoint's REST API, which has logins of its own.
func (s *Session) WithREST(ctx context.Context, use func(*rest.Client) error) error {
	client := rest.NewClient(s.Client.Client)
	s.endpoint.makePatient(client.Client)
	if saved := new(rest.Client); s.endpoint.saved(ctx, saved) {
		return use(saved)
	}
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
