package importer

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

const memberAdvice = "add them under `users` and `groups`"

// readAccounts notes what the directory refuses. A broken connection is an error.
func (s *server) readAccounts(ctx context.Context) error {
	if s.client.ServiceContent.UserDirectory == nil {
		s.note("the endpoint has no directory, so groups have no members; %s", memberAdvice)
		return nil
	}
	var directory mo.UserDirectory
	if err := s.retrieve(ctx, *s.client.ServiceContent.UserDirectory, &directory, "domainList"); isFault(err) {
		s.note("the directory does not tell its domains (%v), so members from another domain than their group's are missing", err)
	} else if err != nil {
		return err
	}
	s.domainList = directory.DomainList
	read := s.readGrantedGroups
	if s.isVauthz() {
		read = s.readAllAccounts
	}
	err := read(ctx)
	if isFault(err) || errors.Is(err, errIgnoresGroup) {
		s.note("the directory does not tell the members of groups (%v); %s", err, memberAdvice)
		return nil
	}
	return err
}

var errIgnoresGroup = errors.New("it gives the same answer for any group")

func isFault(err error) bool { return err != nil && (soap.IsSoapFault(err) || soap.IsVimFault(err)) }

// search returns the accounts of a domain or, if a group is named, those in it.
func (s *server) search(ctx context.Context, domain, group string) ([]account, error) {
	return s.find(ctx, types.RetrieveUserGroups{Domain: domain, BelongsToGroup: group, FindUsers: true, FindGroups: true})
}

func (s *server) find(ctx context.Context, query types.RetrieveUserGroups) ([]account, error) {
	query.This = *s.client.ServiceContent.UserDirectory
	response, err := methods.RetrieveUserGroups(ctx, s.client, &query)
	if err != nil {
		return nil, err
	}
	accounts := make([]account, len(response.Returnval))
	for i, result := range response.Returnval {
		found := result.GetUserSearchResult()
		name := found.Principal
		if !strings.ContainsAny(name, `\@`) {
			name = query.Domain + `\` + name
		}
		accounts[i] = account{at: s.at, principal: principalOf(name, found.Group), fullName: found.FullName}
	}
	return accounts, nil
}

func (s *server) addMembers(group authz.Principal, members []account) {
	for _, member := range members {
		member.groups = []string{group.Name}
		s.accounts = append(s.accounts, member)
	}
}

// readAllAccounts asks each domain about each group, whose members may be from any.
func (s *server) readAllAccounts(ctx context.Context) error {
	for _, domain := range s.domainList {
		accounts, err := s.search(ctx, domain, "")
		if err != nil {
			return err
		}
		s.accounts = append(s.accounts, accounts...)
	}
	for i, a := range s.accounts {
		s.report(i + 1)
		if !a.principal.Group {
			continue
		}
		for _, domain := range s.domainList {
			members, err := s.search(ctx, domain, a.principal.Name)
			if err != nil {
				return err
			}
			s.addMembers(a.principal, members)
		}
	}
	s.allAccounts = true
	return nil
}

// readGrantedGroups reads the groups that hold permissions, and the groups within them.
func (s *server) readGrantedGroups(ctx context.Context) error {
	var queue []authz.Principal
	for _, p := range s.permissions {
		if *p.group {
			queue = append(queue, authz.Group(p.principal))
		}
	}
	if len(queue) == 0 {
		return nil
	}
	// vcsim lists everyone, even as the members of a group that does not exist.
	if strangers, _ := s.search(ctx, queue[0].Domain(), rand.Text()); len(strangers) > 0 {
		return errIgnoresGroup
	}
	asked := map[authz.Principal]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		group := queue[0]
		if asked[folded(group)] {
			continue
		}
		asked[folded(group)] = true
		members, err := s.search(ctx, group.Domain(), group.Login())
		if isFault(err) {
			s.note("the directory does not tell the members of %s (%v); %s", spelling.Quote(group.Name), err, memberAdvice)
		} else if err != nil {
			return err
		}
		for _, domain := range s.domainList {
			if strings.EqualFold(domain, group.Domain()) {
				continue
			}
			others, err := s.search(ctx, domain, group.Name)
			if members = append(members, others...); err != nil && !isFault(err) { // a fault says that the domain does not know the group
				return err
			}
		}
		s.addMembers(group, members)
		s.report(len(s.accounts))
		for _, member := range members {
			if member.principal.Group {
				queue = append(queue, member.principal)
			}
		}
	}
	return nil
}
