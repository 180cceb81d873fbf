package conformance

import (
	"slices"
	"testing"

	"github.com/vmware/govmomi/vim25/types"
)

// winners gives, for each path, the roles from which alice's privileges come.
type winners map[string][]int32

type scenario struct {
	grants []grant
	want   winners
}

var probes = []string{powerOn, powerOff, suspend, modifyRoles, systemRead, systemView, systemAnonymous}

func roleHas(role int32, privilege string) bool {
	switch role {
	case adminRole:
		return true
	case noAccess:
		return false
	case viewRole:
		return privilege == systemAnonymous || privilege == systemView
	default:
		return slices.Contains(withSystem(customRoles[role].privileges...), privilege)
	}
}

// decide holds the four privilege queries and effectiveRole to each scenario.
func decide(t *testing.T, scenarios map[string]scenario) {
	t.Parallel()
	for name, s := range scenarios {
		t.Run(name, func(t *testing.T) {
			// The permission on west lets alice log in, whatever she holds elsewhere.
			eachServer(t, site(append(s.grants, user(alice, west, readOnly))...), func(_ *testing.T, srv *server) {
				admin, subject := srv.admin(), srv.as(alice)
				for path, roles := range s.want {
					checkDecision(admin, subject, path, roles)
				}
			})
		})
	}
}

func checkDecision(admin, subject *caller, path string, roles []int32) {
	t, entity, key := admin.t, admin.srv.ref(path), subject.session().Key
	var granted []bool
	var held []string
	for _, id := range probes {
		has := slices.ContainsFunc(roles, func(role int32) bool { return roleHas(role, id) })
		if granted = append(granted, has); has {
			held = append(held, id)
		}
	}

	single, err := admin.sessionHas(key, entity, probes...)
	must(t, err)
	equal(t, "HasPrivilegeOnEntity on "+path, single, granted)

	want := []types.EntityPrivilege{availability(entity, probes, granted...)}
	bySession, err := admin.sessionHasOnEach(key, []ref{entity}, probes...)
	must(t, err)
	equal(t, "HasPrivilegeOnEntities on "+path, bySession, want)
	byName, err := admin.userHasOnEach(alice, []ref{entity}, probes...)
	must(t, err)
	equal(t, "HasUserPrivilegeOnEntities on "+path, byName, want)

	fetched := slices.DeleteFunc(admin.held(alice, path), func(id string) bool { return !slices.Contains(probes, id) })
	sameSet(t, "FetchUserPrivilegeOnEntities on "+path, fetched, held)

	if slices.Contains(held, systemView) {
		sameSet(t, "effectiveRole of "+path, property[types.ArrayOfInt](subject, entity, "effectiveRole").Int, roles)
	} else {
		subject.withheld(entity, "effectiveRole", path, systemView)
	}
}

func TestPropagation(t *testing.T) {
	decide(t, map[string]scenario{
		"reaches every descendant and nothing else": {
			[]grant{user(alice, prod, starter)},
			winners{prod: {starter}, web: {starter}, template: {starter}, staging: nil, scratch: nil},
		},
		"off, a permission decides its entity alone": {
			[]grant{user(alice, prod, starter).only()},
			winners{prod: {starter}, web: nil},
		},
		"off, descendants use the next permission above": {
			[]grant{user(alice, east, starter), user(alice, prod, stopper).only()},
			winners{prod: {stopper}, template: {starter}},
		},
		"off for the user, descendants use the group's on the same entity": {
			[]grant{user(alice, prod, starter).only(), group(ops, prod, stopper)},
			winners{prod: {starter}, web: {stopper}},
		},
	})
}

func TestPrecedence(t *testing.T) {
	decide(t, map[string]scenario{
		"the nearest permission wins outright": {
			[]grant{user(alice, east, operator), user(alice, prod, starter)},
			winners{staging: {operator}, prod: {starter}, template: {starter}},
		},
		"a nearer NoAccess hides": {
			[]grant{user(alice, east, operator), user(alice, pod, noAccess)},
			winners{pod: {noAccess}, datastore: {noAccess}},
		},
		"a user's permission replaces its groups'": {
			[]grant{user(alice, prod, starter), group(ops, prod, stopper), group(audit, prod, adminRole)},
			winners{prod: {starter}, web: {starter}},
		},
		"a user's NoAccess replaces its groups'": {
			[]grant{user(alice, prod, noAccess), group(ops, prod, adminRole)},
			winners{web: {noAccess}},
		},
		"groups on one entity are united": {
			[]grant{group(ops, prod, starter), group(audit, prod, stopper)},
			winners{prod: {starter, stopper}, web: {starter, stopper}},
		},
		"one role through two groups counts once": {
			[]grant{group(ops, prod, starter), group(audit, prod, starter)},
			winners{web: {starter}},
		},
		"one group's NoAccess leaves the other's role": {
			[]grant{group(ops, prod, starter), group(audit, prod, noAccess)},
			winners{web: {starter, noAccess}},
		},
		"groups on different entities are not united": {
			[]grant{group(ops, prod, starter), group(audit, web, stopper)},
			winners{web: {stopper}, db: {starter}},
		},
		"a nearer group permission demotes an administrator": {
			[]grant{user(alice, east, adminRole), group(ops, web, suspender)},
			winners{east: {adminRole}, web: {suspender}},
		},
		"other people's permissions do not count": {
			[]grant{user(alice, prod, starter), user(bob, web, noAccess), group(oncall, web, adminRole)},
			winners{web: {starter}},
		},
	})
}

func TestAVirtualMachineHasTwoChains(t *testing.T) {
	decide(t, map[string]scenario{
		"folder and pool add up": {
			[]grant{user(alice, prod, starter), user(alice, goldPool, stopper)},
			winners{web: {starter, stopper}, db: {starter}},
		},
		"NoAccess on the folder leaves the pool's role": {
			[]grant{user(alice, prod, noAccess), user(alice, cluster, stopper)},
			winners{web: {noAccess, stopper}},
		},
		"NoAccess on the pool leaves the folder's role": {
			[]grant{user(alice, prod, starter), user(alice, goldPool, noAccess)},
			winners{web: {starter, noAccess}},
		},
		"a narrow role on the cluster leaves Admin from the root": {
			[]grant{group(ops, root, adminRole), user(alice, cluster, starter)},
			winners{clusterHost: {starter}, web: {adminRole, starter}},
		},
		"a permission on the VM replaces both": {
			[]grant{user(alice, prod, starter), user(alice, cluster, stopper), group(ops, web, suspender).only()},
			winners{web: {suspender}},
		},
		"the nearest pool wins its chain": {
			[]grant{user(alice, cluster, starter), user(alice, goldPool, stopper)},
			winners{web: {stopper}, db: {starter}},
		},
		"a clustered host reaches no VM": {
			[]grant{user(alice, clusterHost, starter)},
			winners{clusterHost: {starter}, web: nil, template: nil},
		},
		"a standalone host reaches its VMs": {
			[]grant{user(alice, solo, starter)},
			winners{scratch: {starter}},
		},
		"a template has only its folder": {
			[]grant{user(alice, cluster, stopper), user(alice, prod, starter)},
			winners{template: {starter}},
		},
		"a vApp passes on both its chains": {
			[]grant{user(alice, apps, starter), user(alice, goldPool, stopper)},
			winners{shop: {starter, stopper}, cart: {starter, stopper}},
		},
		"a permission on a vApp replaces both": {
			[]grant{user(alice, apps, starter), user(alice, goldPool, stopper), user(alice, shop, suspender)},
			winners{shop: {suspender}, cart: {suspender}},
		},
	})
}

func TestStorageAndNetworksHaveOneChain(t *testing.T) {
	decide(t, map[string]scenario{
		"from the datacenter": {
			[]grant{user(alice, east, starter)},
			winners{datastore: {starter}, network: {starter}, dvSwitch: {starter}, portgroup: {starter}},
		},
		"from a datastore cluster or folder": {
			[]grant{user(alice, east, starter), user(alice, pod, stopper), user(alice, fabric, suspender)},
			winners{datastore: {stopper}, dvSwitch: {suspender}, portgroup: {suspender}, network: {starter}},
		},
		"not from hosts": {
			[]grant{user(alice, cluster, starter), user(alice, solo, starter)},
			winners{datastore: nil, network: nil, portgroup: nil},
		},
		"a permission on a switch grants nothing": {
			[]grant{user(alice, dvSwitch, starter)},
			winners{dvSwitch: nil, portgroup: nil},
		},
		"a port group holds its own": {
			[]grant{user(alice, fabric, starter), user(alice, portgroup, stopper)},
			winners{dvSwitch: {starter}, portgroup: {stopper}},
		},
	})
}

func TestMembersShareTheirOwnersPermissions(t *testing.T) {
	decide(t, map[string]scenario{
		"a datacenter's four folders": {
			[]grant{user(alice, east, starter).only()},
			winners{vmFolder: {starter}, hostFolder: {starter}, datastoreFolder: {starter}, networkFolder: {starter}, prod: nil, network: nil},
		},
		"a standalone host and its pool": {
			[]grant{user(alice, solo, starter).only()},
			winners{soloHost: {starter}, soloPool: {starter}, scratch: nil},
		},
		"a cluster's root pool but not its hosts": {
			[]grant{user(alice, cluster, starter).only()},
			winners{clusterPool: {starter}, clusterHost: nil, goldPool: nil, db: nil},
		},
		"what lies below a member skips a permission that does not propagate": {
			[]grant{user(alice, east, stopper), user(alice, cluster, starter).only()},
			winners{clusterPool: {starter}, goldPool: {stopper}},
		},
		"a secondary has its primary's own permission": {
			[]grant{user(alice, db, starter).only(), user(alice, spares, stopper)},
			winners{secondary: {starter}},
		},
		"a secondary inherits as its primary does": {
			[]grant{user(alice, prod, starter), user(alice, spares, stopper)},
			winners{secondary: {starter}},
		},
	})
}

func TestGlobalPermissionsSitAboveTheRoot(t *testing.T) {
	decide(t, map[string]scenario{
		"they reach everything": {
			[]grant{group(ops, global, starter)},
			winners{root: {starter}, web: {starter}, datastore: {starter}},
		},
		"without propagation they reach nothing": {
			[]grant{user(alice, global, starter).only()},
			winners{root: {viewRole}, east: nil},
		},
		"a permission on the root overrides them": {
			[]grant{user(alice, global, adminRole), group(ops, root, starter)},
			winners{root: {starter}, web: {starter}},
		},
	})
}

func TestAncestorsOfTheVisibleGetView(t *testing.T) {
	decide(t, map[string]scenario{
		"a VM reveals its folders but not its host or pool": {
			[]grant{user(alice, web, starter)},
			winners{prod: {viewRole}, vmFolder: {viewRole}, east: {viewRole}, root: {viewRole}, db: nil, hostFolder: nil, clusterHost: nil, goldPool: nil},
		},
		"a pool reveals the folders of its VMs": {
			[]grant{user(alice, goldPool, starter)},
			winners{clusterPool: {viewRole}, cluster: {viewRole}, prod: {viewRole}, staging: nil},
		},
		"a vApp reveals its folder and its pool": {
			[]grant{user(alice, shop, starter)},
			winners{apps: {viewRole}, goldPool: {viewRole}, cluster: {viewRole}, web: nil},
		},
		"even an ancestor with NoAccess": {
			[]grant{user(alice, east, operator), user(alice, prod, noAccess)},
			winners{web: {noAccess, operator}, prod: {viewRole}, template: {noAccess}},
		},
		"NoAccess reveals nothing": {
			[]grant{user(alice, web, noAccess)},
			winners{prod: nil, east: nil},
		},
	})
}
