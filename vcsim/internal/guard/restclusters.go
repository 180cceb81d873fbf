package guard

import (
	"net/http"
	"slices"

	"github.com/vmware/govmomi/vapi/cluster"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// This file has the services that hang on clusters: modules, zones and the lifecycle manager.

const (
	modulesPath = "/rest/vcenter/cluster/modules"
	membersPath = modulesPath + "/vm/{module}/members"
	editCluster = "Host.Inventory.EditCluster"
)

var moduleRoutes = routes{
	"GET " + modulesPath:                  listModules,
	"POST " + modulesPath:                 checked(createModule),
	"DELETE " + modulesPath + "/{module}": checked(func(c *restCall) { c.onModule(editCluster) }),
	"GET " + membersPath:                  listMembers,
	"POST " + membersPath:                 checked(changeMembers),
}

type moduleMembers struct {
	VMs []string `json:"vms"`
}

// oldValue is a reply of /rest.
type oldValue[T any] struct {
	Value T `json:"value"`
}

func listModules(c *restCall) error {
	c.asReader()
	return forwardAndEdit(c, func(list *oldValue[cluster.ModuleSummaryList]) {
		list.Value.Summaries = slices.DeleteFunc(list.Value.Summaries, func(m cluster.ModuleSummary) bool { return c.hidesCluster(m.Cluster) })
	})
}

func createModule(c *restCall) {
	c.onCluster(bodyAs[struct{ Spec struct{ Cluster string } }](c).Spec.Cluster, editCluster)
}

// onModule needs a privilege on a module's cluster, and returns where that is judged.
func (c *restCall) onModule(privilege string) *entity.Entity {
	list, err := ask[cluster.ModuleSummaryList](c.service, http.MethodGet, modulesPath, "")
	for _, module := range list.Summaries {
		if module.Module == c.pathValue("module") {
			c.onCluster(module.Cluster, privilege)
			return c.cluster(module.Cluster)
		}
	}
	if c.refusal = err; err == nil {
		c.refusal = vapi.NotFound("cluster module")
	}
	return nil
}

func listMembers(c *restCall) error {
	c.onModule(reading)
	return forwardAndEdit(c, func(members *oldValue[moduleMembers]) {
		members.Value.VMs = slices.DeleteFunc(members.Value.VMs, func(id string) bool {
			return !c.Can(c.judgedAs(entity.VirtualMachine, id), reading)
		})
	})
}

func changeMembers(c *restCall) {
	for _, id := range bodyAs[moduleMembers](c).VMs {
		if vm, err := c.vm(id); err == nil { // one that is gone can still be removed
			c.needs = append(c.needs, need(vm, reading))
		}
	}
	if c.onModule(editCluster) == treeOf(c).Root() && c.action == "add" {
		c.refusal = vapi.NotFound("cluster")
	}
}

const (
	zonesPath        = "/api/vcenter/consumption-domains/zones"
	associationsPath = zonesPath + "/cluster/{zone}/associations"
	manageZones      = "Zone.Manage"
)

var zoneRoutes = routes{
	"GET " + zonesPath:                checked(always(reading)),
	"GET " + zonesPath + "/{zone}":    checked(always(reading)),
	"POST " + zonesPath:               checked(createZone),
	"DELETE " + zonesPath + "/{zone}": checked(always(manageZones)),
	"GET " + associationsPath:         listZoneClusters,
	"POST " + associationsPath:        checked(changeZoneClusters),
}

func createZone(c *restCall) {
	c.onRoot(manageZones)
	c.checkID("zone", bodyAs[struct{ Zone string }](c).Zone)
}

func listZoneClusters(c *restCall) error {
	c.onRoot(reading)
	return forwardAndEdit(c, func(ids *[]string) { *ids = slices.DeleteFunc(*ids, c.hidesCluster) })
}

func changeZoneClusters(c *restCall) {
	c.onRoot(manageZones)
	for _, id := range bodyAs[[]string](c) {
		c.onCluster(id, "Zone.ObjectAttachable")
	}
}

const (
	depotsPath       = "/api/esx/settings/depots/offline"
	clusterImagePath = "/api/esx/settings/clusters/{cluster}"

	lifecycleSettings      = "VcIntegrity.lifecycleSettings."
	lifecycleSpecification = "VcIntegrity.lifecycleSoftwareSpecification."
)

var lifecycleRoutes = routes{
	"GET /api/esx/settings/depot-content/base-images": checked(always(lifecycleSettings + "Read")),

	"GET " + depotsPath:                      checked(always(lifecycleSettings + "Read")),
	"GET " + depotsPath + "/{depot}":         checked(always(lifecycleSettings + "Read")),
	"GET " + depotsPath + "/{depot}/content": checked(always(lifecycleSettings + "Read")),
	"POST " + depotsPath:                     checked(always(lifecycleSettings + "Write")),
	"DELETE " + depotsPath + "/{depot}":      checked(always("VcIntegrity.lifecycleDepots.Delete")),

	clusterImagePath + "/enablement/software": onClusterImage(lifecycleSettings),
	clusterImagePath + "/software/drafts":     onClusterImage(lifecycleSpecification),
	clusterImagePath + "/software/drafts/":    onClusterImage(lifecycleSpecification),
}

// onClusterImage asks on the root too, as the reference does. The simulator has one image for all clusters.
func onClusterImage(group string) restRoute {
	return checked(func(c *restCall) {
		privilege := group + c.readOrWrite("Read", "Write")
		c.onRoot(privilege)
		c.onCluster(c.pathValue("cluster"), privilege)
	})
}
