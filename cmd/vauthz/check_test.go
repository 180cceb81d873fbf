package main

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/internal/interop/readiness"
)

func check(t *testing.T, code int, args ...string) string {
	t.Helper()
	result := runVauthz(t, append([]string{"check"}, args...)...)
	if result.Code != code {
		t.Fatalf("check %q exited with %d, want %d:\n%s%s", args, result.Code, code, result.Stdout, result.Stderr)
	}
	if code == exitError {
		return result.Stderr
	}
	return result.Stdout
}

func TestEveryProfileFailsUntilItsLabIsLoaded(t *testing.T) {
	t.Parallel()
	published := map[string]int{ // the distinct ids in each product's list
		"bosh-cpi": 73, "datadog": 3, "eks-anywhere": 207, "forklift-mtv": 25, "openshift-installer": 51,
		"packer-clone": 87, "packer-iso": 29, "rancher": 92, "vsphere-csi": 9,
	}
	site := writeFile(t, "site.yaml", workshop)
	listed := check(t, 0, "-list")
	for _, p := range readiness.Profiles() {
		var ids []string
		for _, row := range p.Rows {
			ids = append(ids, row.Privileges...)
		}
		if slices.Sort(ids); len(slices.Compact(ids)) != published[p.Name] {
			t.Errorf("%s has %d privileges, want %d", p.Name, len(slices.Compact(ids)), published[p.Name])
		}
		delete(published, p.Name)
		wantContains(t, listed, p.Name, p.Source, p.Date)

		question := []string{"-user", "ci", "-profile", p.Name, "/dc", "/dc/host/c", "/dc/host/c/Resources", "/dc/datastore/ds", "/dc/network/lan", "/dc/vm/new", "/dc/vm/prod/web"}
		wantContains(t, check(t, 1, append([]string{"-lab", site}, question...)...), "Missing", "Why: ", "Fix: ", "NOT ready")
		emitted := writeFile(t, "profile.yaml", check(t, 0, append([]string{"-lab", site, "-emit"}, question...)...))
		check(t, 0, append([]string{"-lab", site, "-lab", emitted}, question...)...)
	}
	if len(published) > 0 {
		t.Errorf("these profiles are missing: %v", published)
	}
}

func TestCheckSaysWhatItCouldNotPlaceAndWhatIsOptional(t *testing.T) {
	t.Parallel()
	site, junit := writeFile(t, "site.yaml", `
users: [{name: ci}]
roles: [{name: search, privileges: [Cns.Searchable, StorageProfile.View]}]
permissions: [{entity: /, user: ci, role: search}]`), filepath.Join(t.TempDir(), "report.xml")
	question := []string{"-lab", site, "-user", "ci", "-profile", "vsphere-csi"}
	wantContains(t, check(t, 0, append(question, "/DC0/host/DC0_C0")...),
		"no Datastore was given: CNS-DATASTORE", "Optional, and missing on /DC0/host/DC0_C0 (vSAN file volumes)", "as far as it was checked")

	var a readiness.Answer
	if err := json.Unmarshal([]byte(check(t, 1, append(question, "-json", "-junit", junit, "/DC0/datastore/LocalDS_0")...)), &a); err != nil {
		t.Fatal(err)
	}
	if want := []string{"Cns.Searchable", "Datastore.FileManagement", "StorageProfile.View"}; len(a.Fixes) != 1 || !slices.Equal(a.Fixes[0].Privileges, want) {
		t.Errorf("the fixes are %+v, want one with %v", a.Fixes, want)
	}
	wantContains(t, readFile(t, junit), `failures="1"`, "<skipped", "Datastore.FileManagement on /DC0/datastore/LocalDS_0")
}

func TestAProfileMayBeAFile(t *testing.T) {
	t.Parallel()
	const off = "VirtualMachine.Interact.PowerOff"
	recording := `
users: [{name: ci, groups: [bots]}]
roles: [{name: r, privileges: [` + off + `]}]
permissions: [{entity: /DC0/vm/DC0_H0_VM0, group: bots, role: r, propagate: false}]`
	for _, c := range []struct {
		file, content, args string
		code                int
		want                string
	}{
		{"role.yaml", recording, "-user alice", 0, "is ready"},
		{"role.yaml", recording, "-user bob", 1, "Missing on /DC0/vm/DC0_H0_VM0"},
		{"role.yaml", recording, "-user olga -lab " + writeFile(t, "site.yaml", workshop) + " /dc/vm/prod/web", 1, "Missing on /dc/vm/prod/web"},
		{"expect.yaml", "expect: [{user: x, entity: /DC0, cannot: [" + off + "]}]", "-user alice", 1, "Held, and should not be, on /DC0"},
		{"list.txt", off + "\n", "-user carol /DC0/vm/DC0_H0_VM0", 0, "is ready"},
		{"list.txt", off + "\n", "-user carol /DC0/vm/DC0_H0_VM1", 1, off},
		{"role.yaml", strings.Replace(recording, "PowerOff", "PowerOf", 1), "-user alice", 2, "did you mean"},
		{"role.yaml", "permissions: [{entity: /, colour: red}]", "-user alice", 2, "role.yaml:1"},
		{"role.yaml", "users: [{name: a}]", "-user alice", 2, "asks for nothing"},
		{"role.yaml", recording, "-user nobody", 2, "unknown user"},
	} {
		wantContains(t, check(t, c.code, append([]string{"-profile", writeFile(t, c.file, c.content)}, strings.Fields(c.args)...)...), c.want)
	}
	wantContains(t, check(t, 2, "-user", "alice", "-profile", "vsphere-cs"), `did you mean "vsphere-csi"`)
}

func TestAPermissionThatDoesNotPropagateFailsARowThatMust(t *testing.T) {
	t.Parallel()
	site := writeFile(t, "site.yaml", "users: [{name: ci}]\npermissions: [{entity: /DC0, user: ci, role: ReadOnly, propagate: false}]")
	wantContains(t, check(t, 1, "-lab", site, "-user", "ci", "-profile", "datadog", "/DC0"), "Missing below /DC0", "does not propagate", "Fix: on /DC0, propagating, grant ReadOnly")
}
