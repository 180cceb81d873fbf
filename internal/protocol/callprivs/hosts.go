package callprivs

import (
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file has the calls that add hosts or configure them.

const (
	editCluster     = "Host.Inventory.EditCluster"
	hostMaintenance = "Host.Config.Maintenance"
	hostNetwork     = "Host.Config.Network"
)

// connectHost adds the folder that receives a new host's VMs.
func (s *requirements) connectHost(spec *types.HostConnectSpec) {
	s.need(s.locateOptional(spec.VmFolder), authz.SystemView)
}

func (s *requirements) connectHosts(specs []types.FolderNewHostSpec) {
	for i := range specs {
		s.connectHost(&specs[i].HostCnxSpec)
	}
}

func addHostsToCluster(s *requirements, r *types.BatchAddHostsToCluster_Task) {
	s.need(s.locate(r.Cluster), editCluster)
	s.needIf(len(r.NewHosts) > 0, s.this, "Host.Inventory.AddStandaloneHost")
	s.connectHosts(r.NewHosts)
	s.leaveCompute(r.ExistingHosts...)
	for _, host := range s.locateAll(r.ExistingHosts) {
		s.need(host, "Host.Inventory.MoveHost")
		s.needIf(r.DesiredState != "", host, hostMaintenance)
	}
}

func (s *requirements) configureHCI(inputs []types.ClusterComputeResourceHostConfigurationInput) {
	s.need(s.this, editCluster)
	for _, input := range inputs {
		s.need(s.locate(input.Host), editCluster)
	}
}

// onHostsOf needs privileges on each host of the compute resource in a parameter, or on that if it has none.
func onHostsOf(parameter string, privileges ...string) argumentRule {
	return func(s *requirements, request types.AnyType) {
		compute, before := s.entityIn(request, parameter), len(s.needs)
		if compute == nil {
			return
		}
		for e := range s.tree.Children(compute) {
			if e.Kind == entity.HostSystem {
				s.need(e, privileges...)
			}
		}
		if len(s.needs) == before {
			s.need(compute, privileges...)
		}
	}
}

func updateNetworkConfig(s *requirements, r *types.UpdateNetworkConfig) {
	s.need(s.this, hostNetwork)
	for _, adapter := range slices.Concat(r.Config.Vnic, r.Config.ConsoleVnic) {
		if adapter.Spec != nil && adapter.ChangeOperation != string(types.HostConfigChangeOperationRemove) {
			s.connectAdapter(*adapter.Spec)
		}
	}
}

func configureAdapter(s *requirements, request types.AnyType) {
	s.need(s.this, hostNetwork)
	spec, _ := wire.Parameter(request, "nic")
	s.connectAdapter(spec.(types.HostVirtualNicSpec))
}

// connectAdapter needs nothing for a standard network, which is the host's own.
func (s *requirements) connectAdapter(spec types.HostVirtualNicSpec) {
	if port := spec.DistributedVirtualPort; port != nil {
		s.onPort(port, s.this)
	}
}
