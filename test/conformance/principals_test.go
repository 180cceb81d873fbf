package conformance

import (
	"testing"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
)

func TestEverySpellingOfAPrincipalIsOne(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for spelling, want := range map[string]grant{
			"alice":               user(alice, prod, stopper),
			"ALICE@vsphere.local": user(alice, prod, stopper),
			`vsphere.local\Alice`: user(alice, prod, stopper),
			"dave@Corp":           user(dave, prod, stopper),
			`corp\builders`:       group(builders, prod, stopper),
			"OPS":                 group(ops, prod, stopper),
		} {
			old, spelt := want, want
			old.Role, spelt.Principal = starter, spelling
			for _, write := range admin.writers() {
				must(t, admin.set(old))
				must(t, write(spelt))
				srv.hasPermissions(want)
				must(t, admin.remove(spelt))
				srv.hasPermissions()
			}
		}
	})
}

func TestAUserAndAGroupMayShareAName(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		srv.update(func(tx *authz.Tx) error { return tx.AddAccount(authz.Group(bob)) })
		admin, forUser, forGroup := srv.admin(), user(bob, prod, starter), group(bob, prod, stopper)
		must(t, admin.set(forUser, forGroup))
		srv.hasPermissions(forUser, forGroup)
		must(t, admin.remove(forUser))
		srv.hasPermissions(forGroup)
		sameSet(t, "the user's privileges", admin.held(bob, prod), nil)
	})
}

func TestUserNotFoundEchoesTheNameAsGiven(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		const name = "Nobody@vsphere.local"
		faults(t, "Set", srv.admin().set(user(name, prod, starter)), types.UserNotFound{Principal: name, Unresolved: false})
	})
}

func (c *caller) searchDirectory(query types.RetrieveUserGroups) ([]types.UserSearchResult, error) {
	query.This = *c.ServiceContent.UserDirectory
	reply, err := methods.RetrieveUserGroups(c.t.Context(), c, &query)
	if err != nil {
		return nil, err
	}
	var results []types.UserSearchResult
	for _, result := range reply.Returnval {
		results = append(results, *result.GetUserSearchResult())
	}
	return results, nil
}

func TestDomainsAreListedInUpperCase(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		c := srv.as(bob)
		domains := property[types.ArrayOfString](c, *c.ServiceContent.UserDirectory, "domainList")
		sameSet(t, "domainList", domains.String, []string{"VSPHERE.LOCAL", "CORP"})
	})
}

func TestDirectorySearch(t *testing.T) {
	const local = "vsphere.local"
	type query = types.RetrieveUserGroups
	eachServer(t, site(), func(t *testing.T, srv *server) {
		srv.update(func(tx *authz.Tx) error { return tx.SetFullName(authz.User(bob), "Night Shift") })
		admin := srv.admin()
		for name, c := range map[string]struct {
			query         query
			users, groups []string
		}{
			"all users":           {query{Domain: local, FindUsers: true}, []string{administrator, alice, bob, carol}, nil},
			"all groups":          {query{Domain: local, FindGroups: true}, nil, []string{administrators, ops, audit, oncall}},
			"another domain":      {query{Domain: "Corp", FindUsers: true, FindGroups: true}, []string{dave}, []string{builders}},
			"neither kind":        {query{Domain: local}, nil, nil},
			"part of a name":      {query{Domain: local, SearchStr: "CA", FindUsers: true, FindGroups: true}, []string{carol}, []string{oncall}},
			"part of a full name": {query{Domain: local, SearchStr: "night", FindUsers: true}, []string{bob}, nil},
			"an exact name":       {query{Domain: local, SearchStr: "Administrator", ExactMatch: true, FindUsers: true, FindGroups: true}, []string{administrator}, nil},
			"direct members":      {query{Domain: local, BelongsToGroup: "ops", FindUsers: true, FindGroups: true}, []string{alice}, []string{oncall}},
			"direct groups":       {query{Domain: local, BelongsToUser: "carol", FindGroups: true}, nil, []string{oncall}},
			"a group's groups":    {query{Domain: local, BelongsToUser: oncall, FindUsers: true, FindGroups: true}, nil, []string{ops}},
			"a group in no group": {query{Domain: local, BelongsToUser: "ops", FindGroups: true}, nil, nil},
		} {
			results, err := admin.searchDirectory(c.query)
			must(t, err)
			found := map[bool][]string{}
			for _, result := range results {
				found[result.Group] = append(found[result.Group], result.Principal)
				if result.Principal == bob {
					equal(t, name+": full name", result.FullName, "Night Shift")
				}
			}
			sameSet(t, name+": users", found[false], c.users)
			sameSet(t, name+": groups", found[true], c.groups)
		}
		for name, q := range map[string]query{
			"an unknown domain": {Domain: "other", FindUsers: true},
			"an unknown group":  {Domain: local, BelongsToGroup: "nobody", FindUsers: true},
			"an unknown user":   {Domain: local, BelongsToUser: "nobody", FindGroups: true},
		} {
			faults(t, name, errorOf(admin.searchDirectory(q)), notFound)
		}
	})
}

func TestDirectorySearchNeedsModifyPermissionsSomewhere(t *testing.T) {
	eachServer(t, site(user(alice, web, delegate), user(bob, root, operator)), func(t *testing.T, srv *server) {
		query := types.RetrieveUserGroups{Domain: "corp", FindUsers: true}
		results, err := srv.as(alice).searchDirectory(query)
		must(t, err)
		equal(t, "users found", len(results), 1)
		faults(t, "without it", errorOf(srv.as(bob).searchDirectory(query)), srv.denied(root, modifyPermissions))
		faults(t, "without a login", errorOf(srv.stranger().searchDirectory(query)), notLoggedIn)
	})
}
