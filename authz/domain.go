package authz

import (
	"maps"
	"strings"
)

// Canonical returns a principal as vCenter reports it: DOMAIN\name, with the
// domain's alias if it has one. The account need not exist.
func (c *contents) Canonical(p Principal) Principal {
	domain, login := splitName(p.Name)
	return Principal{Name: c.CanonicalDomain(domain) + `\` + login, Group: p.Group}
}

// CanonicalDomain returns a domain's alias, or else its name, in upper case.
func (c *contents) CanonicalDomain(domain string) string {
	domain = strings.ToUpper(domain)
	if alias, aliased := c.aliases[domain]; aliased {
		return alias
	}
	return domain
}

// accountKey returns the key of a principal in any spelling, or zero.
func (c *contents) accountKey(p Principal) AccountKey {
	if len(c.aliases) > 0 {
		p = c.Canonical(p)
	}
	key, _ := c.accountByName.Get(p.folded())
	return key
}

// SetDomainAlias makes two names one domain, as an Active Directory's DNS name and
// its short name are. Accounts are then found under both, and reported under the
// alias. Several domains may share an alias.
func (tx *Tx) SetDomainAlias(domain, alias string) error {
	domain, alias = strings.ToUpper(domain), strings.ToUpper(alias)
	if tx.aliases[domain] == alias && alias != "" {
		return nil
	}
	if err := tx.checkAlias(domain, alias); err != nil {
		return err
	}
	return tx.Try(func() error {
		aliases := map[string]string{domain: alias}
		maps.Copy(aliases, tx.aliases)
		tx.aliases, tx.changed = aliases, true
		for _, a := range tx.Accounts() {
			if a.Principal.Domain() != domain {
				continue
			}
			if twin := tx.Account(a.Principal); twin != nil {
				return refuse(ErrAlreadyExists, twin.Principal.Name, "the %s and the %s would be one account; remove one first", a.Principal, twin.Principal)
			}
			renamed := *a
			renamed.Principal = tx.Canonical(a.Principal)
			tx.replaceAccount(a, &renamed)
		}
		return nil
	})
}

func (tx *Tx) checkAlias(domain, alias string) error {
	for _, name := range []string{domain, alias} {
		if err := checkName("domain", name); err != nil {
			return err
		}
		if strings.ContainsAny(name, `@\`) || name != strings.TrimSpace(name) {
			return refuse(ErrInvalidName, name, "%q is not the name of a domain", name)
		}
	}
	switch {
	case domain == alias:
		return refuse(ErrInvalidArgument, "alias", "%s cannot be its own alias", domain)
	case domain == DefaultDomain:
		return refuse(ErrInvalidArgument, "domain", "%s is reported under its own name, and takes no alias", domain)
	case tx.aliases[domain] != "":
		return refuse(ErrAlreadyExists, domain, "%s has the alias %s already", domain, tx.aliases[domain])
	case tx.aliases[alias] != "":
		return refuse(ErrInvalidArgument, "alias", "%s has the alias %s, so it cannot be one", alias, tx.aliases[alias])
	}
	for other, itsAlias := range tx.aliases {
		if itsAlias == domain {
			return refuse(ErrInvalidArgument, "domain", "%s is the alias of %s, so it cannot have one", domain, other)
		}
	}
	return nil
}
