package restapi

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

const (
	collectChecks = "Sessions.CollectPrivilegeChecks"
	longestWait   = time.Minute // within the server's time for a reply
)

func (c *call) latestCheck() error {
	if err := c.requireOnRoot(collectChecks); err != nil {
		return err
	}
	return reply(c, http.StatusOK, c.front.Checks().Latest())
}

type checkFilter struct {
	Objects      []object     `json:"objects"`
	Sessions     []string     `json:"sessions"`
	Principals   []*principal `json:"principals"` // nil stands for callers without a login
	Privileges   []string     `json:"privileges"`
	OperationIDs []string     `json:"op_ids"`
}

func (f checkFilter) validate() error {
	switch {
	case slices.ContainsFunc(f.Objects, func(o object) bool { return o.Type == "" || o.ID == "" }):
		return vapi.InvalidArgument("An object needs type and id.")
	case slices.ContainsFunc(f.Principals, func(p *principal) bool { return p != nil && (p.Name == "" || p.Domain == "") }):
		return vapi.InvalidArgument("A principal needs name and domain.")
	}
	return nil
}

// matcher admits a check that has one of the values of each field.
func (f checkFilter) matcher(state *authz.State) func(privcheck.Check) bool {
	objects, sessions, privileges, operations := oneOf(f.Objects), oneOf(f.Sessions), oneOf(f.Privileges), oneOf(f.OperationIDs)
	names := choice[string]{}
	for _, p := range f.Principals {
		if p == nil {
			names[""] = true
		} else {
			names[strings.ToLower(state.CanonicalDomain(p.Domain)+`\`+p.Name)] = true
		}
	}
	return func(c privcheck.Check) bool {
		return (objects.admits(c.Object) || objects[object{Type: "ManagedEntity", ID: c.Object.ID}]) &&
			sessions.admits(c.Session) && privileges.admits(c.Privilege) && operations.admits(c.OperationID) &&
			(len(names) == 0 || names[strings.ToLower(c.Principal.Name)])
	}
}

type checkItem struct {
	Object    object     `json:"object"`
	Principal *principal `json:"principal,omitempty"`
	Privilege string     `json:"privilege"`
}

func (c *call) listChecks() error {
	p := c.parameters()
	q := privcheck.Query{After: p.text("marker"), UpTo: p.text("end_marker"), Size: orZero(p.number("size", 1))}
	q.Wait = time.Duration(min(orZero(p.number("timeout_ms", 0)), int(longestWait.Milliseconds()))) * time.Millisecond
	var spec struct {
		Filter checkFilter `json:"filter"`
	}
	if err := cmp.Or(c.requireOnRoot(collectChecks), p.finish(), vapi.ReadBody(c.w, c.request, &spec)); err != nil {
		return err
	}
	if err := spec.Filter.validate(); err != nil {
		return err
	}
	q.Matches = spec.Filter.matcher(c.state())
	page, err := c.front.Checks().List(c.request.Context(), q)
	if err != nil {
		return vapi.NotFound("marker")
	}
	if q.Wait > 0 { // the right may have been taken away meanwhile
		if err := cmp.Or(c.authenticate(), c.requireOnRoot(collectChecks)); err != nil {
			return err
		}
	}
	items := make([]checkItem, len(page.Items))
	for i, item := range page.Items {
		if items[i] = (checkItem{Object: item.Object, Privilege: item.Privilege}); item.Principal.Name != "" {
			items[i].Principal = &principal{Name: item.Principal.Login(), Domain: item.Principal.Domain()}
		}
	}
	return reply(c, http.StatusOK, struct {
		Items     []checkItem `json:"items"`
		Marker    string      `json:"marker"`
		Truncated bool        `json:"truncated"`
	}{items, page.Marker, page.Truncated})
}
