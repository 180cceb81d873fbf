package importer

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/vmware/govmomi/session"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/lab"
)

// People write ann@corp.example.com where vCenter reports CORP\ann. No call
// lists such pairs, but the endpoint shows one whenever it repeats a name.

func (s *server) readAliases(ctx context.Context) error {
	current, err := session.NewManager(s.client).UserSession(ctx)
	if err != nil {
		return err
	}
	if current != nil && strings.Contains(s.source.Login, "@") {
		s.learnAlias(authz.User(s.source.Login), authz.User(current.UserName))
	}
	for _, name := range s.source.Users {
		if err := s.resolveDomain(ctx, authz.User(name), name); err != nil {
			return err
		}
	}
	return nil
}

// usedDomains are those of the principals that the endpoint has reported.
func (s *server) usedDomains() []string {
	domains := []string{authz.DefaultDomain}
	for _, p := range s.permissions {
		domains = append(domains, authz.User(p.principal).Domain())
	}
	for _, a := range s.accounts {
		domains = append(domains, a.principal.Domain())
	}
	return sortedSet(domains)
}

func (s *server) isKnownDomain(domain string) bool {
	return slices.Contains(s.usedDomains(), domain) || slices.ContainsFunc(s.domains, func(d lab.Domain) bool {
		return strings.EqualFold(d.Name, domain) || d.Alias == domain
	})
}

func (s *server) learnAlias(given, reported authz.Principal) {
	if strings.EqualFold(given.Login(), reported.Login()) && given.Domain() != reported.Domain() && !s.isKnownDomain(given.Domain()) {
		s.domains = append(s.domains, lab.Domain{Name: strings.ToLower(given.Domain()), Alias: reported.Domain()})
	}
}

// resolveDomain refuses a user whose domain cannot be tied to the endpoint's names, since every answer about it would be a guess.
func (s *server) resolveDomain(ctx context.Context, user authz.Principal, typed string) error {
	if s.isKnownDomain(user.Domain()) {
		return nil
	}
	if s.client.ServiceContent.UserDirectory != nil {
		found, err := s.find(ctx, types.RetrieveUserGroups{Domain: user.Domain(), SearchStr: user.Login(), ExactMatch: true, FindUsers: true})
		for _, a := range found {
			s.learnAlias(user, a.principal)
		}
		if !isFault(err) {
			return err
		}
	}
	if slices.ContainsFunc(s.domainList, func(listed string) bool { return strings.EqualFold(listed, user.Domain()) }) && !strings.Contains(typed, "@") {
		return nil
	}
	advice := "its permissions name the domains " + some(s.usedDomains())
	if short, _, _ := strings.Cut(user.Domain(), "."); s.isKnownDomain(short) {
		advice = "if " + short + " is its short name, write " + short + `\` + user.Login()
	}
	return fmt.Errorf("the directory does not tell under which name it reports the domain of %s; %s", spelling.Quote(typed), advice)
}
