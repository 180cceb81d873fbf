package lab_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vauthz/vauthz/lab"
)

func TestWarningsFindTagPrivilegesThatDoNothing(t *testing.T) {
	l, err := lab.Parse("a", []byte(`users: [{name: onroot}, {name: local}, {name: both}, {name: boss}]
roles: [{name: t, privileges: [InventoryService.Tagging.EditTag, InventoryService.Tagging.ObjectAttachable]}]
permissions:
  - {entity: /, user: onroot, role: t}
  - {entity: global, user: local, role: t, propagate: false}
  - {entity: global, user: both, role: t}
  - {entity: /DC0, user: both, role: t}
  - {entity: /DC0, user: boss, role: Admin}
expect:
  - {entity: /, user: onroot, can: [InventoryService.Tagging.ObjectAttachable], cannot: [InventoryService.Tagging.EditTag]}
  - {entity: /, user: both, can: [InventoryService.Tagging.EditTag]}
  - {entity: global, user: local, can: [System.Read], cannot: [InventoryService.Tagging.EditTag]}
`))
	if err != nil {
		t.Fatal(err)
	}
	state, err := l.Build()
	if err != nil {
		t.Fatal(err)
	}
	want := []string{
		"a:4: the role t has InventoryService.Tagging.EditTag, which tags and libraries do not inherit from /; grant that on entity: global",
		"a:5: the role t has InventoryService.Tagging.EditTag, which tags and libraries inherit only if the permission propagates",
		"a:10: InventoryService.Tagging.EditTag is judged at the global level, not in the inventory. The answer differs from that on /; write entity: global.",
	}
	if diff := cmp.Diff(want, l.Warnings(state)); diff != "" {
		t.Error(diff)
	}
	results, err := l.Test(state)
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range results {
		if !r.Passed() {
			t.Errorf("%s: %s", r.Position, r.Answer.Reason)
		}
	}
}

func TestWarningsFindWhatAnEditorDidToAFile(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing\n":            "the lab is empty",
		"users: [{name: “ann”}]": ":1: the name \"“ann”\" has curly quotes",
		`groups: [ops]` + "\n" + `roles: [{name: 'CORP\\ops'}]`:                       "has two backslashes",
		"users: [{name: zo\xeb}]":                                                     `is read as Windows-1252; if line 1 should not have "zoë"`,
		"inventory: [{path: /DC, type: Datacenter}, {path: /DC/vm/.., type: Folder}]": `:1: an entity is named ".."`,
	} {
		path := filepath.Join(t.TempDir(), "lab.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		l, err := lab.Read(path)
		if err != nil {
			t.Fatal(err)
		}
		state, err := l.Build()
		if err != nil {
			t.Fatal(err)
		}
		if got := l.Warnings(state); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}
