package guard

import (
	"cmp"
	"slices"
	"strings"

	sso "github.com/vmware/govmomi/ssoadmin/types"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
)

// A directory shows the engine's accounts as single sign-on does.
type directory struct{ *authz.State }

// find answers a request that only reads. It returns nil for any other.
func (d directory) find(request types.AnyType) types.AnyType {
	switch r := request.(type) {
	case *sso.FindUser:
		return &sso.FindUserResponse{Returnval: one(d.Account(authz.User(nameOf(r.UserId))), asUser)}
	case *sso.FindPersonUser:
		return &sso.FindPersonUserResponse{Returnval: one(d.Account(authz.User(nameOf(r.UserId))), asPerson)}
	case *sso.FindGroup:
		return &sso.FindGroupResponse{Returnval: one(d.Account(authz.Group(nameOf(r.GroupId))), asGroup)}
	case *sso.FindPersonUsers:
		return &sso.FindPersonUsersResponse{Returnval: search(d, false, r.Criteria.SearchString, r.Limit, d.inDomain(r.Criteria.Domain), asPerson)}
	case *sso.FindGroups:
		return &sso.FindGroupsResponse{Returnval: search(d, true, r.Criteria.SearchString, r.Limit, d.inDomain(r.Criteria.Domain), asGroup)}
	case *sso.FindUsersInGroup:
		return &sso.FindUsersInGroupResponse{Returnval: search(d, false, r.SearchString, r.Limit, d.inGroup(r.GroupId), asUser)}
	case *sso.FindGroupsInGroup:
		return &sso.FindGroupsInGroupResponse{Returnval: search(d, true, r.SearchString, r.Limit, d.inGroup(r.GroupId), asGroup)}
	case *sso.FindAllParentGroups:
		member := d.Subject(authz.User(nameOf(r.UserId)))
		holds := func(group *authz.Account) bool { return member.In(group.Key) }
		return &sso.FindAllParentGroupsResponse{Returnval: search(d, true, "", 0, holds, idOf)}
	case *sso.FindSolutionUser: // there are none: no account has a certificate
		return new(sso.FindSolutionUserResponse)
	case *sso.FindSolutionUsers:
		return new(sso.FindSolutionUsersResponse)
	}
	return nil
}

func one[T any](a *authz.Account, convert func(*authz.Account) T) *T {
	if a == nil {
		return nil
	}
	return new(convert(a))
}

func search[T any](d directory, groups bool, text string, limit int32, keep func(*authz.Account) bool, convert func(*authz.Account) T) []T {
	var found []T
	for _, a := range d.Accounts() {
		if a.Principal.Group == groups && keep(a) && strings.Contains(strings.ToLower(a.Principal.Login()), strings.ToLower(text)) &&
			(limit <= 0 || len(found) < int(limit)) {
			found = append(found, convert(a))
		}
	}
	return found
}

func (d directory) inDomain(domain string) func(*authz.Account) bool {
	return func(a *authz.Account) bool { return a.Principal.Domain() == d.CanonicalDomain(domainOf(domain)) }
}

func (d directory) inGroup(id sso.PrincipalId) func(*authz.Account) bool {
	group := d.Account(authz.Group(nameOf(id)))
	return func(a *authz.Account) bool { return group != nil && slices.Contains(a.Groups, group.Key) }
}

func domainOf(given string) string { return cmp.Or(given, authz.DefaultDomain) }

func nameOf(id sso.PrincipalId) string { return domainOf(id.Domain) + `\` + id.Name }

func idOf(a *authz.Account) sso.PrincipalId {
	return sso.PrincipalId{Name: a.Principal.Login(), Domain: strings.ToLower(a.Principal.Domain())}
}

// fullName is all that the engine keeps of a person's details.
func fullName(details sso.AdminPersonDetails) string {
	return cmp.Or(strings.TrimSpace(details.FirstName+" "+details.LastName), details.Description)
}

func asUser(a *authz.Account) sso.AdminUser {
	return sso.AdminUser{Id: idOf(a), Kind: "person"}
}

func asPerson(a *authz.Account) sso.AdminPersonUser {
	return sso.AdminPersonUser{Id: idOf(a), Details: sso.AdminPersonDetails{Description: a.FullName}}
}

func asGroup(a *authz.Account) sso.AdminGroup {
	return sso.AdminGroup{Id: idOf(a), Details: sso.AdminGroupDetails{Description: a.FullName}}
}
