package authz_test

import (
	"errors"
	"fmt"
	"path"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

const (
	powerOn = "VirtualMachine.Interact.PowerOn"
	browse  = "Datastore.Browse"

	prod, web, cluster, dvs = "/DC/vm/prod", "/DC/vm/prod/web", "/DC/host/east/C", "/DC/network/dvs"
)

var alice, ops = authz.User("alice"), authz.Group("ops")

func edit(t *testing.T, s *authz.State, change func(*authz.Tx)) *authz.State {
	t.Helper()
	next, err := s.Edit(func(tx *authz.Tx) error {
		change(tx)
		return nil
	})
	must(t, err)
	return next
}

type grant struct {
	path      string
	who       authz.Principal
	role      authz.RoleID
	propagate bool
}

// sample has alice in ops, a VM with two chains, a switch and the given permissions.
func sample(t *testing.T, grants ...grant) *authz.State {
	t.Helper()
	return edit(t, authz.NewState(), func(tx *authz.Tx) {
		add := func(kind entity.Kind, at string, pool entity.Key) {
			_, err := tx.AddEntity(entity.Entity{Kind: kind, Name: path.Base(at), Parent: tx.Tree().Find(path.Dir(at)).Key, Pool: pool})
			must(t, err)
		}
		add(entity.Datacenter, "/DC", 0)
		add(entity.Folder, "/DC/host/east", 0)
		add(entity.ClusterComputeResource, cluster, 0)
		add(entity.VmwareDistributedVirtualSwitch, dvs, 0)
		add(entity.Folder, prod, 0)
		add(entity.VirtualMachine, web, tx.Tree().Find(cluster+"/Resources").Key)
		must(t, errors.Join(tx.AddAccount(alice), tx.AddAccount(ops), tx.JoinGroup(alice, "ops")))
		for _, g := range grants {
			on := authz.Global
			if g.path != "global" {
				on = tx.Tree().Find(g.path).Key
			}
			must(t, tx.SetPermission(authz.Permission{Entity: on, Principal: g.who, Role: g.role, Propagate: g.propagate}))
		}
	})
}

func TestEvidence(t *testing.T) {
	for name, c := range map[string]struct {
		grants []grant
		on     string
		want   []string // chain, place, principal, outcome
		roles  []authz.RoleID
	}{
		"a user's permission replaces its groups'": {
			[]grant{{prod, alice, authz.ReadOnly, true}, {prod, ops, authz.Admin, true}}, web,
			[]string{"0 /DC/vm/prod alice won", "0 /DC/vm/prod ops replaced-by-user"}, []authz.RoleID{authz.ReadOnly},
		},
		"descendants skip what does not propagate": {
			[]grant{{prod, alice, authz.NoAccess, false}, {prod, ops, authz.ReadOnly, true}}, web,
			[]string{"0 /DC/vm/prod alice not-propagated", "0 /DC/vm/prod ops won"}, []authz.RoleID{authz.ReadOnly},
		},
		"the two chains add up": {
			[]grant{{"/DC", alice, authz.Admin, true}, {cluster, alice, authz.NoAccess, true}}, web,
			[]string{"0 /DC alice won", "1 /DC/host/east/C alice won", "1 /DC alice overridden"}, []authz.RoleID{authz.NoAccess, authz.Admin},
		},
		"a permission on a VM replaces both": {
			[]grant{{web, ops, authz.NoAccess, false}, {cluster, alice, authz.Admin, true}}, web,
			[]string{"0 /DC/vm/prod/web ops won", "1 /DC/host/east/C alice overridden"}, []authz.RoleID{authz.NoAccess},
		},
		"members have their owner's permissions": {
			[]grant{{"/DC", alice, authz.ReadOnly, false}}, "/DC/network",
			[]string{"0 /DC alice won"}, []authz.RoleID{authz.ReadOnly},
		},
		"a permission on a switch grants nothing": {
			[]grant{{dvs, alice, authz.Admin, true}, {"global", ops, authz.ReadOnly, true}}, dvs,
			[]string{"0 /DC/network/dvs alice on-switch", "0 global ops won"}, []authz.RoleID{authz.ReadOnly},
		},
		"a global permission must propagate": {
			[]grant{{"global", alice, authz.Admin, false}}, "/",
			[]string{"0 global alice not-propagated"}, nil,
		},
		"a host folder reveals the folders of its VMs": {
			[]grant{{"/DC/host/east", alice, authz.ReadOnly, true}}, prod, nil, []authz.RoleID{authz.View},
		},
		"a VM reveals its folders": {[]grant{{web, alice, authz.ReadOnly, false}}, "/DC", nil, []authz.RoleID{authz.View}},
		"but not its cluster":      {[]grant{{web, alice, authz.ReadOnly, false}}, cluster, nil, nil},
	} {
		t.Run(name, func(t *testing.T) {
			state := sample(t, c.grants...)
			x := state.Subject(alice).Explain(state.Tree().Find(c.on))
			var got []string
			for i, chain := range x.Chains {
				for _, step := range chain {
					for _, f := range step.Findings {
						got = append(got, fmt.Sprintf("%d %s %s %s", i, state.Location(step.Entity), f.Permission.Principal.Login(), f.Outcome))
					}
				}
			}
			if diff := cmp.Diff(c.want, got) + cmp.Diff(c.roles, x.Roles); diff != "" {
				t.Errorf("-want +got:\n%s", diff)
			}
		})
	}
}

func TestInheritedByListsBothChainsOnce(t *testing.T) {
	state := sample(t,
		grant{"global", ops, authz.ReadOnly, true}, grant{"/DC", ops, authz.ReadOnly, true}, grant{cluster, ops, authz.ReadOnly, true},
		grant{prod, ops, authz.ReadOnly, true}, grant{prod, alice, authz.ReadOnly, false}, grant{web, ops, authz.ReadOnly, true})
	var got []string
	for _, p := range state.InheritedBy(state.Tree().Find(web)) {
		got = append(got, state.Location(p.Entity))
	}
	if diff := cmp.Diff([]string{prod, cluster, "/DC", "/", "/", "global"}, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestPermissionIsFoundAmongMany(t *testing.T) {
	state := edit(t, sample(t), func(tx *authz.Tx) {
		for i := range 600 {
			who := authz.User(fmt.Sprint("user", i))
			must(t, tx.AddAccount(who))
			if i%2 == 0 {
				must(t, tx.SetPermission(authz.Permission{Entity: entity.RootKey, Principal: who, Role: authz.ReadOnly}))
			}
		}
	})
	for i := range 600 {
		if got := state.Subject(authz.User(fmt.Sprint("user", i))).Can(state.Tree().Root(), authz.SystemRead); got != (i%2 == 0) {
			t.Fatalf("user%d can read: %t", i, got)
		}
	}
}

func TestDecisionFailsClosed(t *testing.T) {
	before := sample(t)
	removed := before.Tree().Find(web)
	state := edit(t, before, func(tx *authz.Tx) { must(t, tx.RemoveEntity(removed.Key)) })
	admin := state.Subject(authz.User(authz.Administrator))
	for name, e := range map[string]*entity.Entity{
		"nil": nil, "removed": removed, "another tree's": {Key: state.Tree().Find(prod).Key, ID: "vm-999"},
	} {
		if admin.Can(e, authz.SystemView) || admin.Privileges(e) != nil || admin.Roles(e) != nil {
			t.Errorf("the administrator holds something on a %s entity", name)
		}
		if err := admin.Require(authz.Need{Entity: e, Privileges: []string{powerOn}}); err == nil || err.Error() == "" {
			t.Errorf("Require passes on a %s entity", name)
		}
	}
}

func TestCanAllocatesNothing(t *testing.T) {
	state := sample(t, grant{prod, ops, authz.ReadOnly, true}, grant{cluster, alice, authz.Admin, true})
	subject, vm, dc := state.Subject(alice), state.Tree().Find(web), state.Tree().Find("/DC")
	allocations := testing.AllocsPerRun(100, func() {
		if !subject.Can(vm, powerOn) || !subject.Can(dc, authz.SystemView) || subject.Can(dc, browse) {
			t.Fatal("wrong decision")
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations, want none", allocations)
	}
}

// A subject that has made many decisions takes a shortcut, which must change no answer.
func TestAnswersStayTheSameWhenAskedOften(t *testing.T) {
	alice, team := authz.User("alice"), authz.Group("team")
	var folders []*entity.Entity
	state, err := authz.NewState().Edit(func(tx *authz.Tx) error {
		err := errors.Join(tx.AddAccount(alice), tx.AddAccount(team), tx.JoinGroup(alice, team.Name))
		for i := 0; i < 3000 && err == nil; i++ {
			var folder *entity.Entity
			if folder, err = tx.AddEntity(entity.Entity{Kind: entity.Folder, Name: strconv.Itoa(i), Parent: entity.RootKey}); err == nil && i%300 == 0 {
				err = tx.SetPermission(authz.Permission{Entity: folder.Key, Principal: []authz.Principal{alice, team}[i/300%2], Role: authz.ReadOnly})
			}
			folders = append(folders, folder)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		for i, folder := range folders {
			if got := state.Subject(alice).Can(folder, authz.SystemRead); got != (i%300 == 0) {
				t.Fatalf("folder %d: System.Read is %v", i, got)
			}
		}
	}
}
