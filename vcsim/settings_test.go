package vcsim_test

import (
	"testing"

	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/vcsim"
)

func TestAVMKeepsItsSettings(t *testing.T) {
	t.Parallel()
	p := startProvider(t, vauthz.Start(t, vcsim.Simulate()), "administrator")
	folder, pool := resultOf(p.finder.Folder(p, "/DC0/vm"))(p), resultOf(p.finder.ResourcePool(p, "DC0_C0/Resources"))(p)
	machine := func(made types.AnyType) *object.VirtualMachine {
		return object.NewVirtualMachine(p.client, made.(types.ManagedObjectReference))
	}
	settings := func(vm *object.VirtualMachine) []any {
		c := refreshed[mo.VirtualMachine](p, vm).Config
		return []any{c.Name, c.Firmware, c.SwapPlacement, c.MaxMksConnections, c.DefaultPowerOps.PowerOffType, c.Hardware.SimultaneousThreads}
	}

	first := machine(p.wait(folder.CreateVM(p, types.VirtualMachineConfigSpec{
		Name: "first", GuestId: "otherGuest", Files: &types.VirtualMachineFileInfo{VmPathName: "[LocalDS_0]"},
		Firmware: "efi", SwapPlacement: "hostLocal", MaxMksConnections: 3, SimultaneousThreads: 2,
		PowerOpInfo: &types.VirtualMachineDefaultPowerOpInfo{PowerOffType: "hard"},
	}, pool, nil)))
	created := []any{"first", "efi", "hostLocal", int32(3), "hard", int32(2)}
	p.same("created", settings(first), created)

	second := machine(p.wait(first.Clone(p, folder, "second", types.VirtualMachineCloneSpec{
		Config: &types.VirtualMachineConfigSpec{Name: "ignored", SwapPlacement: "vmDirectory", PowerOpInfo: &types.VirtualMachineDefaultPowerOpInfo{PowerOffType: "soft"}},
	})))
	p.same("cloned", settings(second), []any{"second", "efi", "vmDirectory", int32(3), "soft", int32(2)})

	if _, err := finish(t)(first.Reconfigure(p, types.VirtualMachineConfigSpec{SwapPlacement: "inherit", GuestId: "noSuchGuest"})); err == nil {
		t.Error("a reconfigure with an unknown guest succeeded")
	}
	p.same("the source, after a clone and a failed reconfigure", settings(first), created)
}

func TestAClusterKeepsItsSettings(t *testing.T) {
	t.Parallel()
	p := startProvider(t, vauthz.Start(t, vcsim.Simulate()), "administrator")
	cluster := resultOf(resultOf(p.finder.Folder(p, "/DC0/host"))(p).CreateCluster(p, "prod", types.ClusterConfigSpecEx{
		DrsConfig: &types.ClusterDrsConfigInfo{VmotionRate: 2},
	}))(p)
	p.wait(cluster.Reconfigure(p, &types.ClusterConfigSpecEx{
		DrsConfig: &types.ClusterDrsConfigInfo{Enabled: new(true)},
		DasConfig: &types.ClusterDasConfigInfo{HostMonitoring: "disabled"},
		DpmConfig: &types.ClusterDpmConfigInfo{HostPowerActionRate: 4},
	}, true))
	c := resultOf(cluster.Configuration(p))(p)
	p.same("settings", []any{c.DrsConfig.VmotionRate, c.DasConfig.HostMonitoring, c.DpmConfigInfo.HostPowerActionRate}, []any{int32(2), "disabled", int32(4)})
}
