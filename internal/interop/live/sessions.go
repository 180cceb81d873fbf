package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/vmware/govmomi/event"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/interop/connect"
)

// sessions tells the command's checks from others of the same account.
type sessions struct {
	client    *vim25.Client
	spellings []principal // of the command's account
	own       types.UserSession
	older     []string // the account's others from before the command
	since     time.Time
}

func (t Take) noteSessions(ctx context.Context) (*sessions, error) {
	s := &sessions{client: t.Session.Client.Client}
	own, err := t.Session.SessionManager.UserSession(ctx)
	if err != nil || own == nil {
		return nil, fmt.Errorf("reading the session: %w", cmp.Or(err, errors.New("it has ended")))
	}
	now, err := methods.GetCurrentTime(ctx, s.client)
	if err != nil {
		return nil, fmt.Errorf("reading the endpoint's time: %w", err)
	}
	s.own, s.since = *own, *now
	// The recorder may know a domain by its DNS name or by its short one.
	account := authz.User(cmp.Or(t.As, own.UserName))
	short, _, _ := strings.Cut(account.Domain(), ".")
	domains := []string{account.Domain(), t.Site.CanonicalDomain(account.Domain()), short}
	if t.As == "" {
		domains = append(domains, authz.User(t.Session.User()).Domain())
	}
	for _, domain := range slices.Compact(slices.Sorted(slices.Values(domains))) {
		if domain != authz.DefaultDomain || domain == account.Domain() {
			s.spellings = append(s.spellings, principal{account.Login(), domain})
		}
	}
	var manager mo.SessionManager
	_ = t.Session.RetrieveOne(ctx, *s.client.ServiceContent.SessionManager, []string{"sessionList"}, &manager) // then their checks count as the command's
	for _, other := range manager.SessionList {
		if other.Key != own.Key && s.isAccount(other.UserName) {
			s.older = append(s.older, other.Key)
		}
	}
	return s, nil
}

func (s *sessions) isAccount(name string) bool {
	p := authz.User(name)
	return slices.ContainsFunc(s.spellings, func(q principal) bool { return strings.EqualFold(q.Name, p.Login()) && q.Domain == p.Domain() })
}

// started returns the account's sessions that have begun since.
func (s *sessions) started(ctx context.Context) (keys []string, err error) {
	history, err := event.NewManager(s.client).CreateCollectorForEvents(ctx, types.EventFilterSpec{
		EventTypeId: []string{"UserLoginSessionEvent"}, Time: &types.EventFilterSpecByTime{BeginTime: &s.since},
	})
	if err != nil {
		return nil, err
	}
	defer func() {
		ctx, cancel := connect.Tidily(ctx)
		defer cancel()
		_ = history.Destroy(ctx) // at worst it ends with the session
	}()
	for err = history.Rewind(ctx); err == nil; {
		var page []types.BaseEvent
		if page, err = history.ReadNextEvents(ctx, 1000); len(page) == 0 {
			break
		}
		for _, e := range page {
			login, ok := e.(*types.UserLoginSessionEvent)
			if ok && s.isAccount(login.UserName) && login.SessionId != s.own.Key && !slices.Contains(s.older, login.SessionId) {
				keys = append(keys, login.SessionId)
			}
		}
	}
	return keys, err
}

// commandsChecks returns the checks of the sessions that have begun since, and those of the
// account that no known session made: a REST login raises no event, and is in no list.
func (s *sessions) commandsChecks(ctx context.Context, r recorder) (items []item, warnings []string, err error) {
	started, err := s.started(ctx)
	if err != nil {
		return nil, nil, fmt.Errorf("reading the login events: %w", err)
	}
	if items, err = r.list(ctx, filter{Principals: s.spellings}); err != nil {
		return nil, nil, err
	}
	madeBy := func(keys ...string) map[item]bool {
		made := map[item]bool{}
		for batch := range slices.Chunk(keys, 500) {
			var found []item
			if err == nil {
				found, err = r.list(ctx, filter{Sessions: batch})
			}
			for _, i := range found {
				made[i] = true
			}
		}
		return made
	}
	commands, ours, older := madeBy(started...), madeBy(s.own.Key), madeBy(s.older...)
	if len(started) == 0 && len(older) > 0 {
		commands = older
		warnings = append(warnings, "The command did not log in, so all that the account's earlier sessions did meanwhile is taken as its own. "+logInAnew)
	}
	var leftOut []string
	items = slices.DeleteFunc(items, func(i item) bool {
		if !commands[i] && older[i] && !authz.IsSystemPrivilege(i.Privilege) {
			leftOut = append(leftOut, i.Privilege)
		}
		// vauthz's own REST sessions check the root for their logins, and ask for markers.
		isOurs := ours[i] || i.Privilege == authz.SystemView && i.Object.ID == s.client.ServiceContent.RootFolder.Value || i.Privilege == "Sessions.CollectPrivilegeChecks"
		return !commands[i] && (isOurs || older[i])
	})
	if slices.Sort(leftOut); len(leftOut) > 0 {
		warnings = append(warnings, "Earlier sessions of the account used "+strings.Join(slices.Compact(leftOut), ", ")+
			" meanwhile. That is left out, so the role is short if the command took up one of them. "+logInAnew)
	}
	return items, warnings, err
}

const logInAnew = "GOVC_PERSIST_SESSION=false makes govc log in anew."
