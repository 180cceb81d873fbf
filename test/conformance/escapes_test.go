package conformance

import (
	"strings"
	"testing"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/vcsim"
)

func TestANewNameMayEscapeAnyCharacter(t *testing.T) {
	eachServer(t, roomySite(), func(t *testing.T, srv *server) {
		admin, vm := srv.admin(), srv.ref(scratch)
		for given, stored := range map[string]string{
			"%41%20b": "A b", "caf%C3%a9": "café", "%e2%82%ac%f0%9f%98%80": "€😀", "%41/%2F%5C": "A%2f%2f%5c",
			"%2541": "%2541", "%%32%66": "%252f", "%41%": "A%25", "%41%de": "A%25de", "50%ab": "50%25ab", "%4": "%254",
			strings.Repeat("%41", 80): strings.Repeat("A", 80),
		} {
			equal(t, "a folder created as "+given, property[string](admin, admin.do(createFolder(prod, given)), "name"), stored)
			admin.do(rename(srv.path(vm), given))
			equal(t, "a VM renamed to "+given, property[string](admin, vm, "name"), stored)
		}
		for method, create := range map[string]func(name string) edit{
			"CreateStoragePod":   func(name string) edit { return createPod(storage, name) },
			"CreateDatacenter":   func(name string) edit { return createDatacenter(root, name) },
			"CreateClusterEx":    func(name string) edit { return createCluster(racks, name) },
			"CreateResourcePool": func(name string) edit { return createPool(goldPool, name) },
			"CreateVApp":         func(name string) edit { return createVApp(bundles, silverPool, name) },
			"CreateVM_Task":      func(name string) edit { return createVM(staging, silverPool, name) },
			"CreateChildVM_Task": func(name string) edit { return createChildVM(blog, name) },
		} {
			equal(t, method, property[string](admin, admin.do(create("n%65w%20one")), "name"), "new one")
			equal(t, method, property[string](admin, admin.do(create("%41%25b%2f")), "name"), "A%25b%2f")
		}

		admin.taskFails("an escaped twin", rename(web, "%64b"), &types.DuplicateName{Name: "db", Object: srv.ref(db)})
		admin.taskFails("an escaped line break", rename(web, "a%0ab"), &types.InvalidName{Name: "a\nb"})
	})
}

func TestTheSimulatorsMethodsTakeEscapedNamesToo(t *testing.T) {
	t.Parallel()
	srv := startServer(t, site(), vcsim.Simulate())
	admin, ctx, spec := srv.admin(), t.Context(), types.VirtualMachineCloneSpec{}
	clone := func(name string) edit {
		return func(c *caller) (ref, error) { return refOf(c.vm(db).Clone(ctx, c.folder(staging), name, spec)) }
	}
	for path, e := range map[string]edit{
		staging + "/a copy": clone("a%20copy"),
		prod + "/the web": func(c *caller) (ref, error) {
			return refOf(c.vm(web).Reconfigure(ctx, types.VirtualMachineConfigSpec{Name: "the%20web"}))
		},
		fabric + "/a group": func(c *caller) (ref, error) {
			return refOf(object.NewDistributedVirtualSwitch(c.Client.Client, srv.ref(dvSwitch)).AddPortgroup(ctx, []types.DVPortgroupConfigSpec{{Name: "a%20group"}}))
		},
	} {
		admin.do(e)
		admin.finds(path, new(srv.ref(path)))
	}
	admin.do(func(c *caller) (ref, error) {
		return refOf(c.vm(scratch).CreateSnapshot(ctx, "day%201", "", false, false))
	})
	equal(t, "the snapshot", property[types.VirtualMachineSnapshotInfo](admin, srv.ref(scratch), "snapshot").RootSnapshotList[0].Name, "day 1")

	equal(t, "a clone's name with a % is InvalidName", fault.Is(errorOf(admin.try(clone("50%25"))), new(types.InvalidName)), true)
	faults(t, "a clone to escaped dots", errorOf(admin.try(clone("%2e%2e"))), types.InvalidName{Name: ".."})
}
