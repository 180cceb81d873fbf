package soap

import (
	"cmp"
	"iter"

	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/activity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file tells a recording what no check does.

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
	var members []authz.Need
	for ref := range found {
		if e := wire.EntityOf(c.tree(), ref); e != nil && (from.Entity == nil || !c.tree().Reaches(e, from.Entity)) {
			members = append(members, needView(e))
		}
	}
	if len(members) > 0 {
		c.note(activity.Check{Kind: activity.Listed, Container: from.Entity, Needs: members})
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
