// Package live finds out, from vCenter's own privilege recorder, what a command needs there.
package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/vmware/govmomi/vapi/rest"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/activity/record"
	"github.com/vauthz/vauthz/internal/interop/connect"
)

// Take is one recording.
type Take struct {
	Session *connect.Session
	// Site is the endpoint as it was imported before.
	Site *authz.State
	// As is the account that the command logs in as, or empty for the session's.
	As string
	// Enable allows the recorder to be switched on for the while.
	Enable bool
	// Run runs the command.
	Run func() error
}

// Findings are the command's checks.
type Findings struct {
	Checks   []record.ListedCheck
	Warnings []string
	// Unplaced has the checks on objects that are nowhere to be found. A role without them is short.
	Unplaced []string
}

// Record runs the command, and returns its checks. Whatever happens, it puts back the options that it changed.
func (t Take) Record(ctx context.Context) (_ *Findings, err error) {
	if _, err := t.latest(ctx); err != nil { // before anything is changed
		return nil, err
	}
	restore, err := t.switchOn(ctx)
	defer func() { err = errors.Join(err, restore()) }()
	if err != nil {
		return nil, err
	}
	watch, err := startWatch(ctx, t.Session.Client.Client, t.Site.Tree())
	if err != nil {
		return nil, fmt.Errorf("watching the inventory: %w", err)
	}
	defer func() { _ = watch.stop() }() // on an earlier error, which says more
	logins, err := t.noteSessions(ctx)
	if err != nil {
		return nil, err
	}
	var between span
	if between.from, err = t.latest(ctx); err != nil {
		return nil, err
	}
	if err := t.Run(); err != nil {
		return nil, err
	}
	if between.to, err = t.latest(ctx); err != nil {
		return nil, err
	}
	if err := watch.stop(); err != nil {
		return nil, fmt.Errorf("watching the inventory: %w", err)
	}
	findings := new(Findings)
	var items []item
	err = t.Session.WithREST(ctx, func(client *rest.Client) (err error) {
		items, findings.Warnings, err = logins.commandsChecks(ctx, recorder{client, between})
		return err
	})
	if err != nil {
		return nil, err
	}
	if len(items) == 0 {
		return nil, fmt.Errorf("the recorder has no check by %s; if the command logs in as another account, name that with -as", cmp.Or(t.As, logins.own.UserName))
	}
	watch.place(items, t.Session.ServiceContent, findings)
	return findings, nil
}

// latest logs in each time, since a REST session would not outlast a long command.
func (t Take) latest(ctx context.Context) (marker string, err error) {
	err = t.Session.WithREST(ctx, func(client *rest.Client) (err error) {
		marker, err = recorder{client: client}.latest(ctx)
		return err
	})
	return marker, err
}
