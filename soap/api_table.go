package soap

import (
	"github.com/vmware/govmomi/vim25/types"
)

// operations is the operation table, by method name. With a simulator, a method
// that has no row is the simulator's to run, unless its receiver is in ownReceivers.
// Those among them that change the tree have a row in rehearsals.
var operations map[string]*operation

// ownReceivers are the types whose simulated twins would get round the rules.
var ownReceivers = []string{
	"AuthorizationManager", "SessionManager", "UserDirectory", "HostLocalAccountManager", "PropertyCollector", "ViewManager",
}

func init() {
	operations = index(
		op("AuthorizationManager", "AddAuthorizationRole", writes, (*call).addRole, neverWaived),
		op("AuthorizationManager", "UpdateAuthorizationRole", writes, (*call).updateRole, neverWaived),
		op("AuthorizationManager", "RemoveAuthorizationRole", writes, (*call).removeRole, neverWaived),
		op("AuthorizationManager", "MergePermissions", writes, (*call).mergePermissions, neverWaived),
		op("AuthorizationManager", "SetEntityPermissions", writesInSteps, (*call).setPermissions, neverWaived),
		op("AuthorizationManager", "ResetEntityPermissions", writesInSteps, (*call).resetPermissions, neverWaived),
		op("AuthorizationManager", "RemoveEntityPermission", writes, (*call).removePermission, neverWaived),
		op("AuthorizationManager", "RetrieveEntityPermissions", noTransaction, (*call).entityPermissions),
		op("AuthorizationManager", "RetrieveAllPermissions", noTransaction, (*call).allPermissions),
		op("AuthorizationManager", "RetrieveRolePermissions", noTransaction, (*call).rolePermissions),
		op("AuthorizationManager", "HasPrivilegeOnEntity", noTransaction, (*call).hasPrivilegeOnEntity),
		op("AuthorizationManager", "HasPrivilegeOnEntities", noTransaction, (*call).hasPrivilegeOnEntities, limited(limitPrivilegeQuery)),
		op("AuthorizationManager", "HasUserPrivilegeOnEntities", noTransaction, (*call).hasUserPrivilege, limited(limitUserPrivilegeQuery)),
		op("AuthorizationManager", "FetchUserPrivilegeOnEntities", noTransaction, (*call).fetchUserPrivilege),

		op("ServiceInstance", "RetrieveServiceContent", noTransaction, (*call).retrieveServiceContent),
		op("ServiceInstance", "CurrentTime", noTransaction, (*call).currentTime),

		op("SessionManager", "Login", noTransaction, (*call).login),
		op("SessionManager", "Logout", noTransaction, (*call).logout, needsNoPrivilege),
		op("SessionManager", "TerminateSession", noTransaction, (*call).terminateSession),
		op("SessionManager", "SessionIsActive", noTransaction, (*call).sessionIsActive),
		op("SessionManager", "AcquireCloneTicket", noTransaction, (*call).acquireCloneTicket),
		op("SessionManager", "CloneSession", noTransaction, (*call).cloneSession),
		op("SessionManager", "ImpersonateUser", noTransaction, (*call).impersonateUser),
		op("SessionManager", "LoginByToken", noTransaction, (*call).loginByToken, onlyWithSimulator),
		op("SessionManager", "LoginExtensionByCertificate", noTransaction, (*call).loginExtension, onlyWithSimulator),
		op("SessionManager", "AcquireGenericServiceTicket", noTransaction, (*call).acquireServiceTicket, onlyWithSimulator),

		op("UserDirectory", "RetrieveUserGroups", noTransaction, (*call).retrieveUserGroups),

		op("OptionManager", "QueryOptions", noTransaction, (*call).queryOptions, simulated),
		op("OptionManager", "UpdateOptions", noTransaction, (*call).updateOptions, simulated),

		op("SearchIndex", "FindByInventoryPath", noTransaction, (*call).findByInventoryPath),
		op("SearchIndex", "FindChild", noTransaction, (*call).findChild),

		op("ViewManager", "CreateContainerView", noTransaction, (*call).createContainerView),
		op("ViewManager", "CreateListView", noTransaction, (*call).createListView),
		op("ListView", "ModifyListView", noTransaction, (*call).modifyListView),
		op("ListView", "ResetListView", noTransaction, (*call).resetListView),
		op("View", "DestroyView", noTransaction, (*call).destroyView),

		op(anyReceiver, "Fetch", noTransaction, (*call).fetch),
		op("PropertyCollector", "RetrieveProperties", noTransaction, (*call).retrieveProperties, limited(limitRetrieval)),
		op("PropertyCollector", "RetrievePropertiesEx", noTransaction, (*call).retrievePropertiesEx, limited(limitPagedRetrieval)),
		op("PropertyCollector", "ContinueRetrievePropertiesEx", noTransaction, (*call).continueRetrieval),
		op("PropertyCollector", "CancelRetrievePropertiesEx", noTransaction, (*call).cancelRetrieval),
		op("PropertyCollector", "CreatePropertyCollector", noTransaction, (*call).createCollector),
		op("PropertyCollector", "DestroyPropertyCollector", noTransaction, (*call).destroyCollector),
		op("PropertyCollector", "CreateFilter", noTransaction, (*call).createFilter, limited(limitFilter)),
		op("PropertyCollector", "WaitForUpdatesEx", noTransaction, (*call).waitForUpdatesEx),
		op("PropertyCollector", "WaitForUpdates", noTransaction, (*call).waitForUpdates),
		op("PropertyCollector", "CheckForUpdates", noTransaction, (*call).checkForUpdates),
		op("PropertyCollector", "CancelWaitForUpdates", noTransaction, (*call).cancelWait),
		op("PropertyFilter", "DestroyPropertyFilter", noTransaction, (*call).destroyFilter),

		op("EventManager", "QueryEvents", noTransaction, (*call).queryEvents),
		op("EventManager", "CreateCollectorForEvents", noTransaction, (*call).createEventCollector),
		op("HistoryCollector", "SetCollectorPageSize", noTransaction, (*call).setHistoryPageSize, simulated),
		op("HistoryCollector", "RewindCollector", noTransaction, (*call).rewindHistory, simulated),
		op("HistoryCollector", "ResetCollector", noTransaction, (*call).resetHistory, simulated),
		op("HistoryCollector", "DestroyCollector", noTransaction, (*call).destroyEventCollector, simulated),
		op("EventHistoryCollector", "ReadNextEvents", noTransaction, (*call).readNextEvents),
		op("EventHistoryCollector", "ReadPreviousEvents", noTransaction, (*call).readPreviousEvents),

		op("HostLocalAccountManager", "CreateUser", writesItself, (*call).createUser, neverWaived),
		op("HostLocalAccountManager", "UpdateUser", writesItself, (*call).updateUser, neverWaived),
		op("HostLocalAccountManager", "CreateGroup", writesItself, (*call).createGroup, neverWaived),
		op("HostLocalAccountManager", "ChangePassword", writesItself, (*call).changePassword, neverWaived),
		op("HostLocalAccountManager", "RemoveUser", writes, (*call).removeUser, neverWaived),
		op("HostLocalAccountManager", "RemoveGroup", writes, (*call).removeGroup, neverWaived),
		op("HostLocalAccountManager", "AssignUserToGroup", writes, (*call).assignUserToGroup, neverWaived),
		op("HostLocalAccountManager", "UnassignUserFromGroup", writes, (*call).unassignUserFromGroup, neverWaived),

		op("Folder", "CreateFolder", writes, (*call).createFolder, simulated, dryRunFirst),
		op("Folder", "CreateStoragePod", writes, (*call).createStoragePod, simulated, dryRunFirst),
		op("Folder", "CreateDatacenter", writes, (*call).createDatacenter, simulated, dryRunFirst),
		op("Folder", "CreateCluster", writes, (*call).createCluster, simulated, dryRunFirst),
		op("Folder", "CreateClusterEx", writes, (*call).createClusterEx, simulated, dryRunFirst),
		task[types.AddStandaloneHost_TaskResponse]("Folder", "AddStandaloneHost_Task", writes, (*call).addStandaloneHost, simulated, dryRunFirst),
		task[types.CreateVM_TaskResponse]("Folder", "CreateVM_Task", writes, (*call).createVM, simulated, dryRunFirst),
		task[types.MoveIntoFolder_TaskResponse]("Folder", "MoveIntoFolder_Task", writesInSteps, (*call).moveIntoFolder, simulatedUnless(isFaultyMove), dryRunFirst),
		task[types.UnregisterAndDestroy_TaskResponse]("Folder", "UnregisterAndDestroy_Task", writes, (*call).unregisterAndDestroy, simulated, dryRunFirst),
		task[types.AddHost_TaskResponse]("ClusterComputeResource", "AddHost_Task", writes, (*call).addHost, simulated, dryRunFirst),
		// The simulator moves a host or cluster only in part.
		task[types.MoveInto_TaskResponse]("ClusterComputeResource", "MoveInto_Task", writesItself, (*call).moveIntoCluster),
		op("ResourcePool", "CreateResourcePool", writes, (*call).createResourcePool, simulated, dryRunFirst),
		op("ResourcePool", "CreateVApp", writes, (*call).createVApp, simulated, dryRunFirst),
		op("ResourcePool", "MoveIntoResourcePool", writesInSteps, (*call).moveIntoPool, simulated, dryRunFirst),
		task[types.CreateChildVM_TaskResponse]("ResourcePool", "CreateChildVM_Task", writes, (*call).createChildVM, simulated, dryRunFirst),
		task[types.Rename_TaskResponse]("ManagedEntity", "Rename_Task", writes, (*call).rename, simulated, dryRunFirst),
		task[types.Destroy_TaskResponse]("ManagedEntity", "Destroy_Task", writes, (*call).destroy, simulatedUnless(isFaultyDestroy), dryRunFirst),
		// These have no dry run: the tree knows only two power states, and the simulator three.
		task[types.PowerOnVM_TaskResponse]("VirtualMachine", "PowerOnVM_Task", writes, (*call).powerOn, simulatedUnless(isOnTemplate)),
		task[types.PowerOffVM_TaskResponse]("VirtualMachine", "PowerOffVM_Task", writes, (*call).powerOff, simulated),
		op("VirtualMachine", "UnregisterVM", writes, (*call).unregisterVM, simulated, dryRunFirst),
		task[types.SearchDatastore_TaskResponse]("HostDatastoreBrowser", "SearchDatastore_Task", noTransaction, (*call).searchDatastore, simulated),
		op("HostSystem", "QueryTpmAttestationReport", noTransaction, (*call).queryTpmAttestationReport, simulated),
		op("DistributedVirtualSwitch", "FetchDVPorts", noTransaction, (*call).fetchDVPorts, simulated),
	)
}
