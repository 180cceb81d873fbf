package soap

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/activity"
	"github.com/vauthz/vauthz/internal/protocol/callprivs"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/soap/internal/collector"
)

func (c *call) authorize() error {
	wanted, err := callprivs.ForMethod(c.this.Class, c.Method).Needs(c, c.this.AuthzEntity, c.Body)
	if err != nil {
		return err
	}
	if c.server.config.Record {
		wanted = append(wanted, c.mentioned()...)
	}
	return c.Require(wanted...)
}

func needView(e *entity.Entity) authz.Need {
	return authz.Need{Entity: e, Privileges: []string{authz.SystemView}}
}

// Require is the one place where a call is denied.
func (c *call) Require(wanted ...authz.Need) error { return c.require(c.Method, c.this, wanted) }

func (c *call) require(action string, about object, wanted []authz.Need) error {
	if c.system || len(wanted) == 0 {
		return nil
	}
	wanted, err := callprivs.InVersion(c.state, wanted)
	if err != nil {
		return err
	}
	c.logChecks(wanted...)
	err = c.subject.Require(wanted...)
	check := activity.Check{Subject: c.subject, Action: action, Needs: wanted}
	if denied, ok := errors.AsType[*authz.DeniedError](err); ok {
		if check.Missing, check.Waived = denied.Missing, c.waives(about, denied.Missing[0]); check.Waived {
			err = nil
		}
		c.server.logDenial(check)
	}
	if observe := c.server.config.Observe; observe != nil && c.subject.Account() != nil { // a call without a session is nobody's activity
		check.Time = c.server.config.Now()
		observe(check)
	}
	return err
}

// waives reports whether an audit lets the call through. It never does where
// that would let callers change their own rights, or reach others' sessions.
func (c *call) waives(about object, missing authz.Need) bool {
	reachesSessions := about.Ref.Type == "SessionManager" && slices.ContainsFunc(missing.Privileges, isAboutSessions)
	return c.server.config.Record || c.server.config.Audit && !c.managesAccess && !reachesSessions
}

func isAboutSessions(privilege string) bool { return strings.HasPrefix(privilege, "Sessions.") }

func (s *Server) logDenial(check activity.Check) {
	if !s.log.Enabled(context.Background(), slog.LevelWarn) {
		return
	}
	verdict := "denied"
	if check.Waived {
		verdict = "would deny"
	}
	s.log.Warn(verdict, "user", check.Subject.Account().Principal.Name, "call", check.Action,
		"reason", check.Reason())
}

// NoteRead makes a read of an object that the caller named count as a check.
// What a listing leaves out is no denial, so traversals are not noted.
func (c *call) NoteRead(o object, readers []collector.PropertyReader) {
	if c.session == nil || o.Own || c.server.config.Observe == nil && c.readsAll(o, readers) {
		return
	}
	need, paths := authz.Need{Entity: o.AuthzEntity}, make([]string, 0, len(readers))
	for _, r := range readers {
		if r.Privilege != authz.SystemAnonymous && !slices.Contains(need.Privileges, r.Privilege) {
			need.Privileges, paths = append(need.Privileges, r.Privilege), append(paths, r.Path.Text)
		}
	}
	if len(paths) > 0 {
		// The verdict reaches the client property by property, in missingSet.
		_ = c.require(activity.ReadPrefix+o.Ref.Type+"."+strings.Join(paths, ", "), o, []authz.Need{need})
	}
}

func (c *call) readsAll(o object, readers []collector.PropertyReader) bool {
	return !slices.ContainsFunc(readers, func(r collector.PropertyReader) bool { return !c.subject.Can(o.AuthzEntity, r.Privilege) })
}

// Can reports whether the caller may read by virtue of a privilege.
func (c *call) Can(e *entity.Entity, privilege string) bool {
	if c.server.checks.IsOn() && privilege != authz.SystemAnonymous {
		c.logChecks(authz.Need{Entity: e, Privileges: []string{privilege}})
	}
	if c.isRecorded() && e != nil && privilege != authz.SystemAnonymous && c.state.IsPrivilege(privilege) && !c.subject.Can(e, privilege) {
		c.note(activity.Check{Kind: activity.Glimpsed, Needs: []authz.Need{{Entity: e, Privileges: []string{privilege}}}})
	}
	return c.passesFor(e, privilege)
}

// passesFor reports whether the caller holds a privilege, or is let through as if it did.
func (c *call) passesFor(e *entity.Entity, privilege string) bool {
	config := &c.server.config
	return privilege == authz.SystemAnonymous || c.system || c.subject.Can(e, privilege) ||
		c.subject.Account() != nil && (config.Record || config.Audit && !isAboutSessions(privilege))
}

func (c *call) canView(e *entity.Entity) bool { return c.Can(e, authz.SystemView) }

// Subject, Locate and Property make a call a callprivs.Resolver.
func (c *call) Subject() *authz.Subject { return c.subject }

func (c *call) Locate(ref wire.Ref) (*entity.Entity, error) {
	o, err := c.Find(ref)
	return o.AuthzEntity, err
}

func (c *call) Property(ref wire.Ref, name string) types.AnyType {
	if c.server.backend == nil {
		return c.attachedTo(ref, name)
	}
	return c.server.backend.Property(c.backendSession(), ref, name)
}
