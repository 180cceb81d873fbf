package conformance

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/lab"
)

func TestARoleFromCreationToRemovalOverREST(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		api, admin := srv.apiAdmin(), srv.admin()
		id := api.send("POST /roles", `{"name": "<backup>", "description": "Runs\nbackups", "privileges": ["`+powerOn+`"]}`).created()
		number, err := strconv.ParseInt(id, 10, 32)
		must(t, err)
		role := admin.role(int32(number))
		equal(t, "the role in SOAP", []string{role.Name, role.Info.GetDescription().Summary}, []string{"<backup>", "Runs\nbackups"})
		sameSet(t, "its privileges", role.Privilege, withSystem(powerOn))

		api.send("PATCH /roles/"+id, `{"name": "restore", "description": null}`).is(http.StatusNoContent)
		api.send("PATCH /roles/"+id, `{"privileges": []}`).is(http.StatusNoContent)
		api.send("GET /roles/" + id).gives(
			`{"name": "restore", "description": "Runs\nbackups", "system": false, "privileges": ["System.Anonymous", "System.Read", "System.View"]}`)
		exported, err := lab.Parse("export", lab.FromState(srv.State()).Marshal())
		must(t, err)
		rebuilt, err := exported.Build()
		must(t, err)
		equal(t, "the description after an export", rebuilt.RoleNamed("restore").Summary, "Runs\nbackups")

		must(t, admin.set(user(bob, web, int32(number))))
		api.send("DELETE /roles/" + id).fails("RESOURCE_IN_USE")
		must(t, admin.remove(user(bob, web, int32(number))))
		api.send("DELETE /roles/" + id).is(http.StatusNoContent)
		api.send("GET /roles/" + id).fails("NOT_FOUND")
	})
}

func TestRefusedRESTRoleChangesChangeNothing(t *testing.T) {
	eachServer(t, site(user(alice, root, roleEditor), user(bob, web, readOnly)), func(t *testing.T, srv *server) {
		api, before := srv.apiAdmin(), srv.State()
		for _, c := range [][3]string{
			{"POST /roles", `{"name": "starter", "description": "", "privileges": []}`, "ALREADY_EXISTS"},
			{"POST /roles", `{"name": "x", "privileges": []}`, "INVALID_ARGUMENT"},
			{"POST /roles", `{"name": "", "description": "", "privileges": []}`, "INVALID_ARGUMENT"},
			{"POST /roles", `{"name": "x", "description": "\u0000", "privileges": []}`, "INVALID_ARGUMENT"},
			{"POST /roles", `{"name": "x", "description": "", "privileges": ["No.Such"]}`, "INVALID_ARGUMENT"},
			{"POST /roles", `{"name": "x", "description": "", "privileges": []} {}`, "INVALID_ARGUMENT"},
			{"POST /roles", `{"name": 7}`, "INVALID_ARGUMENT"},
			{"POST /roles", `{"name": `, "INVALID_ARGUMENT"},
			{"POST /roles", `{"name": "` + strings.Repeat("x", 8<<20) + `"}`, "INVALID_ARGUMENT"},
			{"PATCH /roles/201", `{"privilege": []}`, "INVALID_ARGUMENT"},
			{"PATCH /roles/201", `{"name": "other", "privileges": ["No.Such"]}`, "INVALID_ARGUMENT"},
			{"PATCH /roles/201", `{"name": "stopper"}`, "ALREADY_EXISTS"},
			{"PATCH /roles/-1", `{"name": "x"}`, "UNSUPPORTED"},
			{"PATCH /roles/31337", `{}`, "NOT_FOUND"},
			{"DELETE /roles/-2", "", "UNSUPPORTED"},
			{"DELETE /roles/starter", "", "NOT_FOUND"},
		} {
			api.send(c[0], c[1]).fails(c[2])
		}
		srv.apiAs(alice, alicePassword).send("PATCH /roles/201", `{"privileges": ["`+powerOff+`"]}`).fails("UNAUTHORIZED")
		outsider := srv.apiAs(bob, "bob-secret")
		outsider.send("DELETE /roles/201").fails("UNAUTHORIZED")
		denial := outsider.send("GET /roles").fails("UNAUTHORIZED")
		equal(t, "the denial", []string{denial.ID, denial.Args[0]}, []string{
			"vapi.authz.error.no.privs", "object: group-d1:" + srv.admin().ServiceContent.About.InstanceUuid + " privileges: System.Read",
		})
		outsider.token = ""
		equal(t, "without a session", outsider.send("GET /roles").fails("UNAUTHENTICATED"),
			apiMessage{"vapi.method.authentication.required", "This method requires authentication.", []string{}})
		equal(t, "the changes", authz.Diff(before, srv.State()), authz.Changes{})
	})
}

func TestRESTListsOfRolesAndPrivileges(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		api := srv.apiAdmin()
		equal(t, "by name", api.send("GET /roles?names=stopper&names=Admin").all("role"), []string{"-1", "202"})
		equal(t, "by all fields", api.send("GET /roles?names=stopper&names=Admin&names=starter&is_system=false&privileges="+powerOn).all("role"), []string{"201"})

		first, marker := api.send("GET /roles?is_system=true&page_size=5").page("role")
		equal(t, "the pages", [][]string{first, api.send("GET /roles?marker=" + marker).all("role")}, [][]string{{"-1", "-2", "-3", "-4", "-5"}, {"-6", "-7", "-8"}})
		for _, call := range []string{
			"/roles?is_system=true&marker=" + marker, "/privileges?marker=" + marker, "/roles?marker=x", "/roles?page_size=0", "/roles?is_system=maybe", "/roles?name=x",
		} {
			api.send("GET " + call).fails("INVALID_ARGUMENT")
		}

		var ids []string
		var sizes []int
		for marker = ""; len(sizes) == 0 || marker != ""; {
			var page []string
			page, marker = api.send("GET /privileges?marker=" + marker).page("privilege")
			ids, sizes = append(ids, page...), append(sizes, len(page))
		}
		equal(t, "the pages' sizes and order", fmt.Sprint(sizes, slices.IsSorted(ids)), "[200 200 82] true")
		equal(t, "those needed on the parent", len(api.send("GET /privileges?is_on_parent=true&versions=0").all("privilege")), 16)
		equal(t, "those changed", api.send("GET /privileges?versions=1").all("privilege"), nil)
		var info struct {
			Name     string
			OnParent bool `json:"on_parent"`
		}
		api.send("GET /privileges/Folder.Delete").is(http.StatusOK).into(&info)
		equal(t, "one privilege", fmt.Sprint(info), "{Folder.Delete true}")
		api.send("GET /privileges/No.Such").fails("NOT_FOUND")
	})
}

func TestAnAPIThatTheVersionLacksIsNotFound(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		api := srv.apiAdmin()
		for _, c := range []struct {
			version         string
			recorder, roles int
		}{{"7.0", 404, 404}, {"8.0", 200, 404}, {"9.0", 200, 200}} {
			must(t, srv.Apply("apiVersion: "+c.version))
			api.send("GET /privilege-checks/latest").is(c.recorder)
			api.send("GET /roles").is(c.roles)
			api.send("GET /privileges").is(c.roles)
			api.send("POST /permissions?action=list").is(c.roles)
			api.send("GET /api/vcenter/vm").is(http.StatusOK)
		}
	})
}
