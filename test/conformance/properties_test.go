package conformance

import (
	"maps"
	"slices"
	"testing"

	"github.com/vmware/govmomi/vim25/types"
)

var serviceInstance = ref{Type: "ServiceInstance", Value: "ServiceInstance"}

func TestEntitiesLinkToEachOther(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for _, c := range []struct {
			path, property string
			want           []string
		}{
			{root, "parent", nil},
			{root, "childEntity", []string{east, west}},
			{east, "vmFolder", []string{vmFolder}},
			{east, "hostFolder", []string{hostFolder}},
			{east, "datastoreFolder", []string{datastoreFolder}},
			{east, "networkFolder", []string{networkFolder}},
			{hostFolder, "childEntity", []string{cluster, solo}},
			{cluster, "host", []string{clusterHost}},
			{cluster, "resourcePool", []string{clusterPool}},
			{soloHost, "parent", []string{solo}},
			{soloHost, "vm", []string{scratch}},
			{clusterPool, "resourcePool", []string{goldPool}},
			{goldPool, "owner", []string{cluster}},
			{goldPool, "vm", []string{web}},
			{goldPool, "resourcePool", []string{shop}},
			{web, "parent", []string{prod}},
			{web, "parentVApp", nil},
			{web, "resourcePool", []string{goldPool}},
			{template, "resourcePool", nil},
			{apps, "childEntity", []string{shop}},
			{shop, "parent", []string{goldPool}},
			{shop, "parentFolder", []string{apps}},
			{shop, "vm", []string{cart}},
			{cart, "parent", nil},
			{cart, "parentVApp", []string{shop}},
			{pod, "childEntity", []string{datastore}},
			{portgroup, "parent", []string{fabric}},
			{dvSwitch, "portgroup", []string{portgroup}},
		} {
			sameSet(t, c.property+" of "+c.path, admin.links(srv.ref(c.path), c.property), c.want)
		}
	})
}

func TestFoldersNameWhatTheyHold(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for path, kind := range map[string]string{
			root: "Datacenter", prod: "VirtualMachine", hostFolder: "ComputeResource", datastoreFolder: "Datastore", fabric: "Network",
		} {
			kinds := property[types.ArrayOfString](admin, srv.ref(path), "childType").String
			if !slices.Contains(kinds, "Folder") || !slices.Contains(kinds, kind) {
				t.Errorf("childType of %s is %v, want Folder and %s among them", path, kinds, kind)
			}
		}
	})
}

func TestDottedPathsReachIntoProperties(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		equal(t, "a running VM", admin.read(srv.ref(web), "name", "runtime.powerState", "runtime.host").values, map[string]any{
			"name": "web", "runtime.powerState": types.VirtualMachinePowerStatePoweredOn, "runtime.host": srv.ref(clusterHost),
		})
		equal(t, "a template", property[bool](admin, srv.ref(template), "config.template"), true)
		equal(t, "two steps", property[string](admin, serviceInstance, "content.about.apiType"), "VirtualCenter")

		manager := *admin.ServiceContent.SessionManager
		equal(t, "through an optional value", property[string](admin, manager, "currentSession.userName"), administrator)
		equal(t, "through an unset value", property[any](srv.stranger(), manager, "currentSession.userName"), nil)
	})
}

func TestAllReturnsWhatTheCallerMayRead(t *testing.T) {
	eachServer(t, site(bobOnWeb, user(alice, prod, readOnly)), func(t *testing.T, srv *server) {
		open := []string{"name", "parent", "effectiveRole", "childEntity", "childType"}
		full := srv.as(alice).read(srv.ref(prod))
		equal(t, "missingSet with System.Read", full.missing, nil)
		partial := srv.as(bob).read(srv.ref(prod))
		for _, name := range open {
			if full.values[name] == nil || partial.values[name] == nil {
				t.Errorf("%s is %v with System.Read and %v with System.View, want it set", name, full.values[name], partial.values[name])
			}
		}
		if full.values["permission"] == nil || partial.values["permission"] != nil {
			t.Errorf("permission is %v with System.Read and %v with System.View", full.values["permission"], partial.values["permission"])
		}
		equal[types.BaseMethodFault](t, "the fault for permission", partial.missing["permission"].Fault, new(srv.denied(prod, systemRead)))
	})
}

func TestSpecsForOneObjectAreMerged(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		spec := propertiesOf(srv.ref(web), "name", "parent")
		spec.ObjectSet = append(spec.ObjectSet, spec.ObjectSet[0])
		spec.PropSet = append(spec.PropSet, types.PropertySpec{Type: "ManagedEntity", PathSet: []string{"name", "effectiveRole"}})
		contents, err := srv.admin().retrieve(spec)
		must(t, err)
		equal(t, "objects", srv.objects(contents), []string{web})
		var names []string
		for _, content := range contents {
			for _, p := range content.PropSet {
				names = append(names, p.Name)
			}
		}
		sameSet(t, "properties", names, []string{"name", "parent", "effectiveRole"})
	})
}

func TestAnEmptyPathSetReturnsTheReferenceAlone(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		spec := propertiesOf(srv.ref(web))
		spec.PropSet[0].All = nil
		contents, err := srv.admin().retrieve(spec)
		must(t, err)
		equal(t, "contents", contents, []types.ObjectContent{{Obj: srv.ref(web)}})
	})
}

func TestABadSpecFaultsTheCall(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin, vm, folder := srv.admin(), srv.ref(web), srv.ref(prod)
		for name, c := range map[string]struct {
			spec types.PropertyFilterSpec
			want any
		}{
			"an unknown property":        {propertiesOf(vm, "name", "colour"), types.InvalidProperty{Name: "colour"}},
			"a number key in quotes":     {propertiesOf(vm, `config.hardware.device["4000"]`), types.InvalidProperty{Name: `config.hardware.device["4000"]`}},
			"a dotted key without":       {propertiesOf(vm, "config.extraConfig[a.b]"), types.InvalidProperty{Name: "config.extraConfig[a.b]"}},
			"what no device has":         {propertiesOf(vm, "config.hardware.device[1].colour"), types.InvalidProperty{Name: "config.hardware.device[1].colour"}},
			"an unknown step":            {propertiesOf(vm, "runtime.colour"), types.InvalidProperty{Name: "runtime.colour"}},
			"another type's property":    {propertiesOf(vm, "childEntity"), types.InvalidProperty{Name: "childEntity"}},
			"an unknown type":            {namesFrom(vm, "Teapot"), types.InvalidType{}},
			"a traversal's unknown type": {namesFrom(folder, "Folder", follow("Teapot", "childEntity")), types.InvalidType{}},
			"a traversal's unknown path": {namesFrom(folder, "Folder", follow("Folder", "colour")), types.InvalidProperty{Name: "colour"}},
			"an undefined traversal":     {namesFrom(folder, "Folder", follow("Folder", "childEntity", "undefined")), invalidArgument},
			"a missing object":           {propertiesOf(missingVM, "name"), missingVMFault},
		} {
			faults(t, "RetrieveProperties with "+name, errorOf(admin.retrieve(c.spec)), c.want)
			faults(t, "RetrievePropertiesEx with "+name, errorOf(admin.firstPage(0, c.spec)), c.want)
		}
	})
}

func TestMissingObjectsCanBeLeftOut(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		spec := propertiesOf(missingVM, "name")
		spec.ObjectSet = append(spec.ObjectSet, types.ObjectSpec{Obj: srv.ref(web)})
		spec.ReportMissingObjectsInResults = new(true)
		equal(t, "objects", srv.admin().reached(spec), []string{web})
	})
}

func TestADeniedPropertyDoesNotFailTheCall(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		r := srv.as(bob).read(srv.ref(east), "name", "permission", "parent", "overallStatus")
		equal(t, "propSet", r.values, map[string]any{"name": "east", "parent": srv.ref(root)})
		sameSet(t, "missingSet", slices.Collect(maps.Keys(r.missing)), []string{"permission", "overallStatus"})
	})
}

func TestAnInvisibleObjectAnswersWithMissingSet(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		c := srv.as(bob)
		equal(t, "the VM's host", c.links(srv.ref(web), "runtime.host"), []string{clusterHost})
		equal(t, "the VM's pool", c.links(srv.ref(web), "resourcePool"), nil)
		c.withheld(srv.ref(clusterHost), "name", clusterHost, systemView)
		c.withheld(srv.ref(db), "permission", db, systemRead)
		c.withheld(srv.ref(db), "runtime.powerState", db, systemRead)
		equal(t, "all of a hidden VM", c.read(srv.ref(db)).values, nil)
	})
}

func TestChildListsLeaveOutTheInvisible(t *testing.T) {
	eachServer(t, site(user(alice, prod, readOnly), user(alice, db, noAccess), user(alice, cluster, readOnly).only()), func(t *testing.T, srv *server) {
		c := srv.as(alice)
		sameSet(t, "the root's children", c.links(srv.ref(root), "childEntity"), []string{east})
		sameSet(t, "the VM folder's children", c.links(srv.ref(vmFolder), "childEntity"), []string{prod})
		sameSet(t, "prod's children", c.links(srv.ref(prod), "childEntity"), []string{web, template})
		sameSet(t, "the cluster's hosts", c.links(srv.ref(cluster), "host"), nil)
		sameSet(t, "the root pool's pools", c.links(srv.ref(clusterPool), "resourcePool"), nil)
		sameSet(t, "the root pool's VMs", c.links(srv.ref(clusterPool), "vm"), nil)
	})
}

func TestAPortGroupNamesItsSwitchOnlyToThoseWhoMayReadIt(t *testing.T) {
	eachServer(t, site(user(alice, fabric, readOnly), user(bob, portgroup, readOnly)), func(t *testing.T, srv *server) {
		const link = "config.distributedVirtualSwitch"
		equal(t, "with System.Read", srv.as(alice).links(srv.ref(portgroup), link), []string{dvSwitch})
		equal(t, "without it", srv.as(bob).links(srv.ref(portgroup), link), nil)
	})
}

func TestWithoutALoginProtectedPropertiesAreNotAuthenticated(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		c := srv.stranger()
		sessions := *c.ServiceContent.SessionManager
		for _, p := range []struct {
			object          ref
			name, privilege string
		}{
			{sessions, "message", systemView},
			{sessions, "sessionList", terminateSession},
			{c.manager().Reference(), "roleList", systemView},
			{c.manager().Reference(), "privilegeList", systemView},
			{c.manager().Reference(), "description", systemView},
			{*c.ServiceContent.UserDirectory, "domainList", systemView},
			{srv.ref(root), "childEntity", systemView},
			{srv.ref(root), "permission", systemRead},
		} {
			r := c.read(p.object, p.name)
			equal(t, p.name+": propSet", r.values, nil)
			equal(t, p.name+": localizedMessage", r.missing[p.name].LocalizedMessage, "")
			fault, ok := r.missing[p.name].Fault.(*types.NotAuthenticated)
			if !ok {
				t.Errorf("%s: missingSet is %+v, want NotAuthenticated", p.name, r.missing)
				continue
			}
			equal(t, p.name+": object", fault.Object, new(srv.ref(root)))
			equal(t, p.name+": privilegeId", fault.PrivilegeId, p.privilege)
		}
		equal(t, "an open property beside a protected one", c.read(sessions, "defaultLocale", "message").values, map[string]any{"defaultLocale": "en"})
	})
}
