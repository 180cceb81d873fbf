package vcsim_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/vmware/govmomi/vapi/library"
	"github.com/vmware/govmomi/vapi/tags"
	"github.com/vmware/govmomi/vim25/mo"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/internal/testclient"
	"github.com/vauthz/vauthz/vcsim"
)

const (
	apiTagging = "/api/cis/tagging/"
	apiLinks   = apiTagging + "tag-association"
	apiItems   = "/api/content/library/item"

	taggedVM, otherTaggedVM = "/DC0/vm/DC0_H0_VM0", "/DC0/vm/DC0_H0_VM1"
)

const taggers = `
users: [{name: kim, password: secret}]
roles:
  - {name: tag, privileges: [InventoryService.Tagging.AttachTag]}
  - {name: object, privileges: [InventoryService.Tagging.ObjectAttachable]}
  - {name: both, privileges: [InventoryService.Tagging.AttachTag, InventoryService.Tagging.ObjectAttachable]}
permissions: [{entity: /DC0/host/DC0_H0, user: kim, role: ReadOnly}]
`

// A tagSite also has a tag, and a user kim who may do nothing with it.
type tagSite struct {
	librarySite
	admin, kim    libraryUser
	category, tag string
}

func startTagSite(t *testing.T) tagSite {
	s := tagSite{librarySite: startLibrarySite(t, vauthz.WithLab(taggers))}
	s.admin, s.kim = s.as("administrator"), s.as("kim")
	s.category = s.admin.create(apiTagging+"category", `{"name":"tier","cardinality":"SINGLE","associable_types":["VirtualMachine"]}`)
	s.tag = s.admin.create(apiTagging+"tag", `{"name":"gold","category_id":"`+s.category+`"}`)
	return s
}

// create returns the id of what a POST to /api has made.
func (u libraryUser) create(target, body string) (id string) {
	u.site.t.Helper()
	ok(u.site.t, json.Unmarshal([]byte(u.expect(201, "", "POST", target, body)[4:]), &id))
	return id
}

func (u libraryUser) tags() *tags.Manager { return tags.NewManager(u.Client) }

func (s tagSite) grant(entity, role string) {
	ok(s.t, s.Apply(fmt.Sprintf("permissions: [{entity: %s, user: kim, role: %s}]", entity, role)))
}

func (s tagSite) object(path string) string {
	ref := s.Ref(s.t, path)
	return fmt.Sprintf(`{"type":%q,"id":%q}`, ref.Type, ref.Value)
}

func TestAttachingNeedsAPropagatingGlobalPermissionAndTheObjects(t *testing.T) {
	s := startTagSite(t)
	attach := func(status int, text string) {
		t.Helper()
		s.kim.expect(status, text, "POST", apiLinks+"/"+s.tag+"?action=attach", `{"object_id":`+s.object(taggedVM)+`}`)
	}
	refused := `"VSPHERE.LOCAL\\kim does not have attach or detach privilege on ` + s.tag
	attach(403, refused)
	s.grant("global", "both")
	attach(204, "")
	for _, test := range []struct {
		global, onObject string
		status           int
		text             string
	}{
		{"NoAccess", "both", 403, refused},
		{"tag, propagate: false", "object", 403, refused},
		{"tag", "object", 204, ""},
		{"both", "Admin", 204, ""},
		{"both", "ReadOnly", 403, "ObjectAttachable on DC0_H0_VM0"},
	} {
		s.grant("global", test.global)
		s.grant(taggedVM, test.onObject)
		attach(test.status, test.text)
	}
}

func TestListsOfTagsAndLibrariesAreFiltered(t *testing.T) {
	s := startTagSite(t)
	both := []mo.Reference{s.Ref(t, taggedVM), s.Ref(t, otherTaggedVM)}
	ok(t, s.admin.tags().AttachTagToMultipleObjects(t.Context(), s.tag, both))
	s.admin.expect(204, "", "POST", apiTagging+"tag/"+s.tag+"?action=add-to-used-by", `{"used_by_entity":"backup"}`)
	s.admin.expect(204, "", "POST", apiTagging+"category/"+s.category+"?action=add-to-used-by", `{"used_by_entity":"backup"}`)
	s.grant("/", "both")
	s.grant(otherTaggedVM, "NoAccess")
	seen, hidden := s.object(taggedVM), s.object(otherTaggedVM)
	lists := []struct{ method, target, body, member string }{
		{"GET", apiTagging + "tag", "", s.tag},
		{"GET", apiTagging + "category", "", s.category},
		{"POST", apiTagging + "tag?action=list-used-tags", `{"used_by_entity":"backup"}`, s.tag},
		{"POST", apiTagging + "category?action=list-used-categories", `{"used_by_entity":"backup"}`, s.category},
		{"POST", apiLinks + "?action=list-attached-tags", `{"object_id":` + seen + `}`, s.tag},
		{"POST", apiLinks + "?action=list-attachable-tags", `{"object_id":` + s.object("/DC0/vm/DC0_C0_RP0_VM0") + `}`, s.tag},
		{"POST", apiLinks + "?action=list-attached-tags-on-objects", `{"object_ids":[` + seen + "," + hidden + `]}`, s.tag},
		{"POST", apiLinks + "?action=list-attached-objects-on-tags", `{"tag_ids":["` + s.tag + `"]}`, seen},
		{"GET", "/api/content/library", "", s.library},
		{"GET", "/api/content/local-library", "", s.library},
		{"POST", "/api/content/library?action=find", `{"name":"media"}`, s.library},
		{"POST", apiItems + "?action=find", `{"name":"boot"}`, s.item},
	}
	for _, role := range []string{"NoAccess", "ReadOnly, propagate: false", "ReadOnly"} {
		s.grant("global", role)
		for _, list := range lists {
			got := s.kim.expect(200, "[", list.method, list.target, list.body)
			if strings.Contains(got, list.member) != (role == "ReadOnly") || strings.Contains(got, hidden) {
				t.Errorf("with a global %s, %s gives %s", role, list.target, got)
			}
		}
	}
	s.kim.expect(200, "["+seen+"]", "POST", apiLinks+"/"+s.tag+"?action=list-attached-objects", "")
}

func TestABatchOfAttachmentsDoesWhatItMay(t *testing.T) {
	s := startTagSite(t)
	ctx, vm := t.Context(), s.Ref(t, taggedVM)
	attached := func(want int) {
		t.Helper()
		if got, err := s.admin.tags().ListAttachedObjects(ctx, s.tag); err != nil || len(got) != want || want > 0 && got[0].Reference() != vm {
			t.Errorf("the tag is on %v (%v), want %d", got, err, want)
		}
	}
	failsFor := func(err error, text string) {
		t.Helper()
		if batch, _ := errors.AsType[tags.BatchErrors](err); len(batch) != 1 || !strings.Contains(batch[0].Message, text) {
			t.Errorf("got %v, want one failure with %q", err, text)
		}
	}
	s.grant(taggedVM, "object")
	failsFor(s.kim.tags().AttachMultipleTagsToObject(ctx, []string{s.tag}, vm), "does not have attach or detach privilege")
	attached(0)

	s.grant("global", "tag")
	const unknown = "urn:vmomi:InventoryServiceTag:none:GLOBAL"
	failsFor(s.kim.tags().AttachMultipleTagsToObject(ctx, []string{unknown, s.tag}, vm), unknown)
	attached(1)
	ok(t, s.kim.tags().DetachMultipleTagsFromObject(ctx, []string{s.tag}, vm))
	attached(0)

	objects := `{"object_ids":[` + s.object(otherTaggedVM) + "," + s.object(taggedVM) + `]}`
	s.kim.expect(200, `"success":false,"error_messages":[{`, "POST", apiLinks+"/"+s.tag+"?action=attach-tag-to-multiple-objects", objects)
	attached(1)
	s.kim.expect(200, "ObjectAttachable on DC0_H0_VM1", "POST", apiLinks+"/"+s.tag+"?action=detach-tag-from-multiple-objects", objects)
	attached(0)
}

func TestTagsAreManagedThroughTheAPIForm(t *testing.T) {
	s := startTagSite(t)
	tag, attachable := apiTagging+"tag/"+s.tag, apiLinks+"?action=list-attachable-tags"
	s.admin.expect(400, "ALREADY_EXISTS", "POST", apiTagging+"category", `{"name":"tier"}`)
	s.admin.expect(204, "", "PATCH", tag, `{"description":"shiny"}`)
	s.admin.expect(204, "", "POST", tag+"?action=add-to-used-by", `{"used_by_entity":"backup"}`)
	if got, err := s.admin.tags().GetTag(t.Context(), s.tag); err != nil || got.Description != "shiny" || !slices.Equal(got.UsedBy, []string{"backup"}) {
		t.Errorf("the tag is %+v (%v)", got, err)
	}
	s.admin.expect(204, "", "POST", tag+"?action=remove-from-used-by", `{"used_by_entity":"backup"}`)
	s.admin.expect(200, `"used_by":[]`, "GET", tag, "")
	s.admin.expect(200, s.tag, "POST", apiTagging+"tag?action=list-tags-for-category", `{"category_id":"`+s.category+`"}`)
	s.admin.expect(400, "not implemented", "POST", tag+"?action=revoke-propagating-permissions", "")
	s.admin.expect(400, "'object_id' is missing", "POST", apiLinks+"/"+s.tag+"?action=attach", "")
	s.admin.expect(404, "no such operation", "POST", "/rest/com/vmware/cis/tagging/tag?~action=other", `{"create_spec":{"name":"x"}}`)

	silver, vm := s.admin.create(apiTagging+"tag", `{"name":"silver","category_id":"`+s.category+`"}`), `{"object_id":`+s.object(taggedVM)+`}`
	s.admin.expect(200, "[]", "POST", attachable, `{"object_id":`+s.object("/DC0")+`}`)
	s.admin.expect(200, silver, "POST", attachable, vm)
	s.admin.expect(204, "", "POST", apiLinks+"/"+s.tag+"?action=attach", vm)
	s.admin.expect(200, "[]", "POST", attachable, vm)
	s.admin.expect(204, "", "DELETE", tag, "")
	s.admin.expect(404, "NOT_FOUND", "GET", tag, "")
}

func TestALibrarySessionIsCheckedWhenItIsCreated(t *testing.T) {
	s := startTagSite(t)
	ok(t, s.Apply("roles: [{name: mover, privileges: [ContentLibrary.UpdateSession, ContentLibrary.DownloadSession]}]"))
	onItem := `{"library_item_id":"` + s.item + `"}`
	s.grant("global", "mover")
	update := apiItems + "/update-session/" + s.kim.create(apiItems+"/update-session", onItem)
	s.grant("global", "NoAccess")
	var file library.UpdateFile
	ok(t, json.Unmarshal([]byte(s.kim.expect(201, "", "POST", update+"/file", `{"name":"a.iso","source_type":"PUSH"}`)[4:]), &file))
	s.kim.expect(200, "", "PUT", file.UploadEndpoint.URI, "boot")
	s.kim.expect(200, "READY", "GET", update+"/file/a.iso", "")
	s.kim.expect(204, "", "POST", update+"?action=complete", "")
	s.admin.expect(200, `"size":4`, "GET", apiItems+"/"+s.item+"/file?name=a.iso", "")

	prepare := func(role string) string {
		s.grant("global", role)
		return apiItems + "/download-session/" + s.kim.create(apiItems+"/download-session", onItem) + "/file?action=prepare"
	}
	plain, privileged := prepare("mover"), prepare("librarian")
	const direct = `{"file_name":"a.iso","endpoint_type":"DIRECT"}`
	s.kim.expect(403, "ReadStorage", "POST", plain, direct)
	s.grant("global", "NoAccess")
	s.kim.expect(200, "PREPARED", "POST", privileged, direct)
	s.kim.expect(200, "PREPARED", "POST", plain, `{"file_name":"a.iso"}`)
}

func TestDeployingAnOVFNeedsWhatItsDescriptorHas(t *testing.T) {
	s := startTagSite(t)
	deploy := func(status int, text, item, spec string) {
		t.Helper()
		s.kim.expect(status, text, "POST", "/api/vcenter/ovf/library-item/"+item+"?action=deploy",
			`{"target":{"resource_pool_id":"`+s.id("/DC0/host/DC0_C0/Resources")+`"},"deployment_spec":{"name":"`+item+`"`+spec+`}}`)
	}
	hold := func(privilege string) {
		ok(t, s.Apply("roles: [{name: deployer, privileges: [VApp.Import, Datastore.AllocateSpace, "+privilege+"]}]"))
	}
	hold("System.Read")
	s.grant("global", "deployer")
	for privilege, part := range map[string]struct{ section, hardware, spec string }{
		"VirtualMachine.Config.AddNewDisk":     {section: `<DiskSection><Disk diskId="d" capacity="1"/></DiskSection>`},
		"VirtualMachine.Config.AdvancedConfig": {hardware: `<ExtraConfig key="a" value="b"/>`},
		"Extension.Register":                   {section: `<vServiceDependencySection/>`},
		"Network.Assign":                       {spec: `,"network_mappings":{"lan":"` + s.id("/DC0/network/VM Network") + `"}`},
	} {
		s.admin.site.item = s.admin.create(apiItems, `{"name":"`+privilege+`","library_id":"`+s.library+`"}`)
		s.admin.expect(200, "", "PUT", s.admin.uploadAddress(s.admin.update(), "tiny.ovf"), `<Envelope><References/>`+part.section+
			`<VirtualSystem id="tiny"><OperatingSystemSection id="1" osType="otherGuest"/><VirtualHardwareSection>`+
			`<System><VirtualSystemType>vmx-13</VirtualSystemType></System>`+part.hardware+`</VirtualHardwareSection></VirtualSystem></Envelope>`)
		hold("System.Read")
		deploy(403, privilege, s.admin.site.item, part.spec)
		hold(privilege)
		deploy(200, `"succeeded":true`, s.admin.site.item, part.spec)
	}
}

func TestARecordingOfTagAndLibraryCommandsReplays(t *testing.T) {
	const users = "users: [{name: ci, password: secret}]"
	for _, command := range []string{
		"tags.ls", "tags.attach gold " + otherTaggedVM, "tags.attached.ls gold", "tags.attached.ls -r " + taggedVM,
		"library.ls media/", "library.deploy -host DC0_H0 media/golden web",
	} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			run := func(options ...vauthz.Option) (*vauthz.Server, string) {
				srv := vauthz.Start(t, append([]vauthz.Option{vcsim.Simulate(), vauthz.WithLab(users)}, options...)...)
				setup := []string{"tags.category.create tier", "tags.create -c tier gold", "tags.attach gold " + taggedVM}
				if strings.HasPrefix(command, "library") {
					setup = []string{"library.create media", "library.clone -vm DC0_H0_VM0 -host DC0_H0 media golden"}
				}
				admin := testclient.NewGovc(t, srv.URLFor("administrator"))
				for _, step := range setup {
					admin.Run(strings.Fields(step)...)
				}
				output := testclient.NewGovc(t, srv.URLFor("ci")).Run(strings.Fields(command)...)
				return srv, output[strings.LastIndexByte(output, ']')+1:] // progress starts with the time
			}
			recorder, want := run(vauthz.WithRecording())
			needed, err := recorder.LeastPrivilege("ci")
			ok(t, err)
			recorded := string(needed.Marshal())
			if _, got := run(vauthz.WithLab(recorded)); got != want || !strings.Contains(recorded, "entity: global") {
				t.Errorf("the replay prints %q, want %q, with:\n%s", got, want, recorded)
			}
		})
	}
}
