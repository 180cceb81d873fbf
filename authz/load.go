package authz

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/vauthz/vauthz/entity"
)

// Settings is all of a state that Diff does not cover.
type Settings struct {
	AllowAdminOverride bool
	APIVersion         APIVersion
	ExtraPrivileges    []string          // see Tx.DefinePrivileges
	DomainAliases      map[string]string // see Tx.SetDomainAlias

	// The counters that keep ids from being used twice.
	Tree         entity.Counters
	LastAccount  AccountKey
	NextRole     RoleID
	RetiredRoles []RoleID
}

// Settings returns the state's settings.
func (c *contents) Settings() Settings {
	return Settings{
		AllowAdminOverride: c.allowAdminOverride,
		APIVersion:         c.version,
		ExtraPrivileges:    c.extraPrivileges(),
		DomainAliases:      maps.Clone(c.aliases),
		Tree:               c.tree.Counters(),
		LastAccount:        c.lastAccount,
		NextRole:           c.nextRole,
		RetiredRoles:       slices.Clone(c.retiredRoles),
	}
}

// Records is a whole state as plain data, in any order.
type Records struct {
	Settings    Settings
	Entities    []entity.Entity
	Accounts    []Account
	Roles       []Role // all but the system roles
	Permissions []Permission
}

// Load builds the state that records describe, and checks it as Verify does.
func Load(records Records) (*State, error) {
	tree, err := entity.Load(records.Entities, records.Settings.Tree)
	if err != nil {
		return nil, err
	}
	s, err := blankState().Edit(func(tx *Tx) error {
		tx.tree, tx.changed = tree, true
		return tx.load(records)
	})
	if err != nil {
		return nil, err
	}
	if err := s.verifyRules(); err != nil {
		return nil, err
	}
	return s, nil
}

func (tx *Tx) load(records Records) error {
	settings := records.Settings
	tx.allowAdminOverride, tx.lastAccount = settings.AllowAdminOverride, settings.LastAccount
	tx.nextRole, tx.retiredRoles = settings.NextRole, slices.Clone(settings.RetiredRoles)
	if err := tx.SetAPIVersion(settings.APIVersion); err != nil {
		return err
	}
	for domain, alias := range settings.DomainAliases {
		if err := tx.SetDomainAlias(domain, alias); err != nil {
			return err
		}
	}
	if err := tx.DefinePrivileges(settings.ExtraPrivileges...); err != nil {
		return err
	}
	for _, r := range records.Roles {
		role, err := tx.AddRoleWithID(r.ID, r.Name, r.Privileges...)
		if err != nil {
			return err
		}
		role.Label, role.Summary = r.Label, r.Summary
	}
	for _, a := range records.Accounts {
		if tx.AccountByKey(a.Key) != nil || tx.Account(a.Principal) != nil {
			return fmt.Errorf("%s occurs twice", a.Principal)
		}
		if _, aliased := tx.aliases[a.Principal.Domain()]; aliased {
			a.Principal = tx.Canonical(a.Principal)
		}
		tx.replaceAccount(nil, &a)
	}
	for _, p := range records.Permissions {
		account, err := tx.existingAccount(p.Principal)
		if err != nil {
			return err
		}
		tx.putRule(p.Entity, rule{account.Key, p.Role, p.Propagate})
	}
	return nil
}

// Verify checks the invariants that every Tx keeps: a sound tree, nothing that
// dangles, no group within itself, and a propagating Admin permission on the root.
func (s *State) Verify() error {
	if err := s.tree.Verify(); err != nil {
		return err
	}
	return s.verifyRules()
}

func (s *State) verifyRules() error {
	if s.nextRole < firstCustomRole {
		return errors.New("the role counter is out of range")
	}
	if err := s.verifyAccounts(); err != nil {
		return err
	}
	tx := s.begin()
	for list := range s.acls.All() {
		if _, err := tx.permissionTarget(list.on); err != nil {
			return err
		}
		for _, r := range list.rules {
			if _, err := tx.grantableRole(r.role, "roleId"); err != nil {
				return err
			}
			if s.AccountByKey(r.account) == nil {
				return fmt.Errorf("a permission on %s has no principal", s.Location(list.on))
			}
		}
	}
	return tx.checkAdminRemains(0)
}

func (s *State) verifyAccounts() error {
	for a := range s.accounts.All() {
		if a.Key == 0 || a.Key > s.lastAccount || !slices.IsSorted(a.Groups) {
			return fmt.Errorf("the record of %s is malformed", a.Principal)
		}
		for _, key := range a.Groups {
			if g := s.AccountByKey(key); g == nil || !g.Principal.Group {
				return fmt.Errorf("%s is in a group that does not exist", a.Principal)
			}
		}
	}
	for a := range s.accounts.All() {
		if a.Principal.Group && slices.Contains(s.allGroups(a), a.Key) {
			return fmt.Errorf("%s contains itself", a.Principal)
		}
	}
	return nil
}
