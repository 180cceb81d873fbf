package console

import (
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/internal/naming"
)

// This file has all that the console withholds. Each rule names the SOAP call that it follows.

// A viewer is the user who is logged in, in the current state.
type viewer struct {
	*authz.Subject
	// readsDirectory follows RetrieveUserGroups. Another user's evidence shows that user's groups.
	readsDirectory  func() bool
	isAdministrator func() bool
}

func newViewer(subject *authz.Subject) *viewer {
	return &viewer{
		Subject:         subject,
		readsDirectory:  sync.OnceValue(func() bool { return subject.Somewhere("Authorization.ModifyPermissions") != nil }),
		isAdministrator: sync.OnceValue(subject.IsAdministrator),
	}
}

// mayLogIn follows Login.
func mayLogIn(subject *authz.Subject) bool {
	return subject.Require(subject.LoginNeed()) == nil
}

// sameAccount compares the name as well, since a state restored from another server may have given the key to another user.
func sameAccount(a, b *authz.Account) bool {
	return a != nil && b != nil && a.Key == b.Key && a.Principal == b.Principal
}

// user returns the named user, or with no name the viewer. A viewer who is not
// allowed others does not learn whether the name exists.
func (v *viewer) user(name string, allowed func() bool, otherwise string) (*authz.Subject, error) {
	subject := v.State().Subject(authz.User(name))
	switch {
	case name == "" || sameAccount(subject.Account(), v.Account()):
		return v.Subject, nil
	case !allowed():
		return nil, refuse(http.StatusForbidden, "%s", otherwise)
	case subject.Account() == nil:
		_, err := naming.User(v.State(), name)
		return nil, refuse(http.StatusNotFound, "There is no user %q: %v", name, err)
	}
	return subject, nil
}

// entity takes an id, a path or a unique name. It answers alike for one that is hidden and one that does not exist.
func (v *viewer) entity(id string) (*entity.Entity, error) {
	if e := v.State().Tree().ByID(id); v.Can(e, authz.SystemView) {
		return e, nil
	}
	if id == globalPlace.ID || id == globalPlace.Path {
		return authz.GlobalLevel(), nil
	}
	found := slices.DeleteFunc(naming.Entities(v.State().Tree(), id), func(e *entity.Entity) bool { return !v.Can(e, authz.SystemView) })
	if len(found) == 1 {
		return found[0], nil
	} else if len(found) > 1 {
		return nil, refuse(http.StatusNotFound, "%d objects are named %q. Give a path or an id, or search for it.", len(found), id)
	}
	return nil, refuse(http.StatusNotFound, "There is no object %q that you can see.", id)
}

// A sight is what the viewer may know of one state: the current one, or that of an earlier check.
type sight struct {
	*viewer
	state *authz.State
}

func (v *viewer) sightOf(state *authz.State) sight { return sight{v, state} }

// can goes by the viewer's present rights or, for an entity that is gone, by those of its time.
func (s sight) can(e *entity.Entity, privilege string) bool {
	if now := s.State().Tree().Get(e.Key); authz.IsGlobal(e) || now != nil && now.ID == e.ID {
		return s.Can(e, privilege)
	}
	return s.isAdministrator() || s.state.SubjectByKey(s.Account().Key).Can(e, privilege)
}

// sees follows the PropertyCollector. Global permissions are reported on the root
// folder, so they are no secret; place withholds the names of tags and libraries.
func (s sight) sees(e *entity.Entity) bool { return authz.IsGlobal(e) || s.can(e, authz.SystemView) }

// seesPath reports whether every name in a path, as package explain gives it, may be shown.
func (s sight) seesPath(path string) bool {
	tree := s.state.Tree()
	if path == s.state.Location(authz.Global) {
		return true
	}
	e := tree.Find(path)
	for e != nil && s.sees(e) {
		if e.Key == entity.RootKey {
			return true
		}
		e = tree.Get(e.Parent)
	}
	return false
}

// seesPermission follows RetrieveAllPermissions and, for what e inherits, RetrieveEntityPermissions.
func (s sight) seesPermission(p explain.Permission, e *entity.Entity) bool {
	return s.seesPath(p.Entity) || s.can(e, authz.SystemRead) && slices.ContainsFunc(s.state.InheritedBy(e), func(q authz.Permission) bool {
		return q.Principal == authz.Principal{Name: p.Principal, Group: p.Group} && s.state.Location(q.Entity) == p.Entity
	})
}

// A place is an entity, or the global level, as it may be shown.
type place struct {
	Name, Path string
	ID         string // empty if it is hidden, or a tag or library
	Kind, Icon string
}

var (
	hiddenPlace = place{Name: "An object you cannot see", Path: "an object you cannot see", Icon: "hidden"}
	globalPlace = place{Name: "Global permissions", Path: "global", ID: authz.GlobalLevel().ID, Kind: "Global level", Icon: "global"}
	underGlobal = place{Name: "Tags and libraries", Path: "tags and libraries", Kind: "Under the global level", Icon: "global"}
)

func (s sight) placeAt(path string) place {
	if path == s.state.Location(authz.Global) {
		return globalPlace
	}
	return s.place(s.state.Tree().Find(path))
}

func (s sight) place(e *entity.Entity) place {
	switch {
	case e == nil || !s.sees(e):
		return hiddenPlace
	case authz.IsUnderGlobal(e) && e.ID != "" && s.can(e, authz.SystemRead):
		return place{Name: e.Name, Path: e.Name, Kind: underGlobal.Kind, Icon: underGlobal.Icon}
	case authz.IsUnderGlobal(e):
		return underGlobal
	case authz.IsGlobal(e):
		return globalPlace
	}
	p := place{Name: entity.UnescapeName(e.Name), Path: s.state.Location(e.Key), ID: e.ID}
	if p.Kind, p.Icon = kindOf(e); !s.seesPath(p.Path) { // it has since moved out of a hidden folder
		p.Path = "…" + p.Path[strings.LastIndex(p.Path, "/"):]
	}
	return p
}
