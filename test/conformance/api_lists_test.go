package conformance

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
)

// listed returns the paths in an inventory list. In the query, a path in braces stands for its id.
func (c *apiClient) listed(query string) (paths []string) {
	c.t.Helper()
	kind, _, _ := strings.Cut(query, "?")
	query = regexp.MustCompile(`\{.*?\}`).ReplaceAllStringFunc(query, func(path string) string { return c.srv.ref(strings.Trim(path, "{}")).Value })
	var items []map[string]any
	c.send("GET /api/vcenter/" + query).is(http.StatusOK).into(&items)
	tree := c.srv.State().Tree()
	for _, item := range items {
		paths = append(paths, tree.Path(tree.ByID(item[strings.ReplaceAll(kind, "-", "_")].(string))))
	}
	return paths
}

func TestInventoryListsTakeTheirFilters(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		api := srv.apiAdmin()
		for query, want := range map[string][]string{
			"vm":                                                    {web, db, scratch, secondary, cart},
			"vm?names=web&names=db&vms={" + db + "}":                {db},
			"vm?folders={" + prod + "}":                             {web, db},
			"vm?power_states=POWERED_ON":                            {web},
			"vm?hosts={" + soloHost + "}":                           {scratch},
			"vm?clusters={" + cluster + "}":                         {web, db, secondary, cart},
			"vm?resource_pools={" + goldPool + "}":                  {web},
			"vm?datacenters={/west}":                                nil,
			"vm?folders=group-v999":                                 nil,
			"host?standalone=true&connection_states=CONNECTED":      {soloHost},
			"host?clusters={" + cluster + "}":                       {clusterHost},
			"host?folders={" + hostFolder + "}":                     {clusterHost, soloHost},
			"datastore?names=ssd&folders={" + datastoreFolder + "}": {datastore},
			"datastore?types=VVOL":                                  nil,
			"datacenter?folders={/}":                                {east, west},
			"datacenter?datacenters={/west}":                        {west},
			"folder?type=NETWORK&datacenters={/east}":               {networkFolder, fabric},
			"folder?type=DATACENTER":                                {root},
			"folder?parent_folders={" + vmFolder + "}":              {prod, staging, spares, apps},
			"cluster": {cluster},
			"network?types=DISTRIBUTED_PORTGROUP&names=blue":            {portgroup},
			"network?folders={" + networkFolder + "}":                   {network},
			"resource-pool?hosts={" + soloHost + "}":                    {soloPool},
			"resource-pool?clusters={" + cluster + "}":                  {clusterPool, goldPool},
			"resource-pool?parent_resource_pools={" + clusterPool + "}": {goldPool},
		} {
			sameSet(t, query, api.listed(query), want)
		}
		for _, query := range []string{"vm?power_states=ON", "folder?type=VM", "folder?type=HOST&type=NETWORK", "host?standalone=2", "vm?name=web"} {
			api.send("GET /api/vcenter/" + query).fails("INVALID_ARGUMENT")
		}
		host := fmt.Sprintf(`[{"host": %q, "name": "esx1", "connection_state": "CONNECTED", "power_state": "POWERED_ON"}]`, srv.ref(clusterHost).Value)
		api.send("GET /api/vcenter/host?names=esx1").gives(host)
		api.send("GET /rest/vcenter/host?filter.names=esx1").gives(`{"value": ` + host + `}`)
		api.send("GET /rest/vcenter/host?filter.names.1=esx1&filter.names.2=other").gives(`{"value": ` + host + `}`)
	})
}

func TestInventoryListsHoldWhatTheCallerMayRead(t *testing.T) {
	eachServer(t, site(user(bob, web, readOnly)), func(t *testing.T, srv *server) {
		api := srv.apiAs(bob, "bob-secret")
		sameSet(t, "the VMs", api.listed("vm?folders={"+prod+"}"), []string{web})
		for _, query := range []string{"vm?hosts={" + clusterHost + "}", "host", "datastore", "datacenter", "folder", "cluster", "network", "resource-pool"} {
			sameSet(t, query, api.listed(query), nil)
		}
	})
}

func TestAnInventoryListIsNeverShortened(t *testing.T) {
	var folders strings.Builder
	for i := range 1001 {
		fmt.Fprintf(&folders, "  - {path: /f%d, type: Folder}\n", i)
	}
	standalone(t, "inventory:\n"+folders.String(), func(t *testing.T, srv *server) {
		api := srv.apiAdmin()
		api.send("GET /api/vcenter/folder").fails("UNABLE_TO_ALLOCATE_RESOURCE")
		sameSet(t, "with a filter", api.listed("folder?names=f7"), []string{"/f7"})
	})
}
