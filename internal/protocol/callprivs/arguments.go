package callprivs

import (
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
)

type argumentRule func(*requirements, types.AnyType)

// argumentRules completes the table for methods whose needs depend on their
// arguments, or reach beyond the objects that the call names.
var argumentRules = map[string]argumentRule{
	"RetrieveUserGroups": anyOneEntity("Authorization.ModifyPermissions"),

	"Destroy_Task":              destroy,
	"Rename_Task":               rename,
	"UnregisterVM":              alsoOnParent("VirtualMachine.Inventory.Unregister"),
	"UnregisterAndDestroy_Task": unregisterAndDestroy,

	"MoveIntoFolder_Task":  with(moveIntoFolder),
	"MoveIntoResourcePool": with(moveIntoPool),
	"MoveInto_Task":        with(func(s *requirements, r *types.MoveInto_Task) { s.leaveCompute(r.Host...) }),
	"MoveHostInto_Task":    with(func(s *requirements, r *types.MoveHostInto_Task) { s.leaveCompute(r.Host) }),

	"CreateVM_Task":        with(createVM),
	"CreateChildVM_Task":   with(createChildVM),
	"RegisterVM_Task":      with(registerVM),
	"RegisterChildVM_Task": with(registerChildVM),
	"CreateImportSpec":     with(createImportSpec),
	"ImportVApp":           with(importVApp),
	"CloneVM_Task":         with(cloneVM),
	"InstantClone_Task":    with(instantClone),
	"CloneVApp_Task":       with(cloneVApp),
	"RelocateVM_Task":      with(relocateVM),
	"MigrateVM_Task":       with(migrateVM),
	"ReconfigVM_Task":      with(reconfigure),

	"UpdateConfig":                     func(s *requirements, _ types.AnyType) { s.configureResources(s.this) },
	"UpdateChildResourceConfiguration": with(updateChildResources),
	"DestroyChildren":                  destroyChildren,
	"UpdateVAppConfig":                 with(updateVApp),
	"UpdateLinkedChildren":             with(linkChildren),

	"AddHost_Task":                   with(func(s *requirements, r *types.AddHost_Task) { s.connectHost(&r.Spec) }),
	"AddStandaloneHost_Task":         with(func(s *requirements, r *types.AddStandaloneHost_Task) { s.connectHost(&r.Spec) }),
	"BatchAddStandaloneHosts_Task":   with(func(s *requirements, r *types.BatchAddStandaloneHosts_Task) { s.connectHosts(r.NewHosts) }),
	"BatchAddHostsToCluster_Task":    with(addHostsToCluster),
	"ConfigureHCI_Task":              with(func(s *requirements, r *types.ConfigureHCI_Task) { s.configureHCI(r.HostInputs) }),
	"ExtendHCI_Task":                 with(func(s *requirements, r *types.ExtendHCI_Task) { s.configureHCI(r.HostInputs) }),
	"InstallIoFilter_Task":           onHostsOf("compRes", "Host.Config.Patch"),
	"UninstallIoFilter_Task":         onHostsOf("compRes", "Host.Config.Patch", hostMaintenance),
	"UpgradeIoFilter_Task":           onHostsOf("compRes", "Host.Config.Patch", hostMaintenance),
	"PerformVsanUpgrade_Task":        onHostsOf("cluster", "Host.Config.Storage"),
	"UpdateNetworkConfig":            with(updateNetworkConfig),
	"AddVirtualNic":                  configureAdapter,
	"UpdateVirtualNic":               configureAdapter,
	"AddServiceConsoleVirtualNic":    configureAdapter,
	"UpdateServiceConsoleVirtualNic": configureAdapter,

	"ReconfigureDVPortgroup_Task":   with(reconfigurePortgroup),
	"ReconfigureDvs_Task":           with(reconfigureSwitch),
	"QueryOptions":                  with(queryOptions),
	"UpdateOptions":                 updateOptions,
	"setCustomValue":                setCustomValue,
	"CancelTask":                    onReceiver("Global.CancelTask"),
	"CreateAlarm":                   with(func(s *requirements, r *types.CreateAlarm) { s.defineAlarm(r.Spec, s.locate(r.Entity)) }),
	"ReconfigureAlarm":              with(func(s *requirements, r *types.ReconfigureAlarm) { s.defineAlarm(r.Spec, s.this) }),
	"AllocateIpv4Address":           onParameter("dc", "Datacenter.IpPoolConfig"),
	"AllocateIpv6Address":           onParameter("dc", "Datacenter.IpPoolConfig"),
	"QueryPerf":                     with(queryPerformance),
	"QueryPerfComposite":            with(queryHostPerformance),
	"AcquireTicket":                 with(acquireTicket),
	"HttpNfcLeasePullFromUrls_Task": onReceiver("VApp.PullFromUrls"),
	"ConfigureDatastoreIORM_Task":   onParameter("datastore", "Datastore.ConfigIOManagement"),

	// No server keeps recommendations, so what applying one would do is not judged.
	"ApplyRecommendation":                     onReceiver(applyRecommendation),
	"ApplyStorageDrsRecommendationToPod_Task": onParameter("pod", applyRecommendation),
	"ApplyStorageDrsRecommendation_Task":      anyOneEntity(applyRecommendation),

	"SearchDatastore_Task":           browse,
	"SearchDatastoreSubFolders_Task": browse,
	"CopyDatastoreFile_Task":         betweenFiles("destinationName", "destinationDatacenter"),
	"MoveDatastoreFile_Task":         betweenFiles("destinationName", "destinationDatacenter"),
	"CopyVirtualDisk_Task":           betweenFiles("destName", "destDatacenter"),
	"MoveVirtualDisk_Task":           betweenFiles("destName", "destDatacenter"),
	"DeleteDirectory":                with(func(s *requirements, r *types.DeleteDirectory) { s.onDirectory(r.DatastorePath, r.Datacenter) }),
	"IncreaseDirectorySize":          with(func(s *requirements, r *types.IncreaseDirectorySize) { s.onDirectory(r.StableName, r.Datacenter) }),

	"CreateDisk_Task":                               with(createDisk),
	"HostCreateDisk_Task":                           with(func(s *requirements, r *types.HostCreateDisk_Task) { s.onNewDisk(r.Spec.BackingSpec) }),
	"RegisterDisk":                                  with(registerDisk),
	"HostRegisterDisk":                              with(func(s *requirements, r *types.HostRegisterDisk) { s.manageFile(r.Path, s.this) }),
	"CloneVStorageObject_Task":                      copyDisk,
	"HostCloneVStorageObject_Task":                  copyDisk,
	"RelocateVStorageObject_Task":                   copyDisk,
	"HostRelocateVStorageObject_Task":               copyDisk,
	"UpdateVStorageInfrastructureObjectPolicy_Task": with(updateInfrastructurePolicy),
	"AttachTagToVStorageObject":                     onReceiver("InventoryService.Tagging.AttachTag"),
	"DetachTagFromVStorageObject":                   onReceiver("InventoryService.Tagging.AttachTag"),
}

const applyRecommendation = "Resource.ApplyRecommendation"

// argumentRuleOf returns what a method needs beyond its row in the table, or nil.
func argumentRuleOf(method string) argumentRule {
	switch {
	case slices.Contains(fileMethods, method):
		return onFile
	case slices.Contains(diskMethods, method):
		return onDisk
	}
	return argumentRules[method]
}

// with adapts a rule to the type of its request.
func with[Request any](rule func(*requirements, *Request)) argumentRule {
	return func(s *requirements, request types.AnyType) { rule(s, request.(*Request)) }
}

// anyOneEntity needs a privilege wherever the caller has it, and failing that on the root.
func anyOneEntity(privilege string) argumentRule {
	return func(s *requirements, _ types.AnyType) {
		where := s.resolver.Subject().Somewhere(privilege)
		if where == nil {
			where = s.tree.Root()
		}
		s.need(where, privilege)
	}
}

func onReceiver(privileges ...string) argumentRule {
	return func(s *requirements, _ types.AnyType) { s.need(s.this, privileges...) }
}

func alsoOnParent(privilege string) argumentRule {
	return func(s *requirements, _ types.AnyType) { s.needWithParent(s.this, privilege) }
}

func (s *requirements) needWithParent(e *entity.Entity, privileges ...string) {
	if e != nil {
		s.need(e, privileges...)
		s.need(s.tree.Get(e.Parent), privileges...)
	}
}

// needAdmin is for what vCenter publishes no privilege for.
func (s *requirements) needAdmin(e *entity.Entity) { s.need(e, adminPrivileges(s.resolver)...) }
