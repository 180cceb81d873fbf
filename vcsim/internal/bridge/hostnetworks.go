package bridge

import (
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/types"
)

// configureHostSwitch gives a host's newest switch its spec, which may be nil.
func configureHostSwitch(system *simulator.HostNetworkSystem, spec *types.HostVirtualSwitchSpec) {
	added := &system.NetworkInfo.Vswitch[len(system.NetworkInfo.Vswitch)-1]
	added.Key, added.Spec.Policy = "key-vim.host.VirtualSwitch-"+added.Name, new(types.HostNetworkPolicy)
	if spec != nil {
		overlay(&added.Spec, spec)
		overlay(added, spec)
	}
}

// computePolicy gives a host's newest port group its switch's policy, with its own on top.
func computePolicy(system *simulator.HostNetworkSystem) {
	added := &system.NetworkInfo.Portgroup[len(system.NetworkInfo.Portgroup)-1]
	for _, s := range system.NetworkInfo.Vswitch {
		if s.Name == added.Spec.VswitchName && s.Spec.Policy != nil {
			added.Vswitch = s.Key
			overlay(&added.ComputedPolicy, s.Spec.Policy)
		}
	}
	overlay(&added.ComputedPolicy, &added.Spec.Policy)
}
