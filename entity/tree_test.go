package entity

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const rootPool = "/DC/host/C/Resources"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// inventory is an Editor addressed by paths.
type inventory struct {
	Editor
	t *testing.T
}

func (inv inventory) key(path string) Key {
	inv.t.Helper()
	e := inv.Find(path)
	if e == nil {
		inv.t.Fatalf("there is no %s", path)
	}
	return e.Key
}

func (inv inventory) add(at string, spec Entity) *Entity {
	inv.t.Helper()
	spec.Parent, spec.Name = inv.key(path.Dir(at)), path.Base(at)
	e, err := inv.Add(spec)
	must(inv.t, err)
	return e
}

// sample has an entity of every kind.
func sample(t *testing.T) inventory {
	inv := inventory{NewTree().Edit(), t}
	for _, e := range []struct {
		path string
		kind Kind
	}{
		{"/F", Folder}, {"/F/Other", Datacenter}, {"/F/Other/host/C", ClusterComputeResource}, {"/DC", Datacenter},
		{"/DC/host/C", ClusterComputeResource}, {"/DC/host/C/h", HostSystem},
		{rootPool + "/p", ResourcePool}, {rootPool + "/p/q", ResourcePool},
		{"/DC/host/S", ComputeResource}, {"/DC/host/S/h", HostSystem}, {"/DC/host/f", Folder},
		{"/DC/vm/f", Folder}, {"/DC/vm/f/g", Folder},
		{"/DC/datastore/pod", StoragePod}, {"/DC/datastore/pod/ds", Datastore},
		{"/DC/network/net", Network}, {"/DC/network/nsx", OpaqueNetwork},
		{"/DC/network/plain", DistributedVirtualSwitch}, {"/DC/network/dvs", VmwareDistributedVirtualSwitch},
	} {
		inv.add(e.path, Entity{Kind: e.kind})
	}
	inv.add("/DC/network/pg", Entity{Kind: DistributedVirtualPortgroup, Switch: inv.key("/DC/network/dvs")})
	inv.add("/DC/vm/app", Entity{Kind: VirtualApp, Pool: inv.key(rootPool + "/p")})
	inv.add("/DC/vm/app/pool", Entity{Kind: ResourcePool})
	inv.add("/DC/vm/app/vm", Entity{Kind: VirtualMachine})
	web := inv.add("/DC/vm/web", Entity{Kind: VirtualMachine, Pool: inv.key(rootPool + "/p/q"), Host: inv.key("/DC/host/C/h")})
	inv.add("/DC/vm/twin", Entity{Kind: VirtualMachine, Pool: inv.key(rootPool), Primary: web.Key})
	return inv
}

func entities(tree *Tree) (list []Entity) {
	for e := range tree.All() {
		list = append(list, *e)
	}
	return list
}

func TestOwners(t *testing.T) {
	inv := sample(t)
	got := map[string]string{}
	for e := range inv.Subtree(inv.Find("/DC")) {
		if owner := inv.Owner(e); owner != e {
			got[inv.Path(e)] = inv.Path(owner)
		}
	}
	want := map[string]string{
		"/DC/vm": "/DC", "/DC/host": "/DC", "/DC/datastore": "/DC", "/DC/network": "/DC", rootPool: "/DC/host/C",
		"/DC/host/S/Resources": "/DC/host/S", "/DC/host/S/h": "/DC/host/S", "/DC/vm/twin": "/DC/vm/web",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestComputeFollowsThePoolChain(t *testing.T) {
	inv := sample(t)
	for path, want := range map[string]string{"/DC/vm/web": "/DC/host/C", "/DC/vm/app/vm": "/DC/host/C", "/DC/host/S/h": "/DC/host/S"} {
		if got := inv.Path(inv.Compute(inv.Find(path))); got != want {
			t.Errorf("%s runs on %s, want %s", path, got, want)
		}
	}
}

func TestIDsLookLikeVCenters(t *testing.T) {
	inv := sample(t)
	for path, want := range map[string]string{
		"/": "group-d", "/F": "group-d", "/DC": "datacenter-", "/DC/vm/f/g": "group-v", "/DC/host": "group-h",
		"/DC/datastore": "group-s", "/DC/network": "group-n", "/DC/host/C": "domain-c", "/DC/host/S": "domain-s",
		"/DC/host/C/h": "host-", rootPool: "resgroup-", "/DC/vm/app": "resgroup-v", "/DC/vm/web": "vm-",
		"/DC/datastore/pod": "group-p", "/DC/datastore/pod/ds": "datastore-", "/DC/network/net": "network-",
		"/DC/network/nsx": "network-o", "/DC/network/dvs": "dvs-", "/DC/network/pg": "dvportgroup-",
	} {
		if id := inv.Find(path).ID; strings.TrimRight(id, "0123456789") != want || id == want {
			t.Errorf("%s has the id %s, want %s and a number", path, id, want)
		}
	}
}

func TestIDsAndKeysAreNotReused(t *testing.T) {
	inv := sample(t)
	next := inv.Counters().ID + 1
	inv.ReserveID(fmt.Sprint("vm-", next+4))
	ids, keys := map[string]bool{fmt.Sprint("vm-", next+4): true}, map[Key]bool{}
	for _, pinned := range []string{fmt.Sprint("vm-", next+6), "vm-18446744073709551615", "", "", "", "", "", ""} {
		e := inv.add("/DC/vm/new", Entity{Kind: VirtualMachine, ID: pinned})
		if ids[e.ID] || keys[e.Key] || pinned != "" && e.ID != pinned {
			t.Fatalf("with %q pinned, the new VM is %+v", pinned, e)
		}
		ids[e.ID], keys[e.Key] = true, true
		_, err := inv.Remove(e.Key)
		must(t, err)
		loaded, err := Load(entities(inv.Tree), inv.Counters())
		must(t, err)
		inv.Editor = loaded.Edit()
	}
}

func TestEscaping(t *testing.T) {
	for _, c := range []struct{ given, stored, shown string }{
		{"web é", "web é", "web é"},
		{`a/b\c`, "a%2fb%5cc", `a/b\c`},
		{"100%", "100%25", "100%"},
		{"a%2Fb", "a%2fb", "a/b"},
		{"%252f", "%252f", "%2f"},
		{"%41", "%2541", "%41"},
	} {
		inv := inventory{NewTree().Edit(), t}
		e, err := inv.Add(Entity{Kind: Folder, Name: c.given, Parent: RootKey})
		must(t, err)
		if e.Name != c.stored || EscapeName(e.Name) != c.stored || UnescapeName(e.Name) != c.shown {
			t.Errorf("%q is stored as %q and shown as %q, want %q and %q", c.given, e.Name, UnescapeName(e.Name), c.stored, c.shown)
		}
		if inv.Child(inv.Root(), c.given) != e || inv.Find("/"+c.stored) != e || inv.Find(c.stored[:len(c.stored)-1]+"?") != nil {
			t.Errorf("%q is not found by its name and path alone", c.given)
		}
	}
}

func TestEditLeavesTheOldTreeAndDiffShowsIt(t *testing.T) {
	old := sample(t).Tree
	before, inv := entities(old), inventory{old.Edit(), t}
	renamed := *inv.Find("/DC/vm/web")
	renamed.Name = "www"
	_, err := inv.Update(renamed)
	must(t, err)
	_, err = inv.Remove(inv.key("/DC/network/net"))
	must(t, err)
	added := inv.add("/DC/vm/new", Entity{Kind: Folder})

	var got [][2]*Entity
	for was, is := range Diff(old, inv.Tree) {
		got = append(got, [2]*Entity{was, is})
	}
	want := [][2]*Entity{{old.Find("/DC/network/net"), nil}, {old.Find("/DC/vm/web"), &renamed}, {nil, added}}
	if diff := cmp.Diff(want, got) + cmp.Diff(before, entities(old)); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestLoadTakesAnyOrder(t *testing.T) {
	inv := sample(t)
	list := entities(inv.Tree)
	slices.Reverse(list)
	loaded, err := Load(list, inv.Counters())
	must(t, err)
	if diff := cmp.Diff(slices.Collect(inv.Subtree(inv.Root())), slices.Collect(loaded.Subtree(loaded.Root()))); diff != "" {
		t.Errorf("-saved +loaded:\n%s", diff)
	}
}

func TestLoadRefusesABrokenTree(t *testing.T) {
	inv := sample(t)
	for name, c := range map[string]struct {
		path   string
		damage func(*Entity)
		want   error
	}{
		"orphan":           {"/DC/vm/f", func(e *Entity) { e.Parent = 999 }, ErrNotFound},
		"second root":      {"/F", func(e *Entity) { e.Parent = 0 }, ErrNotFound},
		"dangling host":    {"/DC/vm/web", func(e *Entity) { e.Host = 999 }, ErrNotFound},
		"cycle of parents": {"/DC/vm/f", func(e *Entity) { e.Parent = inv.key("/DC/vm/f/g") }, ErrCycle},
		"cycle of pools":   {"/DC/vm/app", func(e *Entity) { e.Pool = inv.key("/DC/vm/app/pool") }, ErrCycle},
		"unknown kind":     {"/DC/network/net", func(e *Entity) { e.Kind = "Toaster" }, ErrPlacement},
		"repeated id":      {"/DC/vm/web", func(e *Entity) { e.ID = RootID }, ErrInvalidID},
		"repeated key":     {"/DC/vm/web", func(e *Entity) { e.Key = RootKey }, ErrInvalidID},
		"key never issued": {"/DC/network/net", func(e *Entity) { e.Key = 999 }, ErrInvalidID},
	} {
		list := entities(inv.Tree)
		c.damage(&list[slices.Index(list, *inv.Find(c.path))])
		if _, err := Load(list, inv.Counters()); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
	if _, err := Load(nil, Counters{}); err == nil {
		t.Error("a tree without a root is loaded")
	}
}
