package guard

import (
	"cmp"
	"encoding/json"

	content "github.com/vmware/govmomi/vapi/library"
	"github.com/vmware/govmomi/vapi/vcenter"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// Beside what the reference states, these rules stand in for the checks on the SOAP calls that
// the simulator makes to itself. Each judges the places that the simulator will use, named or not.

const (
	ovfPath      = "/rest/com/vmware/vcenter/ovf/library-item"
	templatePath = "/rest/vcenter/vm-template/library-items"

	allocateSpace = "Datastore.AllocateSpace"
)

var (
	globalReader = globally(reading)

	onTarget    = onEach(reading, "target.resource_pool_id", "target.host_id", "target.folder_id")
	onPlacement = onEach(reading, "spec.placement.folder", "spec.placement.resource_pool", "spec.placement.host", "spec.placement.cluster")

	onTemplateDatastores = onEach(allocateSpace,
		"spec.vm_home_storage.datastore", "spec.disk_storage.datastore", "spec.disk_storage_overrides.value.datastore")
	onTemplatePolicies = onPolicies(
		"spec.vm_home_storage.storage_policy.policy", "spec.disk_storage.storage_policy.policy", "spec.disk_storage_overrides.value.storage_policy.policy")
)

// Every role has System.Read, so a row does not ask for that where it asks for more.
var deploymentResources = []restResource{
	{"/api/vcenter/ovf/export-flag", "/rest/com/vmware/vcenter/ovf/export-flag", []operation{
		{"GET", "", "", rules{globalReader}, notImplemented},
	}},
	{"/api/vcenter/ovf/import-flag", "/rest/com/vmware/vcenter/ovf/import-flag", []operation{
		{"GET", "", "", rules{globalReader, onEach(reading, "rp")}, notImplemented},
	}},
	{"/api/vcenter/ovf/library-item", ovfPath, []operation{
		{"POST", "", "", rules{
			globalReader, onEntity("VApp.Export", "source.id"),
			aLibrary.ifGiven(library+"AddLibraryItem", "target.library_id"), anItem.ifGiven(reading, "target.library_item_id"),
		}, simulated},
		{"POST /{library_item_id}?filter", "", "", rules{globalReader, onItem(reading), onTarget}, simulated},
		{"POST /{library_item_id}?deploy", "", "", rules{
			globalReader, onItem(reading), onEach(reading, "target.host_id"), deployOVF,
			onEach("Network.Assign", "deployment_spec.network_mappings.value"),
			onEach(allocateSpace, "deployment_spec.storage_mappings.value.datastore_id"),
			onPolicies("deployment_spec.storage_profile_id", "deployment_spec.storage_mappings.value.storage_profile_id"),
		}, simulated},
	}},
	{"/api/vcenter/vm-template/library-items", templatePath, []operation{
		{"POST", "", "spec", rules{
			globalReader, aLibrary.needs(library+"AddLibraryItem", "spec.library"), onEntity("VirtualMachine.Provisioning.CreateTemplateFromVM", "spec.source_vm"),
			onPlacement, onTemplateDatastores, onTemplatePolicies, cloneIntoLibrary,
		}, simulated},
		{"GET /{library_item_id}", "", "", rules{globalReader, onItem(reading)}, simulated},
		{"POST /{library_item_id}?deploy", "", "spec", rules{
			globalReader, onItem("VirtualMachine.Provisioning.DeployTemplate"), onEach("Network.Assign", "spec.hardware_customization.nics.value.network"),
			onPlacement, onTemplateDatastores, onTemplatePolicies, cloneFromLibrary,
		}, simulated},
	}},
	{"/api/vcenter/vm-template/library-items/{library_item_id}/check-outs", templatePath + "/{library_item_id}/check-outs", []operation{
		{"POST?check-out", "", "spec", rules{globalReader, onItem(library + "CheckOutTemplate"), onPlacement, cloneFromLibrary}, simulated},
		{"POST /{vm}?check-in", "", "spec", rules{globalReader, onItem(library + "CheckInTemplate"), onEntity(reading, "vm")}, simulated},
		{"GET", "", "", rules{globalReader, onItem(reading)}, notImplemented},
		{"GET /{vm}", "", "", rules{globalReader, onItem(reading), onEntity(reading, "vm")}, notImplemented},
		{"DELETE /{vm}", "", "", rules{globalReader, onItem(reading), onEntity("VirtualMachine.Inventory.Delete", "vm")}, notImplemented},
	}},
	{"/api/vcenter/vm-template/library-items/{library_item_id}/versions", templatePath + "/{library_item_id}/versions", []operation{
		{"GET", "", "", rules{globalReader, onItem(reading)}, notImplemented},
		{"GET /{version}", "", "", rules{globalReader, onItem(reading)}, notImplemented},
		{"POST /{version}?rollback", "", "spec", rules{globalReader, onItem(library + "CheckInTemplate")}, notImplemented},
		{"DELETE /{version}", "", "", rules{globalReader, onItem(library + "DeleteLibraryItem")}, notImplemented},
	}},
	{"/api/vcenter/iso/image", "/rest/com/vmware/vcenter/iso/image", []operation{
		{"POST?mount", "POST /id:{library_item}?mount", "", rules{
			globalReader, anItem.needs(library+"DownloadSession", "library_item"), onEntity("VirtualMachine.Config.AddRemoveDevice", "vm"),
		}, notImplemented},
		{"POST?unmount", "POST /id:{vm}?unmount", "", rules{globalReader, onEntity("VirtualMachine.Config.AddRemoveDevice", "vm")}, notImplemented},
	}},
}

func deployOVF(c *restCall) {
	var deploy vcenter.Deploy
	if err := json.Unmarshal(c.raw, &deploy); err != nil {
		c.refusal = vapi.InvalidArgument("%v", err)
		return
	}
	tree := treeOf(c)
	pool := c.on(deploy.ResourcePoolID, tree.Root(), "VApp.Import")
	c.checkHost(deploy.HostID, pool)
	datacenter := cmp.Or(tree.Datacenter(pool), tree.Root())
	folder := c.on(deploy.FolderID, cmp.Or(tree.Child(datacenter, "vm"), datacenter), "VApp.Import")
	if pool != nil && folder != nil && c.Can(anItem.object(c.id()), reading) {
		c.deployDescriptor(pool, folder)
	}
	if deploy.VmConfigSpec != nil { // any reconfiguration at all
		c.asAdmin()
	}
	if deploy.DefaultDatastoreID == "" { // the simulator would take the first of any datacenter
		deploy.DefaultDatastoreID = c.datastoreIn(datacenter)
		body, err := json.Marshal(deploy)
		c.refusal = cmp.Or(c.refusal, err)
		setBody(c.request, body)
	}
	c.on(deploy.DefaultDatastoreID, tree.Root(), allocateSpace)
}

// deployDescriptor needs what the parts of the item's descriptor take.
func (c *restCall) deployDescriptor(pool, folder *entity.Entity) {
	traits, err := c.service.traitsOfItem(c.id())
	c.refusal = cmp.Or(c.refusal, err)
	if traits.disk {
		c.needs = append(c.needs, need(folder, "VirtualMachine.Config.AddNewDisk"))
	}
	if traits.extraConfig {
		c.needs = append(c.needs, need(folder, "VirtualMachine.Config.AdvancedConfig"))
	}
	if traits.serviceDependency {
		c.needs = append(c.needs, need(pool, "Extension.Register"))
	}
}

// datastoreIn returns the id of the first datastore on which the caller may allocate space, or else of the first.
func (c *restCall) datastoreIn(datacenter *entity.Entity) (first string) {
	for e := range treeOf(c).Subtree(datacenter) {
		if e.Kind != entity.Datastore {
			continue
		}
		if c.Can(e, allocateSpace) {
			return e.ID
		}
		first = cmp.Or(first, e.ID)
	}
	return first
}

// checkHost refuses a host that is not one of a pool's or cluster's.
func (c *restCall) checkHost(id string, pool *entity.Entity) {
	if id == "" || pool == nil {
		return
	}
	tree := treeOf(c)
	if host := tree.ByID(id); host == nil || tree.Compute(host) != tree.Compute(pool) {
		c.refusal = vapi.InvalidArgument("The host '%s' does not belong to the resource pool or cluster.", id)
	}
}

func cloneIntoLibrary(c *restCall) {
	to := c.body.Spec.Placement
	if to.Folder == "" {
		to.Folder = c.placeBesideSource()
	}
	c.place(to)
	c.allocateIn(c.text("spec.library"))
}

// placeBesideSource gives a new template the folder of its source VM, and returns that folder's id.
// Packer names none, and the simulator cannot do without.
func (c *restCall) placeBesideSource() string {
	var create struct {
		Spec vcenter.Template `json:"spec"`
	}
	if err := json.Unmarshal(c.raw, &create); err != nil {
		c.refusal = vapi.InvalidArgument("%v", err)
		return ""
	}
	tree := treeOf(c)
	source := tree.ByID(create.Spec.SourceVM)
	if source == nil || source.Kind != entity.VirtualMachine {
		return ""
	}
	create.Spec.Placement = cmp.Or(create.Spec.Placement, new(content.Placement))
	create.Spec.Placement.Folder = tree.Enclosing(source, func(k entity.Kind) bool { return k == entity.Folder }).ID
	body, err := json.Marshal(create)
	c.refusal = cmp.Or(c.refusal, err)
	setBody(c.request, body)
	return create.Spec.Placement.Folder
}

func cloneFromLibrary(c *restCall) {
	c.place(c.body.Spec.Placement)
	if c.action == "check-out" || c.text("spec.disk_storage.datastore") == "" {
		c.allocateBeside(c.text("library_item_id"))
	}
}

// placeSubscription judges a new subscription's placement, where publishing will clone templates.
func placeSubscription(c *restCall) {
	if to := c.body.Spec.Subscriber.Placement; to != (content.Placement{}) {
		c.place(to)
		c.allocateIn(c.id())
	}
}

// place needs what a clone does on its folder and pool.
func (c *restCall) place(to content.Placement) {
	tree := treeOf(c)
	fallback := cmp.Or(tree.Datacenter(c.on(to.Folder, tree.Root(), "VirtualMachine.Inventory.CreateFromExisting")), tree.Root())
	if compute := tree.Compute(tree.ByID(to.Host)); compute != nil {
		fallback = cmp.Or(tree.RootPool(compute), compute)
	}
	c.checkHost(to.Host, c.on(cmp.Or(to.ResourcePool, to.Cluster), fallback, "Resource.AssignVMToPool"))
}

// allocateIn needs space on a library's datastore. Without such a library, the simulator answers 404.
func (c *restCall) allocateIn(id string) {
	if found, err := c.service.library(id); err == nil && len(found.Storage) > 0 {
		c.on(found.Storage[0].DatastoreID, nil, allocateSpace)
	}
}

// allocateBeside needs space where an item's template is.
func (c *restCall) allocateBeside(item string) {
	found, err := c.service.item(item)
	if err != nil || found.Template == nil {
		return // the simulator clones nothing
	}
	for _, datastore := range wire.Refs(c.Property(*found.Template, "datastore")) {
		c.needs = append(c.needs, need(c.judgedOn(objectID{datastore.Type, datastore.Value}), allocateSpace))
	}
}
