package conformance

import (
	"crypto/sha256"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/authz"
)

func TestAnAPIVersionSetsTheNumbersAndTheCatalogue(t *testing.T) {
	t.Parallel()
	const of9 = "13dce5beb38efa06f9df6cbc8545da1c4923649dbc38828f6214aca8652a6428"
	for version, want := range map[authz.APIVersion]struct {
		reported, digest string // the digest is of a real catalogue's ids, sorted, one to a line
		privileges       int
	}{
		"":    {"8.0.3", of9, 482},
		"7.0": {"7.0.3", "9017656240b8aaf57ab58ce242a060e409dc527544d4f3539826654ab798560f", 431},
		"8.0": {"8.0.3", "832a83c0e5deac9793833a349c4b3582178ad4c35843912c92c415498dc46120", 473},
		"9.0": {"9.0.0", of9, 482},
	} {
		for _, backend := range backends {
			t.Run(backend.name+" "+string(version), func(t *testing.T) {
				t.Parallel()
				srv := backend.start(t, site(), vauthz.WithAPIVersion(version))
				admin := srv.admin()
				about := admin.ServiceContent.About
				equal(t, "the versions", []string{about.Version, about.ApiVersion}, []string{want.reported, want.reported + ".0"})
				equal(t, about.FullName+" has the version", strings.Contains(about.FullName, want.reported), true)

				var manager mo.AuthorizationManager
				must(t, admin.RetrieveOne(t.Context(), *admin.ServiceContent.AuthorizationManager, []string{"privilegeList"}, &manager))
				var ids []string
				for _, p := range manager.PrivilegeList {
					ids = append(ids, p.PrivId)
				}
				slices.Sort(ids)
				equal(t, "the privileges", len(ids), want.privileges)
				equal(t, "their digest", fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(ids, "\n")+"\n"))), want.digest)
				sameSet(t, "the Admin role", admin.role(-1).Privilege, ids)
				for _, role := range admin.roles() {
					sameSet(t, role.Name+" beyond the catalogue", slices.DeleteFunc(role.Privilege, func(id string) bool { return slices.Contains(ids, id) }), nil)
				}

				for path, text := range map[string]string{
					"/sdk/vimServiceVersions.xml": "<version>" + want.reported + ".0</version>\n  <priorVersions>",
					"/sdk/vimService.wsdl":        "urn:vim25/" + want.reported + ".0",
				} {
					if backend.options != nil && strings.HasSuffix(path, ".wsdl") {
						continue
					}
					response, err := srv.HTTPClient().Get("https://" + srv.URL().Host + path)
					must(t, err)
					body, err := io.ReadAll(response.Body)
					must(t, err)
					must(t, response.Body.Close())
					equal(t, path+" has "+text, strings.Contains(string(body), text), true)
				}
			})
		}
	}
}

func TestARoleCannotHaveWhatTheVersionLacks(t *testing.T) {
	eachServer(t, "apiVersion: 7.0\n"+site(user(alice, prod, starter)), func(t *testing.T, srv *server) {
		admin := srv.admin()
		faults(t, "a privilege of 8.0", errorOf(admin.addRole("zoner", "Zone.Manage")), types.InvalidArgument{InvalidProperty: "privIds"})
		must(t, errorOf(admin.addRole("netflow", "DVSwitch.Ipfix")))
		before := admin.held(alice, prod)

		err := srv.Apply("apiVersion: 8.0")
		equal(t, fmt.Sprint(err), strings.Contains(fmt.Sprint(err), "the role netflow has DVSwitch.Ipfix, which vSphere 8.0 lacks"), true)
		must(t, srv.Apply("remove: {roles: [netflow]}"))
		must(t, srv.Apply("apiVersion: 8.0"))
		must(t, errorOf(admin.addRole("zoner", "Zone.Manage")))
		sameSet(t, "a role's privileges in another catalogue", admin.held(alice, prod), before)
	})
}
