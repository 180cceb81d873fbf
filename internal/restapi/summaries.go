package restapi

import (
	"fmt"
	"slices"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
)

// A summary is an item of any list. Each sets its own members.
type summary struct {
	VM           string `json:"vm,omitempty"`
	Host         string `json:"host,omitempty"`
	Datastore    string `json:"datastore,omitempty"`
	Datacenter   string `json:"datacenter,omitempty"`
	Folder       string `json:"folder,omitempty"`
	Cluster      string `json:"cluster,omitempty"`
	Network      string `json:"network,omitempty"`
	ResourcePool string `json:"resource_pool,omitempty"`

	Name            string `json:"name"`
	Type            string `json:"type,omitempty"`
	ConnectionState string `json:"connection_state,omitempty"`
	PowerState      string `json:"power_state,omitempty"`
	CPUCount        int32  `json:"cpu_count,omitempty"`
	MemoryMiB       int32  `json:"memory_size_MiB,omitempty"`
	FreeSpace       *int64 `json:"free_space,omitempty"`
	Capacity        int64  `json:"capacity,omitempty"`
	HAEnabled       *bool  `json:"ha_enabled,omitempty"`
	DRSEnabled      *bool  `json:"drs_enabled,omitempty"`
}

var datastoreTypes = []string{"VMFS", "NFS", "NFS41", "CIFS", "VSAN", "VFFS", "VVOL"}

var lists = []list{
	{"vm", 4000, func(e *entity.Entity) bool { return e.Kind == entity.VirtualMachine && !e.Template }, map[string]filter{
		"vms": byID, "folders": within(folderOf), "hosts": within(hostOf), "clusters": within(clusterOf), "resource_pools": within(poolOf),
		"power_states": byText(powerState, "POWERED_ON", "POWERED_OFF", "SUSPENDED"),
	}, describeVM},
	{"host", 2500, is(entity.HostSystem), map[string]filter{
		"hosts": byID, "folders": within(folderOf), "clusters": within(clusterOf), "standalone": byStandalone,
		"connection_states": byText(connectionState, "CONNECTED", "DISCONNECTED", "NOT_RESPONDING"),
	}, describeHost},
	{"datastore", 2500, is(entity.Datastore), map[string]filter{
		"datastores": byID, "folders": within(folderOf), "types": byText(datastoreType, datastoreTypes...),
	}, describeDatastore},
	{"datacenter", 1000, is(entity.Datacenter), map[string]filter{"datacenters": byID, "folders": within(folderOf)},
		func(_ *call, e *entity.Entity) summary { return summary{Datacenter: e.ID} }},
	{"folder", 1000, is(entity.Folder), map[string]filter{
		"folders": byID, "parent_folders": within(parentOf),
		"type": single(byText(folderType, "DATACENTER", "DATASTORE", "HOST", "NETWORK", "VIRTUAL_MACHINE")),
	}, func(c *call, e *entity.Entity) summary { return summary{Folder: e.ID, Type: folderType(c, e)} }},
	{"cluster", 1000, is(entity.ClusterComputeResource), map[string]filter{"clusters": byID, "folders": within(folderOf)}, describeCluster},
	{"network", 1000, func(e *entity.Entity) bool { return networkTypes[e.Kind] != "" }, map[string]filter{
		"networks": byID, "folders": within(folderOf),
		"types": byText(networkType, "STANDARD_PORTGROUP", "DISTRIBUTED_PORTGROUP", "OPAQUE_NETWORK"),
	}, func(c *call, e *entity.Entity) summary { return summary{Network: e.ID, Type: networkType(c, e)} }},
	{"resource-pool", 1000, is(entity.ResourcePool), map[string]filter{
		"resource_pools": byID, "parent_resource_pools": within(parentOf), "hosts": related(isOnHost), "clusters": within(clusterOf),
	}, func(_ *call, e *entity.Entity) summary { return summary{ResourcePool: e.ID} }},
}

func is(kind entity.Kind) func(*entity.Entity) bool {
	return func(e *entity.Entity) bool { return e.Kind == kind }
}

// states has the REST names of SOAP's power and connection states.
var states = map[string]string{
	"poweredOn": "POWERED_ON", "poweredOff": "POWERED_OFF", "suspended": "SUSPENDED", "standBy": "STANDBY",
	"connected": "CONNECTED", "disconnected": "DISCONNECTED", "notResponding": "NOT_RESPONDING",
}

func powerState(c *call, e *entity.Entity) string {
	return states[fmt.Sprint(c.Read(e, "runtime.powerState"))]
}

func connectionState(c *call, e *entity.Entity) string {
	return states[fmt.Sprint(c.Read(e, "runtime.connectionState"))]
}

func describeVM(c *call, e *entity.Entity) summary {
	s := summary{VM: e.ID, PowerState: powerState(c, e)}
	s.CPUCount, _ = c.Read(e, "summary.config.numCpu").(int32)
	s.MemoryMiB, _ = c.Read(e, "summary.config.memorySizeMB").(int32)
	return s
}

func describeHost(c *call, e *entity.Entity) summary {
	s := summary{Host: e.ID, ConnectionState: connectionState(c, e)}
	if s.ConnectionState == "CONNECTED" {
		s.PowerState = powerState(c, e)
	}
	return s
}

// datastoreType has no word for what SOAP calls OTHER, and takes that for VMFS.
func datastoreType(c *call, e *entity.Entity) string {
	kind, _ := c.Read(e, "summary.type").(string)
	return datastoreTypes[max(0, slices.Index(datastoreTypes, strings.ToUpper(kind)))]
}

func describeDatastore(c *call, e *entity.Entity) summary {
	s := summary{Datastore: e.ID, Type: datastoreType(c, e)}
	if s.Capacity, _ = c.Read(e, "summary.capacity").(int64); s.Capacity > 0 {
		free, _ := c.Read(e, "summary.freeSpace").(int64)
		s.FreeSpace = &free
	}
	return s
}

func folderType(c *call, e *entity.Entity) string {
	kinds := c.state().Tree().ChildKinds(e)
	for kind, name := range map[entity.Kind]string{
		entity.Datastore: "DATASTORE", entity.ClusterComputeResource: "HOST", entity.Network: "NETWORK", entity.VirtualMachine: "VIRTUAL_MACHINE",
	} {
		if slices.Contains(kinds, kind) {
			return name
		}
	}
	return "DATACENTER"
}

func describeCluster(c *call, e *entity.Entity) summary {
	s := summary{Cluster: e.ID, HAEnabled: new(false), DRSEnabled: new(false)}
	var config types.ClusterConfigInfoEx
	switch read := c.Read(e, "configurationEx").(type) {
	case *types.ClusterConfigInfoEx:
		config = *read
	case types.ClusterConfigInfoEx:
		config = read
	}
	*s.HAEnabled, *s.DRSEnabled = orZero(config.DasConfig.Enabled), orZero(config.DrsConfig.Enabled)
	return s
}

var networkTypes = map[entity.Kind]string{
	entity.Network: "STANDARD_PORTGROUP", entity.DistributedVirtualPortgroup: "DISTRIBUTED_PORTGROUP", entity.OpaqueNetwork: "OPAQUE_NETWORK",
}

func networkType(_ *call, e *entity.Entity) string { return networkTypes[e.Kind] }
