// Package authz is vCenter's authorization model: privileges, roles, users and
// groups, permissions, the invariants between them, and the one decision that
// says what a user may do on an entity, and why.
//
// A [State] is an immutable snapshot of all of it. A [Tx] derives the next one,
// an [Engine] makes that durable and current, and a [Subject] answers questions
// about one user. The package knows nothing of XML, HTTP or disks.
package authz

import (
	"sync"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/state/cow"
)

// State is an inventory with its roles, accounts and permissions. It never
// changes and is safe for concurrent use.
type State struct {
	contents
	subjects sync.Map // AccountKey to *Subject
}

// contents has the queries that State and Tx share.
type contents struct {
	tree    *entity.Tree
	version APIVersion
	catalog *catalog
	roles   []*Role // ascending by id; replaced, never modified

	accounts      cow.Vector[Account]
	accountByName cow.Map[string, AccountKey]
	members       cow.Relation[AccountKey, AccountKey]
	aliases       map[string]string // by domain, all in upper case; replaced, never modified

	acls     cow.Vector[acl]
	grantsTo cow.Relation[AccountKey, entity.Key]
	grantsOf cow.Relation[RoleID, entity.Key]

	allowAdminOverride bool
	lastAccount        AccountKey
	nextRole           RoleID
	retiredRoles       []RoleID // pinned ids, since removed, that nextRole had not reached
}

// NewState returns what every vCenter starts with: the root folder, the
// built-in roles, the user Administrator (with no password) in the group
// Administrators, and a propagating Admin permission for each on the root.
func NewState() *State {
	tx := blankState().begin()
	tx.roles = tx.version.builtin().roles
	const user, group AccountKey = 1, 2
	tx.lastAccount = group
	tx.replaceAccount(nil, &Account{Key: user, Principal: User(Administrator), Groups: []AccountKey{group}})
	tx.replaceAccount(nil, &Account{Key: group, Principal: Group(Administrators)})
	tx.putRule(entity.RootKey, rule{user, Admin, true})
	tx.putRule(entity.RootKey, rule{group, Admin, true})
	return &State{contents: tx.contents}
}

// blankState has only what no database records: the system roles and the catalogue.
func blankState() *State {
	builtin := APIVersion("").builtin()
	s := &State{contents: contents{tree: entity.NewTree(), catalog: builtin.catalog, nextRole: firstCustomRole}}
	for _, role := range builtin.roles {
		if role.System {
			s.roles = append(s.roles, role)
		}
	}
	return s
}

// Tree returns the inventory. On a Tx, ask again after each change.
func (c *contents) Tree() *entity.Tree { return c.tree }

// Location returns the path of the entity with the given key, or "global".
func (c *contents) Location(key entity.Key) string {
	if key == Global {
		return "global"
	}
	return c.tree.Path(c.tree.Get(key))
}

// Edit returns the state that change makes of s, or s itself if it changes
// nothing. If change fails, all its work is dropped.
func (s *State) Edit(change func(*Tx) error) (*State, error) {
	tx := s.begin()
	err := change(tx)
	result, changed := tx.contents, tx.changed
	*tx = Tx{} // a Tx kept by mistake must not reach the result
	switch {
	case err != nil:
		return nil, err
	case !changed:
		return s, nil
	}
	return &State{contents: result}, nil
}
