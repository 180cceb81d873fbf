package authz

import (
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/vauthz/vauthz/entity"
)

// Subject is a user, with all its groups, in one State. It is safe for
// concurrent use.
type Subject struct {
	state   *State
	account *Account
	user    AccountKey   // zero for a group, and for nobody
	keys    []AccountKey // the account and all its groups, ascending
	filter  [8]uint64    // a bit for each key, modulo 512, to dismiss strangers' rules quickly

	grantFilter atomic.Pointer[grantFilter]
	decisions   atomic.Int64 // counted until grantFilter is set

	seesRoot func() bool
	revealed func() map[entity.Key]*entity.Entity
}

// Subject returns the subject of a principal, in any spelling. That of a group
// stands for a member who is in no other group and has no permissions of its own.
// That of an unknown principal holds nothing.
func (s *State) Subject(p Principal) *Subject {
	return s.SubjectByKey(s.accountKey(p))
}

// SubjectByKey is Subject for the account with the given key.
func (s *State) SubjectByKey(key AccountKey) *Subject {
	if cached, ok := s.subjects.Load(key); ok {
		return cached.(*Subject)
	}
	sub := &Subject{state: s, account: s.AccountByKey(key)}
	sub.seesRoot, sub.revealed = sync.OnceValue(sub.findAnything), sync.OnceValue(sub.findRevealed)
	if sub.account != nil {
		if !sub.account.Principal.Group {
			sub.user = key
		}
		sub.keys = append(s.allGroups(sub.account), key)
		slices.Sort(sub.keys)
	}
	for _, k := range sub.keys {
		sub.filter[k/64%8] |= 1 << (k % 64)
	}
	cached, _ := s.subjects.LoadOrStore(key, sub)
	return cached.(*Subject)
}

// State returns the state in which sub is judged.
func (sub *Subject) State() *State { return sub.state }

// Account returns the subject's account, or nil if it has none.
func (sub *Subject) Account() *Account { return sub.account }

// In reports whether the subject is the account, or in it directly or through other groups.
func (sub *Subject) In(account AccountKey) bool {
	return sub.filter[account/64%8]&(1<<(account%64)) != 0 && slices.Contains(sub.keys, account)
}

// Permissions yields those of the subject's account and of all its groups.
func (sub *Subject) Permissions() iter.Seq[Permission] {
	return func(yield func(Permission) bool) {
		for _, account := range sub.keys {
			for on := range sub.state.grantsTo.Of(account) {
				if r, _ := sub.state.ruleOn(on, account); !yield(sub.state.permission(on, r)) {
					return
				}
			}
		}
	}
}

// Can reports whether the subject holds a privilege on e. It is false for an
// unknown privilege, and for an entity that is nil or not in the state.
// Here and in the other queries, e may come from GlobalLevel or UnderGlobal.
func (sub *Subject) Can(e *entity.Entity, privilege string) bool {
	bit, known := sub.state.catalog.bit[privilege]
	if !known {
		return false
	}
	d := decision{subject: sub}
	d.run(e)
	return d.grants(bit)
}

// Privileges returns all that the subject holds on e, in catalogue order.
func (sub *Subject) Privileges(e *entity.Entity) []string {
	d := decision{subject: sub}
	d.run(e)
	return d.privileges()
}

// Inherited returns what the subject holds on a new child of e that has no
// permissions and no pool, in catalogue order.
func (sub *Subject) Inherited(e *entity.Entity) []string {
	d := decision{subject: sub}
	if e.Key == Global {
		d.entity = e
	}
	d.climb(sub.state.tree.Get(e.Key), false, false)
	return d.privileges()
}

// Roles returns the roles from which the subject's privileges on e come, in
// order of id. This is vCenter's effectiveRole.
func (sub *Subject) Roles(e *entity.Entity) []RoleID { return sub.Explain(e).Roles }

// Require returns a *DeniedError with all of needs that the subject lacks, or nil.
func (sub *Subject) Require(needs ...Need) error {
	var missing []Need
	for _, need := range needs {
		d := decision{subject: sub}
		d.run(need.Entity)
		for _, id := range need.Privileges {
			if bit, known := sub.state.catalog.bit[id]; !known || !d.grants(bit) {
				missing = addNeed(missing, need.Entity, id)
			}
		}
	}
	if missing == nil {
		return nil
	}
	return &DeniedError{Missing: missing}
}

func addNeed(needs []Need, e *entity.Entity, privilege string) []Need {
	for i, need := range slices.Backward(needs) {
		if need.Entity == e {
			if !slices.Contains(need.Privileges, privilege) {
				needs[i].Privileges = append(needs[i].Privileges, privilege)
			}
			return needs
		}
	}
	return append(needs, Need{Entity: e, Privileges: []string{privilege}})
}

// rulesAmong appends the subject's own rules and those of its groups.
func (sub *Subject) rulesAmong(rules, mine []rule) []rule {
	const scanFactor = 4 // a search costs about this many steps of a scan
	if len(rules) <= scanFactor*len(sub.keys) {
		for _, r := range rules {
			if sub.In(r.account) {
				mine = append(mine, r)
			}
		}
		return mine
	}
	for _, key := range sub.keys {
		i, found := findRule(rules, key)
		if rules = rules[i:]; found {
			mine = append(mine, rules[0])
		}
	}
	return mine
}
