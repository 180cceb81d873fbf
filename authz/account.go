package authz

import (
	"math"
	"slices"
)

// AccountKey identifies an account for life: one that is removed and created
// again under the same name gets another. Zero means none.
type AccountKey uint32

// Account is a user or a group. Those that a State hands out are shared and
// must not be modified.
type Account struct {
	Key       AccountKey
	Principal Principal
	FullName  string
	Password  Password     // users only
	Groups    []AccountKey // those it is directly in, ascending
}

// Account returns the account of a principal, in any spelling, or nil.
func (c *contents) Account(p Principal) *Account {
	return c.AccountByKey(c.accountKey(p))
}

// AccountByKey returns the account with the given key, or nil.
func (c *contents) AccountByKey(key AccountKey) *Account { return c.accounts.Get(uint32(key)) }

// UserOrGroup reads a name that may be either. It is a group's only if no user has it.
func (c *contents) UserOrGroup(name string) Principal {
	return Principal{Name: name, Group: c.Account(User(name)) == nil && c.Account(Group(name)) != nil}
}

// Accounts returns all users and groups in order of domain and name.
func (c *contents) Accounts() []*Account {
	accounts := make([]*Account, 0, c.accountByName.Len())
	for _, key := range c.accountByName.All() {
		accounts = append(accounts, c.AccountByKey(key))
	}
	return accounts
}

// Authenticate returns the user with this name and password, or nil.
func (c *contents) Authenticate(name, password string) *Account {
	if user := c.Account(Principal{Name: name}); user != nil && user.Password.Matches(password) {
		return user
	}
	return nil
}

// allGroups returns the groups that hold a, directly or not, ascending.
func (c *contents) allGroups(a *Account) []AccountKey {
	groups := slices.Clone(a.Groups)
	seen := make(map[AccountKey]bool, len(groups))
	for _, key := range groups {
		seen[key] = true
	}
	for i := 0; i < len(groups); i++ {
		for _, key := range c.AccountByKey(groups[i]).Groups {
			if !seen[key] {
				groups, seen[key] = append(groups, key), true
			}
		}
	}
	slices.Sort(groups)
	return groups
}

func (c *contents) existingAccount(p Principal) (*Account, error) {
	if a := c.Account(p); a != nil {
		return a, nil
	}
	return nil, refuse(ErrUserNotFound, p.Name, "there is no %s", p)
}

// AddAccount creates a user, who has no password yet, or a group.
func (tx *Tx) AddAccount(p Principal) error {
	domain, login := splitName(p.Name)
	if err := checkName("domain", domain); err != nil {
		return err
	}
	if err := checkName("user or group", login); err != nil {
		return err
	}
	if twin := tx.Account(p); twin != nil {
		return refuse(ErrAlreadyExists, twin.Principal.Name, "the %s already exists", twin.Principal)
	}
	if tx.lastAccount == math.MaxUint32 {
		return refuse(ErrInvalidArgument, "user", "account keys have run out")
	}
	tx.lastAccount++
	tx.replaceAccount(nil, &Account{Key: tx.lastAccount, Principal: tx.Canonical(p)})
	return nil
}

// SetPassword sets the password of the named user.
func (tx *Tx) SetPassword(user string, password Password) error {
	if err := tx.requireRightsOf(tx.Account(Principal{Name: user})); err != nil {
		return err
	}
	return tx.editAccount(Principal{Name: user}, func(a *Account) { a.Password = password })
}

// SetFullName sets the descriptive name of a user or group.
func (tx *Tx) SetFullName(p Principal, fullName string) error {
	if fullName != "" {
		if err := checkName("full", fullName); err != nil {
			return err
		}
	}
	return tx.editAccount(p, func(a *Account) { a.FullName = fullName })
}

// JoinGroup makes a user or group a direct member of the named group.
func (tx *Tx) JoinGroup(member Principal, group string) error {
	m, g, err := tx.memberAndGroup(member, group)
	if err != nil {
		return err
	}
	at, already := slices.BinarySearch(m.Groups, g.Key)
	if already {
		return refuse(ErrAlreadyExists, m.Principal.Name, "%s is in %s already", m.Principal, g.Principal)
	}
	if member.Group && (m == g || slices.Contains(tx.allGroups(g), m.Key)) {
		return refuse(ErrInvalidArgument, "group", "%s would contain itself", m.Principal)
	}
	return tx.editAccount(member, func(a *Account) { a.Groups = slices.Insert(slices.Clone(a.Groups), at, g.Key) })
}

// LeaveGroup undoes JoinGroup.
func (tx *Tx) LeaveGroup(member Principal, group string) error {
	m, g, err := tx.memberAndGroup(member, group)
	if err != nil {
		return err
	}
	if !slices.Contains(m.Groups, g.Key) {
		return refuse(ErrUserNotFound, m.Principal.Name, "%s is not in %s", m.Principal, g.Principal)
	}
	tx.leave(m, g.Key)
	return nil
}

// RemoveAccount deletes a user or group with its permissions and memberships.
func (tx *Tx) RemoveAccount(p Principal) error {
	a, err := tx.existingAccount(p)
	if err != nil {
		return err
	}
	if err := tx.requireRightsOf(a); err != nil {
		return err
	}
	if err := tx.checkAdminRemains(a.Key); err != nil {
		return err
	}
	for _, on := range slices.Collect(tx.grantsTo.Of(a.Key)) {
		tx.dropRule(on, a.Key)
	}
	for _, member := range slices.Collect(tx.members.Of(a.Key)) {
		tx.leave(tx.AccountByKey(member), a.Key)
	}
	tx.replaceAccount(a, nil)
	return nil
}

func (tx *Tx) memberAndGroup(member Principal, group string) (m, g *Account, err error) {
	if m, err = tx.existingAccount(member); err == nil {
		g, err = tx.existingAccount(Principal{Name: group, Group: true})
	}
	if err == nil {
		err = tx.requireRightsOf(g)
	}
	return m, g, err
}

// requireRightsOf is the escalation check for accounts. Without it, whoever may
// manage them could join Administrators or take over an administrator's login.
func (tx *Tx) requireRightsOf(a *Account) error {
	if tx.guard == nil || a == nil {
		return nil
	}
	var needs []Need
	for _, key := range append(tx.allGroups(a), a.Key) {
		for on := range tx.grantsTo.Of(key) {
			r, _ := tx.ruleOn(on, key)
			needs = append(needs, Need{Entity: tx.EntityOrRoot(on), Privileges: tx.Role(r.role).Privileges})
			if on == Global {
				needs = append(needs, Need{Entity: globalLevel, Privileges: tx.Role(r.role).Privileges})
			}
		}
	}
	return tx.guard(needs...)
}

func (tx *Tx) leave(member *Account, group AccountKey) {
	edited := *member
	edited.Groups = nil
	for _, key := range member.Groups {
		if key != group {
			edited.Groups = append(edited.Groups, key)
		}
	}
	tx.replaceAccount(member, &edited)
}

func (tx *Tx) editAccount(p Principal, edit func(*Account)) error {
	old, err := tx.existingAccount(p)
	if err != nil {
		return err
	}
	edited := *old
	edit(&edited)
	tx.replaceAccount(old, &edited)
	return nil
}

// replaceAccount is the one place that writes an account and its indexes.
func (tx *Tx) replaceAccount(before, after *Account) {
	tx.changed = true
	var left, joined []AccountKey
	if before != nil {
		left = before.Groups
	}
	if after != nil {
		joined = after.Groups
	}
	left, joined = withoutSharedEnds(left, joined)
	if before != nil {
		tx.accounts.Set(uint32(before.Key), after)
		tx.accountByName.Delete(before.Principal.folded())
		for _, group := range left {
			tx.members.Set(group, before.Key, false)
		}
	}
	if after != nil {
		tx.accounts.Set(uint32(after.Key), after)
		tx.accountByName.Set(after.Principal.folded(), after.Key)
		for _, group := range joined {
			tx.members.Set(group, after.Key, true)
		}
	}
}

// withoutSharedEnds cuts off what two lists both start and end with.
func withoutSharedEnds(a, b []AccountKey) (_, _ []AccountKey) {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return a, b
}
