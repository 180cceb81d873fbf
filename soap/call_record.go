package soap

import (
	"cmp"
	"iter"
	"strings"

	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/activity"
	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file has what recordings and the privilege recorder are told.

// mentioned needs sight of each entity in the call's arguments. No check asks
// for it, but a client that cannot find an entity never makes the call.
func (c *call) mentioned() []authz.Need {
	var wanted []authz.Need
	for _, ref := range mo.References(c.Body, true) {
		if e := wire.EntityOf(c.tree(), ref); e != nil {
			wanted = append(wanted, needView(e))
		}
	}
	return wanted
}

func (c *call) isRecorded() bool {
	return c.server.config.Record && !c.system && c.subject != nil && c.subject.Account() != nil
}

func (c *call) note(check activity.Check) {
	if observe := c.server.config.Observe; observe != nil && c.isRecorded() {
		check.Time, check.Subject, check.Action = c.server.config.Now(), c.subject, cmp.Or(check.Action, c.Method)
		observe(check)
	}
}

// NoteListing is part of collector.Source. The way up from an entity lists nothing.
func (c *call) NoteListing(from object, found iter.Seq[wire.Ref]) {
	if !c.isRecorded() {
		return
	}
	var members []*entity.Entity
	for ref := range found {
		if e := wire.EntityOf(c.tree(), ref); e != nil && (from.Entity == nil || !c.tree().Reaches(e, from.Entity)) {
			members = append(members, e)
		}
	}
	c.NoteListed(from.Entity, members)
}

// NoteListed is part of backend.Caller.
func (c *call) NoteListed(container *entity.Entity, members []*entity.Entity) {
	if len(members) == 0 || !c.isRecorded() {
		return
	}
	check := activity.Check{Kind: activity.Listed, Container: container}
	for _, e := range members {
		check.Needs = append(check.Needs, needView(e))
	}
	c.note(check)
}

// logChecks tells the privilege recorder of checks, whatever their verdicts.
func (c *call) logChecks(needs ...authz.Need) {
	if c.system || !c.server.checks.IsOn() {
		return
	}
	const longestLabel = 128
	check := privcheck.Check{OperationID: c.origin.operationID}
	if len(check.OperationID) > longestLabel {
		check.OperationID = strings.Clone(check.OperationID[:longestLabel])
	}
	if account := c.subject.Account(); account != nil {
		check.Principal = account.Principal
	}
	if c.session != nil {
		check.Session = c.session.Info.Key
	}
	for _, need := range needs {
		for _, check.Privilege = range need.Privileges {
			if need.Entity != nil {
				check.Object = privcheck.ObjectOf(need.Entity)
				c.server.checks.Add(check)
			}
		}
	}
}

// noteFault tells of a call that failed for want of an implementation.
func (c *call) noteFault(fault *wire.Fault) {
	switch fault.Detail.(type) {
	case *types.MethodNotFound, *types.NotImplemented:
		c.NoteUnserved()
	}
}

// NoteUnserved is part of backend.Caller.
func (c *call) NoteUnserved() { c.note(activity.Check{Kind: activity.Unserved}) }
