package soap

import "github.com/vmware/govmomi/vim25/types"

// operations is the operation table, by method name.
var operations map[string]*operation

func init() {
	operations = index(
		op("AuthorizationManager", writes, (*call).addRole),
		op("AuthorizationManager", writes, (*call).updateRole),
		op("AuthorizationManager", writes, (*call).removeRole),
		op("AuthorizationManager", writes, (*call).mergePermissions),
		op("AuthorizationManager", writesInSteps, (*call).setPermissions),
		op("AuthorizationManager", writesInSteps, (*call).resetPermissions),
		op("AuthorizationManager", writes, (*call).removePermission),
		op("AuthorizationManager", reads, (*call).entityPermissions),
		op("AuthorizationManager", reads, (*call).allPermissions),
		op("AuthorizationManager", reads, (*call).rolePermissions),
		op("AuthorizationManager", reads, (*call).hasPrivilegeOnEntity),
		op("AuthorizationManager", reads, (*call).hasPrivilegeOnEntities),
		op("AuthorizationManager", reads, (*call).hasUserPrivilege),
		op("AuthorizationManager", reads, (*call).fetchUserPrivilege),

		op("ServiceInstance", reads, (*call).retrieveServiceContent),
		op("ServiceInstance", reads, (*call).currentTime),

		op("SessionManager", reads, (*call).login),
		op("SessionManager", reads, (*call).logout),
		op("SessionManager", reads, (*call).terminateSession),
		op("SessionManager", reads, (*call).sessionIsActive),
		op("SessionManager", reads, (*call).acquireCloneTicket),
		op("SessionManager", reads, (*call).cloneSession),
		op("SessionManager", reads, (*call).impersonateUser),

		op("UserDirectory", reads, (*call).retrieveUserGroups),

		op("SearchIndex", reads, (*call).findByInventoryPath),
		op("SearchIndex", reads, (*call).findChild),

		op("ViewManager", reads, (*call).createContainerView),
		op("ViewManager", reads, (*call).createListView),
		op("ListView", reads, (*call).modifyListView),
		op("ListView", reads, (*call).resetListView),
		op("View", reads, (*call).destroyView),

		op(anyReceiver, reads, (*call).fetch),
		op("PropertyCollector", reads, (*call).retrieveProperties),
		op("PropertyCollector", reads, (*call).retrievePropertiesEx),
		op("PropertyCollector", reads, (*call).continueRetrieval),
		op("PropertyCollector", reads, (*call).cancelRetrieval),
		op("PropertyCollector", reads, (*call).createCollector),
		op("PropertyCollector", reads, (*call).destroyCollector),
		op("PropertyCollector", reads, (*call).createFilter),
		op("PropertyCollector", reads, (*call).waitForUpdatesEx),
		op("PropertyCollector", reads, (*call).waitForUpdates),
		op("PropertyCollector", reads, (*call).checkForUpdates),
		op("PropertyCollector", reads, (*call).cancelWait),
		op("PropertyFilter", reads, (*call).destroyFilter),

		op("EventManager", reads, (*call).queryEvents),
		op("EventManager", reads, (*call).createHistory),
		op("HistoryCollector", reads, (*call).setHistoryPageSize),
		op("HistoryCollector", reads, (*call).rewindHistory),
		op("HistoryCollector", reads, (*call).resetHistory),
		op("HistoryCollector", reads, (*call).destroyHistory),
		op("EventHistoryCollector", reads, (*call).readNextEvents),
		op("EventHistoryCollector", reads, (*call).readPreviousEvents),

		op("HostLocalAccountManager", writesItself, (*call).createUser),
		op("HostLocalAccountManager", writesItself, (*call).updateUser),
		op("HostLocalAccountManager", writesItself, (*call).createGroup),
		op("HostLocalAccountManager", writesItself, (*call).changePassword),
		op("HostLocalAccountManager", writes, (*call).removeUser),
		op("HostLocalAccountManager", writes, (*call).removeGroup),
		op("HostLocalAccountManager", writes, (*call).assignUserToGroup),
		op("HostLocalAccountManager", writes, (*call).unassignUserFromGroup),

		op("Folder", writes, (*call).createFolder),
		op("Folder", writes, (*call).createStoragePod),
		op("Folder", writes, (*call).createDatacenter),
		op("Folder", writes, (*call).createCluster),
		op("Folder", writes, (*call).createClusterEx),
		task[types.AddStandaloneHost_Task, types.AddStandaloneHost_TaskResponse]("Folder", writes, (*call).addStandaloneHost),
		task[types.CreateVM_Task, types.CreateVM_TaskResponse]("Folder", writes, (*call).createVM),
		task[types.MoveIntoFolder_Task, types.MoveIntoFolder_TaskResponse]("Folder", writesInSteps, (*call).moveIntoFolder),
		task[types.UnregisterAndDestroy_Task, types.UnregisterAndDestroy_TaskResponse]("Folder", writes, (*call).unregisterAndDestroy),
		task[types.AddHost_Task, types.AddHost_TaskResponse]("ClusterComputeResource", writes, (*call).addHost),
		task[types.MoveInto_Task, types.MoveInto_TaskResponse]("ClusterComputeResource", writesInSteps, (*call).moveIntoCluster),
		op("ResourcePool", writes, (*call).createResourcePool),
		op("ResourcePool", writes, (*call).createVApp),
		op("ResourcePool", writesInSteps, (*call).moveIntoPool),
		task[types.CreateChildVM_Task, types.CreateChildVM_TaskResponse]("ResourcePool", writes, (*call).createChildVM),
		task[types.Rename_Task, types.Rename_TaskResponse]("ManagedEntity", writes, (*call).rename),
		task[types.Destroy_Task, types.Destroy_TaskResponse]("ManagedEntity", writes, (*call).destroy),
		task[types.PowerOnVM_Task, types.PowerOnVM_TaskResponse]("VirtualMachine", writes, (*call).powerOn),
		task[types.PowerOffVM_Task, types.PowerOffVM_TaskResponse]("VirtualMachine", writes, (*call).powerOff),
		op("VirtualMachine", writes, (*call).unregisterVM),
		task[types.SearchDatastore_Task, types.SearchDatastore_TaskResponse]("HostDatastoreBrowser", reads, (*call).searchDatastore),
		op("HostSystem", reads, (*call).queryTpmAttestationReport),
		op("DistributedVirtualSwitch", reads, (*call).fetchDVPorts),
	)
}

// index files the rows by method name, each behind the check of its request's sizes.
func index(rows ...*operation) map[string]*operation {
	byName := make(map[string]*operation, len(rows))
	for _, o := range rows {
		handle := o.handle
		o.handle = func(c *call, request types.AnyType) (types.AnyType, error) {
			if err := checkSizes(request); err != nil {
				return nil, err
			}
			return handle(c, request)
		}
		byName[o.request.Name()] = o
	}
	return byName
}
