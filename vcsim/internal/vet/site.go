package vet

import (
	"cmp"
	"path"
	"slices"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// checkSiteCall vets the calls that are not about a VM.
func (r *review) checkSiteCall(body types.AnyType) {
	switch req := body.(type) {
	case *types.CreateLocalDatastore, *types.CreateNasDatastore:
		r.reachesHost("a datastore on a path of the client's")
	case *types.UpdateOptions:
		r.checkOptions(req.ChangedValue)
	case *types.AddHost_Task:
		r.checkNewHost(&req.Spec)
	case *types.AddStandaloneHost_Task:
		r.checkNewHost(&req.Spec)

	// A datacenter's name is part of its vSAN datastore's path.
	case *types.CreateDatacenter:
		req.Name = entity.EscapeName(req.Name)
	case *types.Rename_Task:
		req.NewName = entity.EscapeName(req.NewName)
	case *types.CreateFolder: // the simulator would escape an escape again
		req.Name = entity.UnescapeName(entity.EscapeName(req.Name))

	case *types.DeleteDatastoreFile_Task:
		r.refuseTop(req.Name)
	case *types.DeleteVirtualDisk_Task:
		r.refuseTop(req.Name)
	// A destination without a datacenter is in the source's. The simulator would refuse it.
	case *types.CopyDatastoreFile_Task:
		req.DestinationDatacenter = cmp.Or(req.DestinationDatacenter, req.SourceDatacenter)
	case *types.CopyVirtualDisk_Task:
		req.DestDatacenter = cmp.Or(req.DestDatacenter, req.SourceDatacenter)
	case *types.MoveDatastoreFile_Task:
		req.DestinationDatacenter = cmp.Or(req.DestinationDatacenter, req.SourceDatacenter)
		r.refuseTop(req.SourceName, req.DestinationName)
	case *types.MoveVirtualDisk_Task:
		req.DestDatacenter = cmp.Or(req.DestDatacenter, req.SourceDatacenter)
		r.refuseTop(req.SourceName, req.DestName)
	case *types.DeleteDirectory: // the simulator takes only the last element of this host path
		r.refuseTop("[datastore] " + path.Base(req.DatastorePath))
	case *types.CreateDisk_Task:
		if backing := req.Spec.BackingSpec; backing != nil {
			r.checkDatastore(&backing.GetVslmCreateSpecBackingSpec().Datastore)
		}

	case *types.RemovePortGroup:
		r.checkPortGroupRemoval(req.PgName)
	case *types.QueryPerf:
		limitSamples(req.QuerySpec)
	}
}

// checkPortGroupRemoval guards what the simulator removes: the datacenter's entity of that name, from every host.
func (r *review) checkPortGroupRemoval(name string) {
	system, ok := r.this.(*simulator.HostNetworkSystem)
	if !ok {
		return
	}
	dc := r.datacenterOf(r.ctx.Map.Get(system.Host.Self))
	if dc == nil {
		return
	}
	switch network := r.ctx.Map.FindByName(name, r.ctx.Map.Get(dc.NetworkFolder).(*simulator.Folder).ChildEntity).(type) {
	case nil:
	case *mo.Network:
		for _, e := range r.ctx.Map.All("HostSystem") {
			if host := e.(*simulator.HostSystem); host.Self != system.Host.Self && slices.Contains(host.Network, network.Self) {
				r.need(host.Self, "Host.Config.Network")
			}
		}
	default:
		r.refuse(wire.NewFault(new(types.NotFound)))
	}
}

// limitSamples keeps the newest of the samples that the simulator invents: without a start, a year's worth.
func limitSamples(queries []types.PerfQuerySpec) {
	const maxValues = 200_000
	series := 0
	for _, query := range queries {
		series += 1 + len(query.MetricId)
	}
	for i := range queries {
		if most := int32(max(1, maxValues/series)); queries[i].MaxSample <= 0 || queries[i].MaxSample > most {
			queries[i].MaxSample = most
		}
	}
}
