// Package compare checks vauthz's answers against those of a vSphere endpoint.
package compare

import (
	"context"
	"fmt"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/internal/interop/connect"
	"github.com/vauthz/vauthz/internal/interop/importer"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

// Disagreement is one user and entity on which the two differ.
type Disagreement struct {
	User       string   `json:"user"`
	Entity     string   `json:"entity"`
	OnlyTheirs []string `json:"onlyTheirs,omitempty"`
	OnlyOurs   []string `json:"onlyOurs,omitempty"`
	// Reason is vauthz's, for the first privilege at issue.
	Reason string `json:"reason"`
}

// Comparison gathers what the users compared so far have shown.
type Comparison struct {
	Users         int            `json:"users"`
	Entities      int            `json:"entities"`
	Disagreements []Disagreement `json:"disagreements"`
	// Notes have what differs everywhere, and what could not be compared.
	Notes  []string `json:"notes,omitempty"`
	Report Report   `json:"report"`

	session *connect.Session
	site    *importer.Result
	state   *authz.State
	gone    map[*entity.Entity]bool
}

// New prepares to compare an endpoint with the state that its import builds.
func New(session *connect.Session, site *importer.Result, state *authz.State) *Comparison {
	c := &Comparison{Entities: state.Tree().Len(), Disagreements: []Disagreement{}, session: session, site: site, state: state, gone: map[*entity.Entity]bool{}}
	c.Report = newReport(session.ServiceContent.About, len(site.Catalogue))
	lacking := without(state.Role(authz.Admin).Privileges, site.Catalogue)
	if len(lacking) > 0 {
		c.note("the endpoint lacks %d of vauthz's privileges, which are not compared: %s", len(lacking), spelling.Some(lacking))
	}
	for _, role := range state.Roles() {
		theirs, listed := site.SystemRoles[role.Name]
		if differing := slices.Concat(without(theirs, role.Privileges), without(without(role.Privileges, lacking), theirs)); listed && role.System && len(differing) > 0 {
			c.note("its system role %s differs in %s, and is taken as it is there", role.Name, spelling.Some(differing))
			c.Report.DifferingSystemRoles++
		}
	}
	return c
}

func (c *Comparison) note(format string, args ...any) {
	c.Notes = append(c.Notes, fmt.Sprintf(format, args...))
}

func without(list, others []string) []string {
	excluded := make(map[string]bool, len(others))
	for _, id := range others {
		excluded[id] = true
	}
	return slices.DeleteFunc(slices.Clone(list), func(id string) bool { return excluded[id] })
}

// UnknownUserError says that the endpoint grants something to a user whom the import did not find.
type UnknownUserError struct{ Name string }

func (e UnknownUserError) Error() string {
	return fmt.Sprintf("the endpoint grants privileges to %s, but no permission or group that could be read has that name; "+
		"give the name as its permissions do, and log in as someone who may search the directory", spelling.Quote(e.Name))
}

// AddUser asks the endpoint what a user holds on each entity. progress hears how many are done.
func (c *Comparison) AddUser(ctx context.Context, name string, progress func(int)) error {
	user := c.state.Canonical(authz.User(name))
	subject, done := c.state.Subject(user), 0
	entities := slices.DeleteFunc(slices.Collect(c.state.Tree().All()), func(e *entity.Entity) bool { return c.gone[e] })
	for answer, err := range c.session.Holdings(ctx, user.Name, entities) {
		switch {
		case err != nil:
			return err
		case answer.Refusal != nil:
			c.gone[answer.Entity] = true
			c.note("%s is not compared: %v", spelling.Quote(c.state.Location(answer.Entity.Key)), answer.Refusal)
		case subject.Account() == nil && len(answer.Privileges) > 0:
			return UnknownUserError{name}
		default:
			c.judge(subject, user, answer.Entity, answer.Privileges)
		}
		done++
		progress(done)
	}
	c.Users++
	return nil
}

func (c *Comparison) judge(subject *authz.Subject, user authz.Principal, e *entity.Entity, theirs []string) {
	evidence := subject.Explain(e)
	var ours []string
	for _, id := range evidence.Roles {
		role := c.state.Role(id)
		if there, listed := c.site.SystemRoles[role.Name]; listed && role.System {
			ours = append(ours, there...)
		} else {
			ours = append(ours, role.Privileges...)
		}
	}
	slices.Sort(ours)
	d := Disagreement{User: user.Name, OnlyTheirs: without(theirs, ours), OnlyOurs: without(slices.Compact(ours), theirs)}
	atIssue := slices.Concat(d.OnlyTheirs, d.OnlyOurs)
	c.Report.add(observation{subject, e, evidence}, len(atIssue) == 0)
	if len(atIssue) > 0 {
		d.Entity, d.Reason = c.state.Location(e.Key), explain.For(subject, atIssue[0], e).Reason
		c.Disagreements = append(c.Disagreements, d)
	}
}
