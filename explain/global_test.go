package explain_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/lab"
)

const (
	attachTag      = "InventoryService.Tagging.AttachTag"
	attachable     = "InventoryService.Tagging.ObjectAttachable"
	createCategory = "InventoryService.Tagging.CreateCategory"
)

const taggers = `
groups: [taggers]
users: [{name: onroot}, {name: below}, {name: local}, {name: wide}, {name: member, groups: [taggers]}]
roles:
  - {name: tagger, privileges: [` + attachTag + `, ` + attachable + `, ` + createCategory + `]}
permissions:
  - {entity: /, user: onroot, role: tagger}
  - {entity: /DC0, user: below, role: tagger}
  - {entity: global, user: local, role: tagger, propagate: false}
  - {entity: global, user: wide, role: tagger}
  - {entity: /DC0, user: wide, role: ReadOnly}
  - {entity: global, group: taggers, role: tagger}
`

func TestPrivilegesOfTagsAreJudgedGlobally(t *testing.T) {
	state := build(t, taggers)
	for _, c := range []struct {
		user, privilege, path string
		allowed               bool
		says                  string
	}{
		{"onroot", attachTag, "/", false, `role tagger of user VSPHERE.LOCAL\onroot on / would grant it, but must be a global permission`},
		{"onroot", createCategory, "global", false, "on / would grant it, but must be a global permission"},
		{"below", attachTag, vm, false, "on /DC0 would grant it, but must be a global permission"},
		{"onroot", attachable, vm, true, "Through its folder"},
		{"local", attachTag, "global", false, "(global) would grant it, but does not propagate"},
		{"local", createCategory, "global", true, "(global)"},
		{"wide", attachTag, vm, true, "is judged at the global level"},
		{"wide", attachable, vm, false, "is overridden by a nearer permission"},
		{"bob", "ContentLibrary.UpdateLibrary", "/DC0", false, "Smallest fix: on global, propagating"},
		{"bob", "ContentLibrary.CreateLocalLibrary", "/DC0", false, "Smallest fix: on global, not propagating"},
		{"administrator", attachTag, "global", true, "built in while it is Admin on /"},
	} {
		answer, err := explain.Why(state, c.user, c.privilege, c.path)
		if err != nil {
			t.Fatal(err)
		}
		if answer.Allowed != c.allowed || answer.Entity != c.path || !strings.Contains(answer.String(), c.says) {
			t.Errorf("%v: got\n%s", c, answer)
		}
		holders, err := explain.WhoCan(state, c.privilege, c.path)
		if listed := slices.ContainsFunc(holders, func(h explain.Holder) bool { return h.Principal == answer.User }); err != nil || listed != c.allowed {
			t.Errorf("%v: who-can gives %v, %v", c, holders, err)
		}
	}
}

func TestADenialOnALibraryNamesTheGrantOnTheRoot(t *testing.T) {
	library := authz.UnderGlobal("com.vmware.content.Library", "42", "the library images")
	got := explain.Denial(build(t, taggers).Subject(authz.User("bob")), authz.Need{Entity: library, Privileges: []string{authz.SystemRead}})
	const want = `no System.Read on the library images (under global): no global permission reaches it; role ReadOnly of user VSPHERE.LOCAL\bob on / ` +
		"would grant it, but must be a global permission: tags and libraries inherit nothing from the inventory"
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEveryGlobalFixWorksAndTakesNothingAway(t *testing.T) {
	state := build(t, taggers)
	for _, user := range []string{"alice", "onroot", "local", "wide", "member"} {
		for _, privilege := range []string{"ContentLibrary.UpdateLibrary", "ContentLibrary.CreateLocalLibrary"} {
			answer, _ := explain.Why(state, user, privilege, "/")
			fixed, err := state.Edit((&lab.Lab{
				Roles:       []lab.Role{{Name: "fix", Privileges: answer.Fix.Privileges}},
				Permissions: []lab.Permission{{Entity: answer.Fix.Entity, User: user, Role: "fix", Propagate: &answer.Fix.Propagate}},
			}).Apply)
			if err != nil {
				t.Fatal(err)
			}
			if after, _ := explain.Why(fixed, user, privilege, "/"); !after.Allowed {
				t.Errorf("after the fix of %q: %s", answer.Reason, after.Reason)
			}
			if warns := strings.Contains(answer.Fix.String(), "reaches the inventory too"); warns != answer.Fix.Propagate {
				t.Errorf("the fix of %q misstates its reach:\n%s", answer.Reason, answer.Fix)
			}
			for _, d := range explain.Diff(state, fixed) {
				if slices.ContainsFunc(d.Changes, func(c explain.Change) bool { return c.Lost != nil }) {
					t.Errorf("the fix of %q takes away:\n%s", answer.Reason, d)
				}
			}
		}
	}
}

func TestDiffShowsTheGlobalLevel(t *testing.T) {
	after := build(t, "permissions: [{entity: global, user: bob, role: ReadOnly, propagate: false}]")
	want := []explain.Difference{{Principals: []string{`user VSPHERE.LOCAL\bob`}, Changes: []explain.Change{
		{Entity: "global", Gained: []string{authz.SystemAnonymous, authz.SystemRead, authz.SystemView}}, {Entity: "tags and libraries"},
	}}}
	if diff := cmp.Diff(want, explain.Diff(build(t, "{}"), after)); diff != "" {
		t.Error(diff)
	}
}
