package explain_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/lab"
)

const (
	powerOff = "VirtualMachine.Interact.PowerOff"
	snapshot = "VirtualMachine.State.CreateSnapshot"
	vm       = "/DC0/vm/DC0_C0_RP0_VM0"
)

// build returns the demo lab with more added.
func build(t testing.TB, more string) *authz.State {
	t.Helper()
	l, err := lab.Parse("more", []byte(more))
	if err != nil {
		t.Fatal(err)
	}
	state, err := lab.Merge(lab.Demo(), l).Build()
	if err != nil {
		t.Fatal(err)
	}
	return state
}

const tangle = `
inventory:
  - {path: /DC0, type: Datacenter}
  - {path: /DC0/host/DC0_C0, type: ClusterComputeResource}
  - {path: /DC0/host/DC0_C0/esx, type: HostSystem}
  - {path: /DC0/vm/DC0_H0_VM0, type: VirtualMachine}
  - {path: /DC0/vm/DC0_H0_VM1, type: VirtualMachine}
  - {path: /DC0/vm/DC0_C0_RP0_VM0, type: VirtualMachine, host: /DC0/host/DC0_C0/esx}
  - {path: /DC0/vm/DC0_C0_RP0_VM1, type: VirtualMachine, host: /DC0/host/DC0_C0/esx}
  - {path: /DC0/network/switch, type: DistributedVirtualSwitch}
permissions:
  - {entity: /DC0, user: alice, role: ReadOnly}
  - {entity: /, user: alice, role: operator}
  - {entity: /DC0/host/DC0_C0, user: alice, role: operator, propagate: false}
  - {entity: /DC0/host/DC0_C0/esx, group: ops, role: operator}
  - {entity: /DC0/network/switch, user: alice, role: operator}
  - {entity: /DC0/host/DC0_C0, user: carol, role: developer, propagate: false}
`

func TestWhyTellsWhatBecameOfEveryPermission(t *testing.T) {
	answer, err := explain.Why(build(t, tangle), "alice", powerOff, vm)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	note := func(where string, findings []explain.Finding) {
		for _, f := range findings {
			got = append(got, fmt.Sprint(where, " ", f.Entity, " ", f.Role, " ", f.Outcome))
		}
	}
	for _, chain := range answer.Chains {
		for _, step := range chain.Steps {
			note(chain.Through, step.Findings)
		}
	}
	note("elsewhere", answer.Elsewhere)
	want := []string{
		"folder /DC0 operator replaced-by-user", "folder /DC0 ReadOnly won", "folder / operator overridden",
		"pool /DC0/host/DC0_C0 operator not-propagated",
		"pool /DC0 operator replaced-by-user", "pool /DC0 ReadOnly won", "pool / operator overridden",
		"elsewhere /DC0/host/DC0_C0/esx operator off-chain",
	}
	if diff := cmp.Diff(want, got); diff != "" || answer.Allowed {
		t.Errorf("allowed: %v\n%s", answer.Allowed, diff)
	}
}

func eachQuestion(state *authz.State, ask func(privilege, path string)) {
	for e := range state.Tree().All() {
		for _, privilege := range []string{authz.SystemView, authz.SystemRead, powerOff, snapshot} {
			ask(privilege, state.Tree().Path(e))
		}
	}
}

func TestWhoCanAgreesWithWhy(t *testing.T) {
	state := build(t, tangle)
	eachQuestion(state, func(privilege, path string) {
		holders, err := explain.WhoCan(state, privilege, path)
		if err != nil {
			t.Fatal(err)
		}
		for _, a := range slices.DeleteFunc(state.Accounts(), func(a *authz.Account) bool { return a.Principal.Group }) {
			answer, _ := explain.Why(state, a.Principal.Name, privilege, path)
			i := slices.IndexFunc(holders, func(h explain.Holder) bool { return !h.Group && h.Principal == a.Principal.Name })
			if answer.Allowed != (i >= 0) || i >= 0 && len(holders[i].Through) > 0 && !strings.Contains(answer.Reason, holders[i].Through[0].String()) {
				t.Errorf("why says %q, and who-can %v", answer.Reason, holders)
			}
		}
	})
}

func TestEveryFixWorksAndTakesNothingAway(t *testing.T) {
	state := build(t, tangle)
	eachQuestion(state, func(privilege, path string) {
		for _, user := range []string{"alice", "carol", "dave@example.com"} {
			answer, _ := explain.Why(state, user, privilege, path)
			if answer.Allowed {
				continue
			}
			fixed, err := state.Edit((&lab.Lab{
				Roles:       []lab.Role{{Name: "fix", Privileges: answer.Fix.Privileges}},
				Permissions: []lab.Permission{{Entity: answer.Fix.Entity, User: user, Role: "fix", Propagate: &answer.Fix.Propagate}},
			}).Apply)
			if err != nil {
				t.Fatal(err)
			}
			if after, _ := explain.Why(fixed, user, privilege, path); !after.Allowed {
				t.Errorf("after the fix of %q: %s", answer.Reason, after.Reason)
			}
			for _, d := range explain.Diff(state, fixed) {
				if slices.ContainsFunc(d.Changes, func(c explain.Change) bool { return c.Lost != nil }) {
					t.Errorf("the fix of %q takes away:\n%s", answer.Reason, d)
				}
			}
		}
	})
}

func TestDiffSumsUpBySubtree(t *testing.T) {
	before := build(t, "{}")
	after := build(t, `permissions: [{entity: /DC0, group: ops, role: VirtualMachineConsoleUser}]
roles: [{name: VirtualMachineConsoleUser, privileges: [VirtualMachine.Interact.PowerOn, VirtualMachine.Interact.PowerOff, VirtualMachine.Interact.Reset, Alarm.Edit]}]`)
	change := explain.Change{Entity: "/DC0", Gained: []string{"Alarm.Edit"}, Lost: []string{"VirtualMachine.Interact.Suspend"}}
	whole, allButOne := change, change
	whole.Below, allButOne.Below = 21, 20 // the datacenter holds 21 entities
	want := []explain.Difference{
		{Principals: []string{`user VSPHERE.LOCAL\alice`, `group VSPHERE.LOCAL\ops`}, Changes: []explain.Change{whole}},
		{
			Principals: []string{`user VSPHERE.LOCAL\carol`, `group VSPHERE.LOCAL\oncall`},
			Changes:    []explain.Change{allButOne, {Entity: "/DC0/vm/DC0_H0_VM1"}},
		},
	}
	if diff := cmp.Diff(want, explain.Diff(before, after)); diff != "" {
		t.Error(diff)
	}
	if got := explain.Diff(before, build(t, "roles: [{name: unused}]")); len(got) != 0 {
		t.Errorf("an unused role makes a difference: %v", got)
	}
}
