package entity

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestLegalParents(t *testing.T) {
	inv := sample(t)
	for parent, want := range map[string][]Kind{
		"/":             {Datacenter, Folder},
		"/F":            {Datacenter, Folder},
		"/DC/vm/f/g":    {Folder, VirtualApp, VirtualMachine},
		"/DC/host/f":    {ClusterComputeResource, ComputeResource, Folder},
		"/DC/datastore": {Datastore, Folder, StoragePod},
		"/DC/network": {
			DistributedVirtualPortgroup, DistributedVirtualSwitch, Folder, Network, OpaqueNetwork, VmwareDistributedVirtualSwitch,
		},
		"/DC/host/C":        {HostSystem},
		rootPool:            {ResourcePool},
		"/DC/vm/app":        {ResourcePool, VirtualApp, VirtualMachine},
		"/DC/datastore/pod": {Datastore},

		"/DC": nil, "/DC/host/S": nil, "/DC/host/C/h": nil, "/DC/vm/web": nil, "/DC/network/dvs": nil, "/DC/datastore/pod/ds": nil,
	} {
		var got []Kind
		for _, kind := range Kinds() {
			if _, err := inv.Edit().Add(Entity{Kind: kind, Name: "new", Parent: inv.key(parent)}); err == nil {
				got = append(got, kind)
			} else if !errors.Is(err, ErrPlacement) {
				t.Errorf("a %s in %s gives %v, want ErrPlacement", kind, parent, err)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s takes %v, want %v", parent, got, want)
		}
	}
}

func TestUpdate(t *testing.T) {
	inv := sample(t)
	moveTo := func(parent string) func(*Entity) { return func(e *Entity) { e.Parent = inv.key(parent) } }
	rename := func(name string) func(*Entity) { return func(e *Entity) { e.Name = name } }
	usePool := func(pool string) func(*Entity) { return func(e *Entity) { e.Pool = inv.key(pool) } }
	const web = "/DC/vm/web"
	for name, c := range map[string]struct {
		path string
		edit func(*Entity)
		want error
	}{
		"move a VM":                      {web, moveTo("/DC/vm/f"), nil},
		"move a datacenter":              {"/DC", moveTo("/F"), nil},
		"move a host into a cluster":     {"/DC/host/S/h", func(e *Entity) { e.Parent, e.Name = inv.key("/DC/host/C"), "h2" }, nil},
		"rename the root":                {"/", rename("Top"), nil},
		"longest name":                   {web, rename(strings.Repeat("/", 255)), nil},
		"overlong name":                  {web, rename(strings.Repeat("é", 256)), ErrInvalidName},
		"blank name":                     {web, rename(" "), ErrInvalidName},
		"control character":              {web, rename("a\x00b"), ErrInvalidName},
		"broken text":                    {web, rename("a\xff"), ErrInvalidName},
		"id that ends in a space":        {web, func(e *Entity) { e.ID = "vm-1 " }, ErrInvalidID},
		"another's id":                   {web, func(e *Entity) { e.ID = RootID }, ErrInvalidID},
		"unknown key":                    {web, func(e *Entity) { e.Key = 999 }, ErrNotFound},
		"no parent":                      {web, func(e *Entity) { e.Parent = 0 }, ErrNotFound},
		"folder into itself":             {"/DC/vm/f", moveTo("/DC/vm/f"), ErrCycle},
		"folder into its child":          {"/DC/vm/f", moveTo("/DC/vm/f/g"), ErrCycle},
		"vApp onto its own pool":         {"/DC/vm/app", usePool("/DC/vm/app/pool"), ErrCycle},
		"pool into the vApp it carries":  {rootPool + "/p", moveTo("/DC/vm/app"), ErrCycle},
		"move the root":                  {"/", moveTo("/F"), ErrFixed},
		"rename a datacenter's folder":   {"/DC/vm", rename("machines"), ErrFixed},
		"move a root pool":               {rootPool, moveTo("/DC/host/S/Resources"), ErrFixed},
		"change the kind":                {"/DC/network/net", func(e *Entity) { e.Kind = OpaqueNetwork }, ErrFixed},
		"folder to another family":       {"/DC/vm/f", moveTo("/DC/host/f"), ErrPlacement},
		"folder to another datacenter":   {"/DC/vm/f", moveTo("/F/Other/vm"), ErrPlacement},
		"pool in another datacenter":     {web, usePool("/F/Other/host/C/Resources"), ErrPlacement},
		"a host as pool":                 {web, usePool("/DC/host/C/h"), ErrPlacement},
		"a pool for a VM in a vApp":      {"/DC/vm/app/vm", usePool(rootPool), ErrPlacement},
		"a template in a vApp":           {"/DC/vm/app/vm", func(e *Entity) { e.Template = true }, ErrPlacement},
		"a running folder":               {"/DC/vm/f", func(e *Entity) { e.PoweredOn = true }, ErrPlacement},
		"the secondary of a secondary":   {"/DC/vm/app/vm", func(e *Entity) { e.Primary = inv.key("/DC/vm/twin") }, ErrPlacement},
		"a primary becoming a template":  {web, func(e *Entity) { e.Template, e.Pool = true, 0 }, ErrInUse},
		"a primary becoming a secondary": {web, func(e *Entity) { e.Primary = inv.key("/DC/vm/app/vm") }, ErrInUse},
	} {
		ed, e := inv.Edit(), *inv.Find(c.path)
		c.edit(&e)
		_, err := ed.Update(e)
		if changed := !slices.Equal(entities(inv.Tree), entities(ed.Tree)); !errors.Is(err, c.want) || changed != (c.want == nil) {
			t.Errorf("%s: got %v, want %v; the tree changed: %t", name, err, c.want, changed)
		}
		must(t, ed.Verify())
	}
}

func TestSiblingsCannotShareAName(t *testing.T) {
	inv := sample(t)
	_, err := inv.Add(Entity{Kind: Folder, Name: "web", Parent: inv.key("/DC/vm")})
	if duplicate, ok := errors.AsType[*DuplicateNameError](err); !ok || duplicate.Existing != inv.Find("/DC/vm/web") {
		t.Errorf("got %v, want a DuplicateNameError with the VM", err)
	}
}

func TestRemoveTakesDependents(t *testing.T) {
	inv := sample(t)
	for path, want := range map[string][]string{
		"/DC/vm/twin":     {"twin"},
		"/DC/vm/f":        {"f", "g"},
		"/DC/host/C/h":    {"h", "twin", "web"},
		rootPool + "/p":   {"app", "p", "pool", "q", "twin", "vm", "web"},
		"/DC/network/dvs": {"dvs", "pg"},

		"/": nil, "/DC/vm": nil, rootPool: nil, "/DC/host/S/h": nil,
	} {
		ed := inv.Edit()
		removed, err := ed.Remove(inv.key(path))
		var got []string
		for _, e := range removed {
			got = append(got, e.Name)
		}
		slices.Sort(got)
		if diff := cmp.Diff(want, got); diff != "" || errors.Is(err, ErrFixed) != (want == nil) || ed.Len() != inv.Len()-len(want) {
			t.Errorf("removing %s gives %v and leaves %d of %d (-want +got):\n%s", path, err, ed.Len(), inv.Len(), diff)
		}
		must(t, ed.Verify())
	}
}
