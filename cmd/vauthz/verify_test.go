package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vauthz/vauthz/lab"
)

// A project is a folder in which shell scripts that call govc are recorded.
type project struct {
	t        *testing.T
	dir, out string
}

func newProject(t *testing.T) project {
	t.Helper()
	t.Parallel()
	return project{t, t.TempDir(), filepath.Join(t.TempDir(), "out.yaml")}
}

func (p project) run(script string, flags ...string) (stdout, stderr string, code int) {
	p.t.Helper()
	cmd := exec.Command(self(p.t), slices.Concat([]string{"run"}, flags, []string{"--", "sh", "-ec", script})...)
	var out, errs strings.Builder
	cmd.Dir, cmd.Stdout, cmd.Stderr = p.dir, &out, &errs
	cmd.Env = programEnv(p.t)
	if err := cmd.Run(); cmd.ProcessState == nil {
		p.t.Fatal(err)
	}
	return out.String(), errs.String(), cmd.ProcessState.ExitCode()
}

// record returns what was printed on standard error, having seen the recording replay with the same output.
func (p project) record(script string, labs []string, flags ...string) string {
	p.t.Helper()
	recorded, log, code := p.run(script, slices.Concat(labs, flags, []string{"-record", p.out})...)
	if code != 0 {
		p.t.Fatalf("the recording exited with %d:\n%s", code, log)
	}
	user := flags[slices.Index(flags, "-user")+1]
	if replayed, errs, code := p.run(script, slices.Concat(labs, []string{"-lab", p.out, "-user", user, "-scratch"})...); code != 0 || replayed != recorded {
		p.t.Fatalf("the replay exited with %d and printed %q, not %q:\n%s\n%s", code, replayed, recorded, errs, readFile(p.t, p.out))
	}
	return log
}

func (p project) wantGrants(want ...string) {
	p.t.Helper()
	l, err := lab.Read(p.out)
	if err != nil {
		p.t.Fatal(err)
	}
	var got []string
	for _, q := range l.Permissions {
		got = append(got, q.Entity+" "+q.User+q.Group+" "+q.Role+map[bool]string{true: " below"}[*q.Propagate])
	}
	if diff := cmp.Diff(want, got); diff != "" {
		p.t.Errorf("-want +got:\n%s\n%s", diff, readFile(p.t, p.out))
	}
}

func (p project) write(name, content string) {
	p.t.Helper()
	path := filepath.Join(p.dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		p.t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o700); err != nil {
		p.t.Fatal(err)
	}
}

func TestALookUpGetsTheMembersOfItsListing(t *testing.T) {
	p := newProject(t)
	p.record(`govc ls -i "/DC0/network/VM Network"`, nil, "-user", "ci")
	p.wantGrants("/DC0/network/DC0_DVPG0 ci ReadOnly", "/DC0/network/DVS0-DVUplinks-8 ci ReadOnly", "/DC0/network/VM Network ci ReadOnly")
	wantContains(t, readFile(t, p.out), "Wider than needed: It was listed", "Not verified")

	p.record("govc ls -i /DC0/network/DVS0", nil, "-user", "ci")
	p.wantGrants("/DC0 ci ReadOnly below")
}

func TestASearchThatFindsSomethingGetsNothingElse(t *testing.T) {
	p := newProject(t)
	site := []string{"-lab", writeFile(t, "site.yaml", `
inventory:
  - {path: /DC, type: Datacenter}
  - {path: /Other, type: Datacenter}
  - {path: /DC/host/esx, type: HostSystem}
  - {path: /DC/vm/a, type: Folder}
  - {path: /DC/vm/b, type: Folder}
  - {path: /DC/vm/a/one, type: VirtualMachine, host: /DC/host/esx/esx}
  - {path: /DC/vm/b/two, type: VirtualMachine, host: /DC/host/esx/esx}`)}
	p.record("govc vm.power -dc DC -on two", site, "-user", "ci")
	p.wantGrants("/DC/vm/b/two ci ci-two")

	p.record("govc ls -i /DC/vm/a/one; govc vm.power -dc DC -on /DC/vm/b/two", site, "-user", "ci")
	p.wantGrants("/DC/vm/a/one ci ReadOnly", "/DC/vm/b/two ci ci-two")
}

func TestVerifyKeepsOnlyTheLookUpsThatMatter(t *testing.T) {
	const powerOff, lookUp = "govc vm.power -off DC0_H0_VM0", "govc ls -i /DC0/vm/DC0_C0_RP0_VM1"
	for name, script := range map[string]string{
		"used first":   powerOff + ";" + lookUp,
		"used last":    lookUp + ";" + powerOff,
		"never shown":  `test -n "$(sh ./look)";` + powerOff,
		"leaves files": "mkdir made;" + lookUp + ";" + powerOff,
	} {
		t.Run(name, func(t *testing.T) {
			p := newProject(t)
			p.write("look", lookUp)
			wantContains(t, p.record(script, nil, "-user", "alice", "-verify", "-scratch"), "replay 2 of at most 40", "verified")
			p.wantGrants("/DC0/vm/DC0_C0_RP0_VM1 alice ReadOnly", "/DC0/vm/DC0_H0_VM0 alice alice-DC0_H0_VM0")
			wantContains(t, readFile(t, p.out), "# Verified")
		})
	}
}

func TestVerifyStopsAtItsBound(t *testing.T) {
	p := newProject(t)
	log := p.record("govc ls -i /DC0/vm/DC0_H0_VM1", nil, "-user", "ci", "-verify", "-max-replays", "2")
	wantContains(t, log, "replay 2 of at most 2", "After 2 replays, no more were allowed")
	if strings.Contains(log, "replay 3") {
		t.Errorf("it went on:\n%s", log)
	}
}

func TestVerifySaysWhenItCannot(t *testing.T) {
	p := newProject(t)
	for script, want := range map[string]string{"govc vm.power -off DC0_H0_VM0; mkdir once": "NOT verified", "exit 7": "Not verified"} {
		_, log, code := p.run(script, "-user", "ci", "-verify", "-record", p.out)
		if wantContains(t, readFile(t, p.out), want); code != 1 {
			t.Errorf("%s exited with %d:\n%s", script, code, log)
		}
	}
}

func TestARecordingOnTheDemoLabStandsAlone(t *testing.T) {
	p := newProject(t)
	p.record("govc vm.power -off DC0_H0_VM0; govc snapshot.create -vm DC0_H0_VM0 s", nil, "-user", "alice", "-api-version", "7.0")
	p.wantGrants("/DC0/vm/DC0_H0_VM0 alice alice-DC0_H0_VM0")
	wantContains(t, readFile(t, p.out), "Interact.PowerOff", "apiVersion: '7.0'")

	p.record("govc permissions.set -principal bob -role operator /DC0/vm/DC0_H0_VM0", nil, "-user", "carol", "-group", "oncall")
	wantContains(t, readFile(t, p.out), "the rest of the demo lab")
}

func TestOneRoleAndAGroupSayWhatTheyWiden(t *testing.T) {
	p := newProject(t)
	site := []string{"-lab", writeFile(t, "site.yaml", `
groups: [bots]
users: [{name: ci}, {name: zed, groups: [bots]}]
permissions:
  - {entity: /DC0, user: zed, role: VirtualMachineUser}
  - {entity: /DC0/vm/DC0_C0_RP0_VM0, user: ci, role: ReadOnly}`)}
	const script = "govc vm.power -off DC0_H0_VM0 DC0_C0_RP0_VM0; govc snapshot.create -vm DC0_H0_VM1 s"
	log := p.record(script, site, "-user", "ci", "-role", "tool", "-group", "bots")
	p.wantGrants("/DC0/vm/DC0_C0_RP0_VM0 ci tool", "/DC0/vm/DC0_H0_VM0 bots tool", "/DC0/vm/DC0_H0_VM1 bots tool")
	wantContains(t, log, `That includes VSPHERE.LOCAL\zed`, `can take inherited privileges from VSPHERE.LOCAL\zed`, "One role gives all")
	wantContains(t, readFile(t, p.out), "The one role also gives VirtualMachine.Interact.PowerOff here", "It goes to the user")

	for want, flags := range map[string][]string{
		`there is a role "Admin" already`: {"-record", p.out, "-role", "Admin"},
		"-group needs -record":            {"-group", "bots"},
		"it needs a name":                 {"-record", p.out, "-role", ""},
	} {
		if out, log, code := p.run("echo ran", flags...); code != 2 || out != "" || !strings.Contains(log, want) {
			t.Errorf("%v exited with %d: %s%s", flags, code, out, log)
		}
	}
}

func TestARecordingEndsWithItsReach(t *testing.T) {
	p := newProject(t)
	const script = `govc vm.create -on=false -pool /DC0/host/DC0_C0/Resources -net "VM Network" -folder $0 x; govc vm.destroy $0/x`
	log := p.record(strings.ReplaceAll(script, "$0", "/DC0/vm"), nil, "-user", "ci")
	wantContains(t, log, "the grant on /DC0 gives VirtualMachine.Inventory.Delete", "existing objects (4 VirtualMachine, ", "a folder of its own")

	own := []string{"-vm", "2", "-lab", writeFile(t, "site.yaml", "inventory: [{path: /DC0/vm/own, type: Folder}]")}
	wantContains(t, p.record(strings.ReplaceAll(script, "$0", "/DC0/vm/own"), own, "-user", "ci"), "/DC0/vm/own exposes no existing object")
}

func TestScratchSparesTheWorkingDirectory(t *testing.T) {
	p := newProject(t)
	p.write("terraform.tfstate", "real")
	p.write("main.tf", "terraform {\n  # backend \"s3\" {}\n}")
	p.write("deploy.sh", "#!/bin/sh\ncat terraform.tfstate; echo simulated >$PWD/terraform.tfstate")
	out, log, code := p.run("./deploy.sh", "-scratch", "-verify", "-record", p.out)
	if state := readFile(t, filepath.Join(p.dir, "terraform.tfstate")); code != 0 || out != "real" || state != "real" || strings.Contains(log, "warning") {
		t.Errorf("it exited with %d, printed %q and left %q:\n%s", code, out, state, log)
	}

	_, log, _ = p.run("echo started >&2")
	if warning, _, _ := strings.Cut(log, "started"); !strings.Contains(warning, `"terraform.tfstate" is Terraform state`) {
		t.Errorf("no warning came first:\n%s", log)
	}
	p.write("env/backend.tf", `terraform { backend "s3" {} }`)
	_, log, _ = p.run("true", "-scratch")
	wantContains(t, log, "backend.tf", "remote backend", "does not protect")
}
