package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/interop/compare"
	"github.com/vauthz/vauthz/internal/interop/connect"
)

var compareCommand = &command{
	name:     "compare",
	synopsis: "-url URL [-user U]... [-json]",
	summary:  "check vauthz's answers against a vCenter's own",
	help: `
Imports an endpoint with read-only calls, asks it what each user holds on each
entity (FetchUserPrivilegeOnEntities), and prints where vauthz would answer
otherwise, and why. Log in as someone who can read everything. Exits 1 on a disagreement.

Example:
  vauthz compare -url https://vcenter.example.com/sdk -user alice@example.com`,
	prepare: func(flags *flag.FlagSet) action {
		var endpoint endpointFlags
		var users repeated
		endpoint.declare(flags, "the vSphere endpoint's `URL`")
		flags.Var(&users, "user", "ask about this `user` only (repeatable); otherwise about all that the import finds, and yourself")
		asJSON := declareJSON(flags)
		return func(ctx context.Context, args []string) error {
			if err := expectArgs(args); err != nil {
				return err
			}
			if !endpoint.isGiven() {
				return usageError("missing -url")
			}
			return endpoint.withSession(ctx, func(ctx context.Context, client *connect.Session) error {
				c, err := compareWith(ctx, client, users)
				if err != nil {
					return err
				}
				return answer(*asJSON, c, len(c.Disagreements) == 0, func() { printComparison(c) })
			})
		}
	},
}

func compareWith(ctx context.Context, session *connect.Session, named []string) (*compare.Comparison, error) {
	site, err := importEndpoint(ctx, session, named...)
	if err != nil {
		return nil, err
	}
	state, err := site.Lab.Build()
	if err != nil {
		return nil, err
	}
	names := named
	if len(named) == 0 {
		login, err := session.SessionManager.UserSession(ctx)
		if err != nil || login == nil {
			return nil, cmp.Or(err, errors.New("the session has ended"))
		}
		if state.Account(authz.User(login.UserName)) == nil {
			names = append(names, login.UserName)
		}
		for _, account := range slices.DeleteFunc(state.Accounts(), func(a *authz.Account) bool { return a.Principal.Group }) {
			names = append(names, account.Principal.Name)
		}
	}
	var shown progress
	defer shown.clear()
	c := compare.New(session, site, state)
	for i, name := range names {
		stage := fmt.Sprintf("entities compared for user %d of %d", i+1, len(names))
		err := c.AddUser(ctx, name, func(done int) { shown.update(stage, done) })
		if _, unknown := errors.AsType[compare.UnknownUserError](err); unknown && len(named) == 0 {
			c.Notes = append(c.Notes, err.Error())
		} else if err != nil {
			return nil, err
		}
	}
	return c, nil
}

func printComparison(c *compare.Comparison) {
	const shown = 4
	for _, d := range c.Disagreements {
		fmt.Printf("%s on %s\n", d.User, d.Entity)
		for i, privileges := range [][]string{d.OnlyTheirs, d.OnlyOurs} {
			if len(privileges) > 0 {
				fmt.Printf("  only %s grants (%d): %s\n", []string{"the endpoint", "vauthz"}[i], len(privileges),
					strings.Join(privileges[:min(shown, len(privileges))], ", "))
			}
		}
		fmt.Printf("  vauthz's reason: %s\n", d.Reason)
	}
	for _, note := range c.Notes {
		fmt.Println("Note:", note)
	}
	fmt.Printf("Users: %d. Entities: %d. Disagreements: %d.\n", c.Users, c.Entities, len(c.Disagreements))
	fmt.Printf("\nFor a bug report. From here on, nothing names your site.\nvauthz %s\n%s", buildVersion(), c.Report)
}
