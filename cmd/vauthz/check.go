package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/interop/connect"
	"github.com/vauthz/vauthz/internal/interop/readiness"
	"github.com/vauthz/vauthz/internal/naming"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

var checkCommand = &command{
	name:     "check",
	synopsis: "[SOURCE] -user U -profile NAME|FILE [-json] [-junit OUT] [-emit] [PATH...] | -list",
	summary:  "say whether an account is ready for a product, and what mends it",
	help: `
Checks a user against what a product asks for. FILE is a recording, a lab's expect
entries or a list of privileges. PATHs are the objects that the product will use;
a row for which none is given is named, and does not fail the check. With -url the
verdicts are the endpoint's own. Exits 0 if the user is ready, 1 if not.
` + sourceHelp + `

Example:
  vauthz check -list
  vauthz check -user alice -profile vsphere-csi /DC0/datastore/LocalDS_0 /DC0/vm/DC0_H0_VM0`,
	prepare: func(flags *flag.FlagSet) action {
		c := &checker{source: declareSource(flags), asJSON: declareJSON(flags), junit: declareJUnit(flags)}
		flags.StringVar(&c.user, "user", "", "the `user` to check")
		flags.StringVar(&c.profile, "profile", "", "a built-in profile's `name`, or a file")
		flags.BoolVar(&c.list, "list", false, "list the built-in profiles")
		flags.BoolVar(&c.emit, "emit", false, "write the profile as a lab, less what the user holds; the user need not exist")
		return c.run
	},
}

type checker struct {
	source        *sourceFlags
	user, profile string
	list, emit    bool
	asJSON        *bool
	junit         *string
}

func (c *checker) run(ctx context.Context, paths []string) error {
	switch {
	case c.list:
		return cmp.Or(expectArgs(paths), answer(*c.asJSON, readiness.Profiles(), true, printProfiles))
	case c.profile == "":
		return usageError("missing -profile; -list shows the built-in ones")
	case c.user == "":
		return usageError("missing -user")
	case c.emit && (*c.asJSON || *c.junit != ""):
		return usageError("-emit excludes -json and -junit")
	}
	profile, err := c.findProfile()
	if err = cmp.Or(err, c.source.check()); err != nil {
		return err
	}
	q := readiness.Question{Profile: profile}
	if c.source.endpoint.url == "" {
		if q.State, err = c.source.load(ctx); err != nil {
			return err
		}
		return c.answer(q, paths)
	}
	return c.source.endpoint.withSession(ctx, func(ctx context.Context, session *connect.Session) error {
		site, err := fetchSite(ctx, session, c.user)
		if err != nil {
			return err
		}
		if q.State, err = site.Lab.Build(); err != nil {
			return err
		}
		q.GlobalsUnknown = !site.KnowsGlobals
		q.Ask = func(entities []*entity.Entity) (map[*entity.Entity][]string, error) {
			held := map[*entity.Entity][]string{}
			for h, err := range session.Holdings(ctx, q.State.Canonical(authz.User(c.user)).Name, entities) {
				if err = cmp.Or(err, h.Refusal); err != nil {
					return nil, err
				}
				held[h.Entity] = h.Privileges
			}
			return held, nil
		}
		return c.answer(q, paths)
	})
}

func (c *checker) findProfile() (readiness.Profile, error) {
	var names []string
	for _, p := range readiness.Profiles() {
		if names = append(names, p.Name); p.Name == c.profile {
			return p, nil
		}
	}
	if _, err := os.Stat(c.profile); errors.Is(err, os.ErrNotExist) {
		return readiness.Profile{}, fmt.Errorf("%s is neither a profile nor a file%s", spelling.Quote(c.profile), spelling.Hint(c.profile, slices.Values(names)))
	}
	return readiness.ReadProfile(c.profile, c.user)
}

func (c *checker) answer(q readiness.Question, paths []string) (err error) {
	// An import has only the accounts that permissions lead to.
	if user := authz.User(c.user); q.State.Account(user) == nil && (c.emit || q.Ask != nil) {
		if q.State, err = q.State.Edit(func(tx *authz.Tx) error { return tx.AddAccount(user) }); err != nil {
			return err
		}
	}
	account, err := naming.User(q.State, c.user)
	if err != nil {
		return err
	}
	q.User = account.Principal
	for _, path := range paths {
		e, err := naming.Entity(q.State, path)
		if err != nil {
			return err
		}
		if !authz.IsGlobal(e) { // which is always checked
			q.Objects = append(q.Objects, e)
		}
	}
	if c.emit {
		l, err := q.Lab()
		if err == nil {
			_, err = os.Stdout.Write(l.Marshal())
		}
		return err
	}
	a, err := q.Check()
	if err == nil && *c.junit != "" {
		err = writeJUnit(*c.junit, readinessCases(a))
	}
	if err != nil {
		return err
	}
	return answer(*c.asJSON, a, a.Ready, func() { fmt.Print(a) })
}

func printProfiles() {
	for _, p := range readiness.Profiles() {
		fmt.Printf("%-20s %s (%s)\n%20s %s\n", p.Name, p.Product, p.Date, "", p.Source)
	}
}

func readinessCases(a *readiness.Answer) (cases []junitCase) {
	for _, f := range a.Findings {
		c := junitCase{Name: spelling.Some(f.Privileges) + " " + f.Place(), Class: a.Profile.Name}
		if note := (&junitNote{f.Reason, strings.Join(f.Privileges, "\n")}); f.Fails() {
			c.Failure = note
		} else if f.Status != readiness.Held {
			c.Skipped = note
		}
		cases = append(cases, c)
	}
	for _, row := range a.Unplaced {
		cases = append(cases, junitCase{Name: row.Role + " on " + cmp.Or(row.Path, row.Objects), Class: a.Profile.Name, Skipped: &junitNote{Message: row.Place()}})
	}
	return cases
}
