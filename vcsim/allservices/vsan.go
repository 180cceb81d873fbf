package allservices

import (
	"reflect"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/soap"
	vim "github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vsan"
	"github.com/vmware/govmomi/vsan/methods"
	vsansim "github.com/vmware/govmomi/vsan/simulator"
	"github.com/vmware/govmomi/vsan/types"
)

func init() {
	// govmomi does not register this type, and vim25's of the same name does not fit a vSAN spec.
	vim.Add("vsan:VsanClusterConfigInfo", reflect.TypeFor[types.VsanClusterConfigInfo]())
}

// newVSAN returns the simulator's vSAN service, with the query that tools make of every cluster.
func newVSAN() *simulator.Registry {
	registry := vsansim.New()
	registry.Put(&stretchedClusters{
		StretchedClusterSystem: vsansim.StretchedClusterSystem{ManagedObjectReference: vsan.VsanVcStretchedClusterSystem},
		witnesses:              map[string][]types.VimClusterVSANWitnessHostInfo{},
	})
	return registry
}

type stretchedClusters struct {
	vsansim.StretchedClusterSystem
	witnesses map[string][]types.VimClusterVSANWitnessHostInfo // by the cluster's id
}

func (s *stretchedClusters) VSANVcConvertToStretchedCluster(ctx *simulator.Context, req *types.VSANVcConvertToStretchedCluster) soap.HasFault {
	s.witnesses[req.Cluster.Value] = []types.VimClusterVSANWitnessHostInfo{{Host: &req.WitnessHost, PreferredFdName: req.PreferredFd}}
	return s.StretchedClusterSystem.VSANVcConvertToStretchedCluster(ctx, req)
}

func (s *stretchedClusters) VSANVcGetWitnessHosts(req *types.VSANVcGetWitnessHosts) soap.HasFault {
	return &methods.VSANVcGetWitnessHostsBody{Res: &types.VSANVcGetWitnessHostsResponse{Returnval: s.witnesses[req.Cluster.Value]}}
}
