package soap

// operations is the operation table, by method name.
var operations = map[string]*operation{}

func init() {
	for _, o := range []*operation{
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

		op("UserDirectory", reads, (*call).retrieveUserGroups),

		op("SearchIndex", reads, (*call).findByInventoryPath),
		op("SearchIndex", reads, (*call).findChild),

		op("ViewManager", reads, (*call).createContainerView),
		op("View", reads, (*call).destroyView),

		op("", reads, (*call).fetch),
		op("PropertyCollector", reads, (*call).retrieveProperties),
		op("PropertyCollector", reads, (*call).retrievePropertiesEx),
		op("PropertyCollector", reads, (*call).continueRetrieval),
		op("PropertyCollector", reads, (*call).cancelRetrieval),
	} {
		operations[o.request.Name()] = o
	}
}
