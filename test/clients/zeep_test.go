package clients_test

import "testing"

func TestZeep(t *testing.T) {
	t.Parallel()
	python, srv := pythonWith(t, "zeep"), startServer(t)
	wantReport(t, srv, python, "testdata/with_zeep.py", `{
		"user": "VSPHERE.LOCAL\\Administrator",
		"role": "operator",
		"permissions": [["VSPHERE.LOCAL\\ops", true, "operator", true]],
		"limited": {"fault": "NoPermission", "privilege": "Authorization.ModifyRoles", "object": "group-d1"}
	}`)
	wantOperator(t, srv.State(), "/DC0")
	if srv.State().RoleNamed("forbidden") != nil {
		t.Error("the limited user added a role")
	}
}
