package conformance

import (
	"testing"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

func TestADomainAndItsAliasAreOne(t *testing.T) {
	const labText = `
domains: [{name: corp.example.com, alias: Corp}, {name: example.com, alias: CORP}]
groups: [staff@corp.example.com]
users: [{name: ann@corp.example.com, password: secret, groups: ['CORP\staff']}]
permissions: [{entity: /DC0, group: staff@example.com, role: ReadOnly}]`
	eachServer(t, labText, func(t *testing.T, srv *server) {
		admin := srv.admin()
		for _, spelling := range []string{"ann@corp.example.com", `corp\ANN`, `CORP.EXAMPLE.COM\ann`, "ann@corp", "ann@example.com"} {
			ann := srv.stranger()
			must(t, ann.login(spelling, "secret"))
			equal(t, "the session's user", ann.session().UserName, `CORP\ann`)
			sameSet(t, "the privileges of "+spelling, admin.held(spelling, "/DC0"), withSystem())

			must(t, admin.set(user(spelling, "/DC0/vm/DC0_H0_VM0", -2)))
			sameSet(t, "the VM's permissions", admin.entityPermissions("/DC0/vm/DC0_H0_VM0", false), []grant{user(`CORP\ann`, "/DC0/vm/DC0_H0_VM0", -2)})
		}
		for _, domain := range []string{"corp.example.com", "CORP"} {
			found, err := methods.RetrieveUserGroups(t.Context(), admin.Client, &types.RetrieveUserGroups{
				This: *admin.ServiceContent.UserDirectory, Domain: domain, BelongsToGroup: "staff", FindUsers: true,
			})
			must(t, err)
			equal(t, "the members in "+domain, found.Returnval, []types.BaseUserSearchResult{&types.UserSearchResult{Principal: `CORP\ann`}})
		}
		faults(t, "another domain", srv.stranger().login("ann@other.example.com", "secret"), types.InvalidLogin{})
	})
}
