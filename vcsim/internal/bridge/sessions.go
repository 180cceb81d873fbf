package bridge

import (
	"fmt"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// A quota bounds the objects of one type that live and die with a session.
type quota struct {
	kind                string
	perSession, perUser int
}

var (
	collectorQuota = quota{"TaskHistoryCollector", 32, 256} // each is work for every task
	leaseQuota     = quota{"HttpNfcLease", 256, 2048}

	// quotas has the methods that make such objects.
	quotas = map[string]quota{
		"CreateCollectorForTasks": collectorQuota,
		"ImportVApp":              leaseQuota, "ExportSnapshot": leaseQuota, "ExportVm": leaseQuota, "ExportVApp": leaseQuota,
	}
)

func (b *Bridge) newSession(key, user string) *simulator.Session {
	return &simulator.Session{UserSession: types.UserSession{Key: key, UserName: user}, Registry: simulator.NewRegistry(), Map: b.registry}
}

// session returns the simulator's view of a session.
func (b *Bridge) session(session *backend.Session) *simulator.Session {
	b.sessions.Lock()
	defer b.sessions.Unlock()
	if session.Objects == nil {
		session.Objects = b.newSession(session.Key, session.User)
	}
	return session.Objects.(*simulator.Session)
}

// admit refuses a method that would pass a quota, and otherwise notes that the session will own something.
func (b *Bridge) admit(session *backend.Session, method string) error {
	q, limited := quotas[method]
	if !limited {
		return nil
	}
	own := b.session(session)
	if len(own.AllReference(q.kind)) >= q.perSession {
		return wire.SystemError(fmt.Sprintf("a session may have %d objects of type %s", q.perSession, q.kind))
	}
	b.sessions.Lock()
	defer b.sessions.Unlock()
	total := 0
	for other := range b.owning {
		if other.UserName == own.UserName {
			total += len(other.AllReference(q.kind))
		}
	}
	if total >= q.perUser {
		return wire.SystemError(fmt.Sprintf("a user's sessions may have %d objects of type %s", q.perUser, q.kind))
	}
	b.owning[own] = session.Ended
	return nil
}

// endedSessions returns the sessions that have ended and may still own something.
func (b *Bridge) endedSessions() (ended []*simulator.Session) {
	b.sessions.Lock()
	defer b.sessions.Unlock()
	for session, end := range b.owning {
		select {
		case <-end:
			ended = append(ended, session)
		default:
		}
	}
	return ended
}

// Release destroys what sessions own. Leases are in a table of the whole process, which outlives the model.
func (b *Bridge) Release() {
	defer b.lock()()
	for session := range b.owning { // which changes only under b.lock
		b.release(session)
	}
}

func (b *Bridge) release(session *simulator.Session) {
	ctx := b.context()
	ctx.Session = session
	for _, object := range session.AllReference("") {
		switch o := object.(type) {
		case *simulator.HttpNfcLease:
			o.HttpNfcLeaseAbort(ctx, &types.HttpNfcLeaseAbort{This: o.Self})
		case *exportLease:
			o.end(ctx)
		case historyCollector:
			b.watcher.locks.tasks.Lock() // tasks go through the collectors under this
			o.DestroyCollector(ctx, &types.DestroyCollector{This: object.Reference()})
			b.watcher.locks.tasks.Unlock()
		}
	}
	b.sessions.Lock()
	defer b.sessions.Unlock()
	delete(b.owning, session)
}

type historyCollector interface {
	DestroyCollector(*simulator.Context, *types.DestroyCollector) soap.HasFault
}
