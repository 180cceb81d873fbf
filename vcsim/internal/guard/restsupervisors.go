package guard

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"strings"

	"github.com/vmware/govmomi/vapi/namespace"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

const (
	managementPath  = "/api/vcenter/namespace-management"
	supervisorsPath = managementPath + "/clusters"
	servicesPath    = managementPath + "/supervisor-services"

	// supervisorPrefix is how the simulator tells that a cluster is a Supervisor.
	supervisorPrefix = "WCP-"
)

var supervisorRoutes = routes{
	"GET " + supervisorsPath:                  listSupervisors,
	supervisorsPath:                           noSuchOperation,
	supervisorsPath + "/{cluster}":            onSupervisor,
	supervisorsPath + "/{cluster}/{below...}": onSupervisor,

	"GET " + managementPath + "/distributed-switch-compatibility": checked(always(reading)),
	"GET " + managementPath + "/edge-cluster-compatibility":       checked(always(reading)),

	"GET " + servicesPath:                                   checked(always(reading)),
	"GET " + servicesPath + "/{service}":                    checked(always(reading)),
	"GET " + servicesPath + "/{service}/versions":           checked(listServiceVersions),
	servicesPath + "/{service}/versions":                    noSuchOperation,
	"GET " + servicesPath + "/{service}/versions/{version}": checked(always(reading)),
}

// listSupervisors reads the tree. The simulator would log in for each request, and never out.
func listSupervisors(c *restCall) error {
	c.asReader()
	if err := c.check(); err != nil {
		return err
	}
	found := []namespace.ClusterSummary{}
	for e := range treeOf(c).All() {
		if e.Kind == entity.ClusterComputeResource && strings.HasPrefix(e.Name, supervisorPrefix) && c.Can(e, reading) {
			found = append(found, namespace.ClusterSummary{
				ID: e.ID, Name: e.Name, ConfigStatus: &namespace.RunningConfigStatus, KubernetesStatus: &namespace.ReadyKubernetesStatus,
			})
		}
	}
	return answer(c, found)
}

func onSupervisor(c *restCall) error {
	switch {
	case path.Base(c.request.URL.Path) == "support-bundle":
		return onSupportBundle(c)
	case c.pathValue("below") == "":
		c.onCluster(c.pathValue("cluster"), c.readOrWrite(reading, "Namespaces.Manage"))
	default:
		c.asAdmin()
	}
	return c.forward()
}

// onSupportBundle is for asking where a bundle is and, with a token in the body, for fetching it.
func onSupportBundle(c *restCall) error {
	c.onRoot("Global.Diagnostics")
	c.onCluster(c.pathValue("cluster"), reading)
	type download struct {
		Token string `json:"wcp-support-bundle-token"`
	}
	if len(c.raw) > 0 && bodyAs[download](c).Token != "" {
		return c.forward()
	}
	return forwardAndEdit(c, func(bundle *namespace.SupportBundleLocation) {
		// The simulator's address has its own password in it.
		listen := c.service.upstream.Service.Listen
		bundle.URL = (&url.URL{Scheme: listen.Scheme, Host: listen.Host, Path: c.request.URL.Path}).String()
	})
}

// listServiceVersions lets only a known service's name through: the simulator prints the path.
func listServiceVersions(c *restCall) {
	c.onRoot(reading)
	service := httptest.NewRequest(http.MethodGet, servicesPath+"/"+url.PathEscape(c.pathValue("service")), nil)
	if c.service.record(service).Code != http.StatusOK {
		c.refusal = vapi.NotFound("Supervisor service")
	}
}
