package main

import (
	"context"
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
			if endpoint.url == "" {
				return usageError("missing -url")
			}
			return endpoint.withSession(ctx, func(ctx context.Context, client *connect.Session) error {
				c, err := compareWith(ctx, client, users)
				if err != nil {
					return err
				}
				return answer(*asJSON, c, len(c.Disagreements) == 0, c.print)
			})
		}
	},
}

type comparison struct {
	Users         int                    `json:"users"`
	Entities      int                    `json:"entities"`
	Disagreements []compare.Disagreement `json:"disagreements"`
}

func compareWith(ctx context.Context, client *connect.Session, names []string) (*comparison, error) {
	l, err := importEndpoint(ctx, client)
	if err != nil {
		return nil, err
	}
	state, err := l.Build()
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		login, err := client.SessionManager.UserSession(ctx)
		if err != nil || login == nil {
			return nil, fmt.Errorf("the session has ended: %w", err)
		}
		if state.Account(authz.User(login.UserName)) == nil {
			names = append(names, login.UserName)
		}
		for _, account := range slices.DeleteFunc(state.Accounts(), func(a *authz.Account) bool { return a.Principal.Group }) {
			names = append(names, account.Principal.Name)
		}
	}
	c := &comparison{Users: len(names), Entities: state.Tree().Len(), Disagreements: []compare.Disagreement{}}
	defer showProgress("", 0)
	for i, name := range names {
		showProgress("users compared", i)
		found, err := compare.User(ctx, client.Client.Client, state, authz.User(name))
		if err != nil {
			return nil, err
		}
		c.Disagreements = append(c.Disagreements, found...)
	}
	return c, nil
}

func (c *comparison) print() {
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
	fmt.Printf("Users: %d. Entities: %d. Disagreements: %d.\n", c.Users, c.Entities, len(c.Disagreements))
}
