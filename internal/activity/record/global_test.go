package record_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/activity"
	"github.com/vauthz/vauthz/internal/activity/record"
	"github.com/vauthz/vauthz/lab"
)

const (
	attachTag      = "InventoryService.Tagging.AttachTag"
	attachable     = "InventoryService.Tagging.ObjectAttachable"
	createCategory = "InventoryService.Tagging.CreateCategory"
	deploy         = "VirtualMachine.Provisioning.DeployTemplate"
	vm             = "/DC0/vm/DC0_H0_VM0"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestARecordingPlacesGlobalNeedsAndReplays(t *testing.T) {
	type step struct{ on, privilege string }
	for name, c := range map[string]struct {
		permissions string
		steps       []step
		want        []string
	}{
		"the level alone": {"", []step{{"global", createCategory}}, []string{"global false [" + createCategory + "]"}},
		"reading a tag":   {"{entity: /, user: ci, role: ReadOnly}", []step{{"tag", authz.SystemRead}}, []string{"global true []"}},
		"attaching": {
			"", []step{{vm, attachable}, {"tag", attachTag}, {"/", authz.SystemView}},
			[]string{"global true [" + attachTag + "]", vm + " false [" + attachable + "]"},
		},
		"a group's global role is kept": {
			"{entity: global, group: ops, role: attacher}", []step{{vm, attachable}, {"tag", attachTag}},
			[]string{"global true [" + attachTag + " " + attachable + "]"},
		},
		"a nearer permission hides the global one": {
			"{entity: /, user: ci, role: ReadOnly}", []step{{"tag", deploy}, {vm, deploy}},
			[]string{"global true [" + deploy + "]", vm + " false [" + deploy + "]"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			base := must(must(lab.Parse("base", []byte("groups: [ops]\nusers: [{name: ci, groups: [ops]}]\n"+
				"roles: [{name: attacher, privileges: ["+attachable+"]}]\npermissions: ["+c.permissions+"]"))).Build())
			recorder, subject := record.New(0), base.Subject(authz.User("ci"))
			var needs []authz.Need
			for _, s := range c.steps {
				need := authz.Need{Entity: base.Tree().Find(s.on), Privileges: []string{s.privilege}}
				switch s.on {
				case "global":
					need.Entity = authz.GlobalLevel()
				case "tag":
					need.Entity = authz.UnderGlobal("InventoryServiceTag", "1", "secret")
				}
				check := activity.Check{Subject: subject, Action: "call", Needs: []authz.Need{need}}
				if denied, ok := errors.AsType[*authz.DeniedError](subject.Require(need)); ok {
					check.Missing = denied.Missing
				}
				recorder.Observe(check)
				needs = append(needs, need)
			}

			text := must(recorder.Lab(base, "ci")).Marshal()
			recording := must(lab.Parse("recording", text))
			replay := must(base.Edit(recording.Apply))
			if err := replay.Subject(authz.User("ci")).Require(needs...); err != nil {
				t.Errorf("the replay is %v:\n%s", err, text)
			}
			var got []string
			for _, p := range recording.Permissions {
				privileges := slices.DeleteFunc(slices.Clone(replay.RoleNamed(p.Role).Privileges), authz.IsSystemPrivilege)
				got = append(got, fmt.Sprint(p.Entity, " ", *p.Propagate, " ", privileges))
			}
			if diff := cmp.Diff(c.want, got); diff != "" {
				t.Error(diff)
			}
			if says := strings.Contains(string(text), "reaches the inventory too"); says != *recording.Permissions[0].Propagate {
				t.Errorf("it misstates what it widens:\n%s", text)
			}
			own := string(must(recorder.VisibleLab(base, "ci")).Marshal())
			if !strings.Contains(own, "entity: global") || strings.Contains(own, "secret") {
				t.Errorf("the user's own file must have the global grant and name no tag:\n%s", own)
			}
		})
	}
}
