package vcsim_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/vauthz/vauthz"
)

// globalOperations has a line for each operation: its /api form, its /rest form, the /rest body
// or the field that wraps the /api body, and what it needs. A privilege that ends in @ is needed on an entity,
// and one in ! on the global level itself. No tag or library has the id x.
const globalOperations = `
POST cis/tagging/category | POST cis/tagging/category | create_spec {"name":"c"} | T.CreateCategory!
GET cis/tagging/category | GET cis/tagging/category | |
POST cis/tagging/category?list-used-categories | POST cis/tagging/category?list-used-categories | {"used_by_entity":"u"} |
GET cis/tagging/category/x | GET cis/tagging/category/id:x | | System.Read
PATCH cis/tagging/category/x | PATCH cis/tagging/category/id:x | update_spec {} | T.EditCategory
DELETE cis/tagging/category/x | DELETE cis/tagging/category/id:x | | T.DeleteCategory
POST cis/tagging/category/x?add-to-used-by | POST cis/tagging/category/id:x?add-to-used-by | | T.ModifyUsedByForCategory
POST cis/tagging/category/x?remove-from-used-by | POST cis/tagging/category/id:x?remove-from-used-by | | T.ModifyUsedByForCategory
POST cis/tagging/category/x?revoke-propagating-permissions | POST cis/tagging/category/id:x?revoke-propagating-permissions | | T.EditCategory
POST cis/tagging/tag | POST cis/tagging/tag | create_spec {"name":"t","category_id":"x"} | T.CreateTag
GET cis/tagging/tag | GET cis/tagging/tag | |
POST cis/tagging/tag?list-used-tags | POST cis/tagging/tag?list-used-tags | {"used_by_entity":"u"} |
POST cis/tagging/tag?list-tags-for-category | POST cis/tagging/tag/id:x?list-tags-for-category | {"category_id":"x"} | System.Read
GET cis/tagging/tag/x | GET cis/tagging/tag/id:x | | System.Read
PATCH cis/tagging/tag/x | PATCH cis/tagging/tag/id:x | update_spec {} | T.EditTag
DELETE cis/tagging/tag/x | DELETE cis/tagging/tag/id:x | | T.DeleteTag
POST cis/tagging/tag/x?add-to-used-by | POST cis/tagging/tag/id:x?add-to-used-by | | T.ModifyUsedByForTag
POST cis/tagging/tag/x?remove-from-used-by | POST cis/tagging/tag/id:x?remove-from-used-by | | T.ModifyUsedByForTag
POST cis/tagging/tag/x?revoke-propagating-permissions | POST cis/tagging/tag/id:x?revoke-propagating-permissions | | T.EditTag
POST $links/x?attach | POST $links/id:x?attach | {"object_id":$object} | T.AttachTag T.ObjectAttachable@
POST $links/x?detach | POST $links/id:x?detach | {"object_id":$object} | T.AttachTag T.ObjectAttachable@
POST $links?attach-multiple-tags-to-object | POST $links?attach-multiple-tags-to-object | {"object_id":$object} | T.ObjectAttachable@
POST $links?detach-multiple-tags-from-object | POST $links?detach-multiple-tags-from-object | {"object_id":$object} | T.ObjectAttachable@
POST $links/x?attach-tag-to-multiple-objects | POST $links/id:x?attach-tag-to-multiple-objects | | T.AttachTag
POST $links/x?detach-tag-from-multiple-objects | POST $links/id:x?detach-tag-from-multiple-objects | | T.AttachTag
POST $links/x?list-attached-objects | POST $links/id:x?list-attached-objects | | System.Read
POST $links?list-attached-objects-on-tags | POST $links?list-attached-objects-on-tags | {"tag_ids":["x"]} |
POST $links?list-attached-tags | POST $links?list-attached-tags | {"object_id":$object} | System.Read@
POST $links?list-attached-tags-on-objects | POST $links?list-attached-tags-on-objects | {"object_ids":[$object]} |
POST $links?list-attachable-tags | POST $links?list-attachable-tags | {"object_id":$object} | System.Read@
GET content/configuration | POST content/configuration?get | | L.GetConfiguration!
PATCH content/configuration | PATCH content/configuration | model {} | L.UpdateConfiguration!
GET content/type | GET content/type | | L.TypeIntrospection!
GET content/security-policies | | | System.Read!
GET content/trusted-certificates | | | System.Read!
POST content/trusted-certificates | | | L.AddCertToTrustStore!
GET content/trusted-certificates/x | | | System.Read
DELETE content/trusted-certificates/x | | | L.DeleteCertFromTrustStore
GET content/library | GET content/library | |
POST content/library?find | POST content/library?find | spec {} |
GET content/library/x | GET content/library/id:x | | System.Read
PATCH content/library/x | PATCH content/library/id:x | update_spec {} | L.UpdateLibrary
GET content/local-library | GET content/local-library | |
POST content/local-library | POST content/local-library | create_spec {"storage_backings":[{"datastore_id":"$ds"}]} | L.CreateLocalLibrary! Datastore.AllocateSpace@
GET content/local-library/x | GET content/local-library/id:x | | System.Read
PATCH content/local-library/x | PATCH content/local-library/id:x | update_spec {} | L.UpdateLocalLibrary
DELETE content/local-library/x | DELETE content/local-library/id:x | | L.DeleteLocalLibrary
POST content/local-library/x?publish | POST content/local-library/id:x?publish | | L.PublishLibrary
GET content/subscribed-library | GET content/subscribed-library | |
POST content/subscribed-library | POST content/subscribed-library | create_spec {"storage_backings":[{"datastore_id":"$ds"}]} | L.CreateSubscribedLibrary! Datastore.AllocateSpace@
GET content/subscribed-library/x | GET content/subscribed-library/id:x | | System.Read
PATCH content/subscribed-library/x | PATCH content/subscribed-library/id:x | update_spec {} | L.UpdateSubscribedLibrary
DELETE content/subscribed-library/x | DELETE content/subscribed-library/id:x | | L.DeleteSubscribedLibrary
POST content/subscribed-library/x?sync | POST content/subscribed-library/id:x?sync | | L.SyncLibrary
POST content/subscribed-library/x?evict | POST content/subscribed-library/id:x?evict | | L.EvictSubscribedLibrary
POST content/subscribed-library?probe | POST content/subscribed-library?probe | | L.ProbeSubscription!
GET content/library/x/subscriptions | GET content/library/subscriptions?library=x | | System.Read
POST content/library/x/subscriptions | POST content/library/subscriptions/id:x | spec {} | L.AddSubscription
GET content/library/x/subscriptions/y | POST content/library/subscriptions/id:x?get | | System.Read
PATCH content/library/x/subscriptions/y | PATCH content/library/subscriptions/id:x | | L.UpdateSubscription
DELETE content/library/x/subscriptions/y | POST content/library/subscriptions/id:x?delete | | L.DeleteSubscription
GET $items?library_id=x | GET $items?library_id=x | | System.Read
POST $items?find | POST $items?find | spec {"library_id":"x"} | System.Read
POST $items | POST $items | create_spec {"library_id":"x"} | L.AddLibraryItem
GET $items/x | GET $items/id:x | | System.Read
PATCH $items/x | PATCH $items/id:x | update_spec {} | L.UpdateLibraryItem
DELETE $items/x | DELETE $items/id:x | | L.DeleteLibraryItem
POST $items/x?publish | POST $items/id:x?publish | | L.PublishLibraryItem
POST $items/x?copy | POST $items/id:x?copy | destination_create_spec {"library_id":"x"} | L.AddLibraryItem
POST content/library/subscribed-item/x?sync | POST content/library/subscribed-item/id:x?sync | | L.SyncLibraryItem
POST content/library/subscribed-item/x?evict | POST content/library/subscribed-item/id:x?evict | | L.EvictLibraryItem
GET $items/x/file | GET $items/file?library_item_id=x | | System.Read
GET $items/x/file?name=y | POST $items/file/id:x?get | | System.Read
GET $items/x/storage | GET $items/storage?library_item_id=x | | L.ReadStorage
GET $items/x/storage?file_name=y | POST $items/storage/id:x?get | | L.ReadStorage
GET $items/x/changes | GET /content/library/item/x/changes | | System.Read
GET $items/x/changes/1 | GET /content/library/item/x/changes/1 | | System.Read
POST $items/update-session | POST $items/update-session | create_spec {"library_item_id":"x"} | L.UpdateSession
GET $items/update-session?library_item_id=x | GET $items/update-session?library_item_id=x | | L.UpdateSession
GET $items/update-session/x | GET $items/update-session/id:x | |
PATCH $items/update-session/x | PATCH $items/update-session/id:x | update_spec {} |
DELETE $items/update-session/x | DELETE $items/update-session/id:x | |
POST $items/update-session/x?complete | POST $items/update-session/id:x?complete | |
POST $items/update-session/x?keep-alive | POST $items/update-session/id:x?keep-alive | |
POST $items/update-session/x?cancel | POST $items/update-session/id:x?cancel | |
POST $items/update-session/x?fail | POST $items/update-session/id:x?fail | |
GET $items/update-session/x/file | GET $items/updatesession/file?update_session_id=x | |
POST $items/update-session/x/file | POST $items/updatesession/file/id:x?add | file_spec {"source_type":"PUSH"} |
POST $items/update-session/x/file | POST $items/updatesession/file/id:x?add | file_spec {"source_type":"PULL","source_endpoint":{"uri":"ds:///y"}} | L.ReadStorage
POST $items/update-session/x/file?validate | POST $items/updatesession/file/id:x?validate | |
GET $items/update-session/x/file/y | POST $items/updatesession/file/id:x?get | |
DELETE $items/update-session/x/file/y | POST $items/updatesession/file/id:x?remove | |
POST $items/download-session | POST $items/download-session | create_spec {"library_item_id":"x"} | L.DownloadSession
GET $items/download-session?library_item_id=x | GET $items/download-session?library_item_id=x | | L.DownloadSession
GET $items/download-session/x | GET $items/download-session/id:x | |
DELETE $items/download-session/x | DELETE $items/download-session/id:x | |
POST $items/download-session/x?keep-alive | POST $items/download-session/id:x?keep-alive | |
POST $items/download-session/x?cancel | POST $items/download-session/id:x?cancel | |
POST $items/download-session/x?fail | POST $items/download-session/id:x?fail | |
GET $items/download-session/x/file | GET $items/downloadsession/file?download_session_id=x | |
GET $items/download-session/x/file?file_name=y | POST $items/downloadsession/file/id:x?get | |
POST $items/download-session/x/file?prepare | POST $items/downloadsession/file/id:x?prepare | |
GET vcenter/ovf/export-flag | GET vcenter/ovf/export-flag | | System.Read!
GET vcenter/ovf/import-flag?rp=$pool | GET vcenter/ovf/import-flag?rp=$pool | | System.Read! System.Read@
POST $ovf | POST $ovf | {"source":$object,"target":{"library_id":"$library"}} | L.AddLibraryItem VApp.Export@
POST $ovf/x?filter | POST $ovf/id:x?filter | {"target":{"resource_pool_id":"$pool"}} | System.Read System.Read@
POST $ovf/x?deploy | POST $ovf/id:x?deploy | {"target":{"resource_pool_id":"$pool"}} | System.Read VApp.Import@ Datastore.AllocateSpace@
POST $templates | POST /$templates | spec {"library":"x","source_vm":"$vm",$placed} | L.AddLibraryItem VirtualMachine.Provisioning.CreateTemplateFromVM@ $clone
GET $templates/x | GET /$templates/x | | System.Read
POST $templates/x?deploy | POST /$templates/x?deploy | spec {"disk_storage":{"datastore":"$ds"},$placed} | VirtualMachine.Provisioning.DeployTemplate Datastore.AllocateSpace@ $clone
POST $templates/x/check-outs?check-out | POST /$templates/x/check-outs?check-out | spec {$placed} | L.CheckOutTemplate $clone
POST $templates/x/check-outs/$vm?check-in | POST /$templates/x/check-outs/$vm?check-in | | L.CheckInTemplate System.Read@
GET $templates/x/check-outs | GET /$templates/x/check-outs | | System.Read
GET $templates/x/check-outs/$vm | GET /$templates/x/check-outs/$vm | | System.Read System.Read@
DELETE $templates/x/check-outs/$vm | DELETE /$templates/x/check-outs/$vm | | System.Read VirtualMachine.Inventory.Delete@
GET $templates/x/versions | GET /$templates/x/versions | | System.Read
GET $templates/x/versions/1 | GET /$templates/x/versions/1 | | System.Read
POST $templates/x/versions/1?rollback | POST /$templates/x/versions/1?rollback | | L.CheckInTemplate
DELETE $templates/x/versions/1 | DELETE /$templates/x/versions/1 | | L.DeleteLibraryItem
POST vcenter/iso/image?mount | POST vcenter/iso/image/id:x?mount | {"library_item":"x","vm":"$vm"} | L.DownloadSession VirtualMachine.Config.AddRemoveDevice@
POST vcenter/iso/image?unmount | POST vcenter/iso/image/id:$vm?unmount | {"vm":"$vm"} | System.Read! VirtualMachine.Config.AddRemoveDevice@`

type restRequest struct{ method, target, body string }

// requestsOf returns an operation's forms. A /rest path is below /rest/com/vmware, unless it starts with a slash.
func requestsOf(api, old, body string) []restRequest {
	request := func(text, base, action, body string) restRequest {
		method, target, _ := strings.Cut(text, " ")
		if !strings.Contains(target, "=") {
			target = strings.Replace(target, "?", "?"+action+"=", 1)
		}
		return restRequest{method, base + target, body}
	}
	wrapped := body
	if field, inner, ok := strings.Cut(body, " "); ok {
		body, wrapped = inner, fmt.Sprintf("{%q:%s}", field, inner)
	}
	requests := []restRequest{request(api, "/api/", "action", body)}
	if strings.Contains(old, " /") {
		return append(requests, request(old, "/rest", "action", wrapped))
	} else if old != "" {
		return append(requests, request(old, "/rest/com/vmware/", "~action", wrapped))
	}
	return requests
}

func TestEveryTagAndLibraryOperationIsJudgedInBothForms(t *testing.T) {
	s := startLibrarySite(t, vauthz.WithLab(`
users: [{name: root, password: secret}, {name: flat, password: secret}, {name: shut, password: secret}, {name: exact, password: secret}]
permissions:
  - {entity: /, user: root, role: Admin}
  - {entity: /, user: flat, role: Admin}
  - {entity: global, user: flat, role: Admin, propagate: false}
  - {entity: global, user: shut, role: Admin}
  - {entity: /DC0, user: shut, role: NoAccess}
  - {entity: /, user: exact, role: ReadOnly}`))
	vm, pool := s.id("/DC0/vm/DC0_H0_VM0"), s.id("/DC0/host/DC0_C0/Resources")
	table := strings.NewReplacer(
		"$links", "cis/tagging/tag-association", "$items", "content/library/item", "$ovf", "vcenter/ovf/library-item",
		"$templates", "vcenter/vm-template/library-items", "$object", `{"type":"VirtualMachine","id":"`+vm+`"}`,
		"$vm", vm, "$pool", pool, "$ds", s.id("/DC0/datastore/LocalDS_0"), "$library", s.library,
		"$placed", `"placement":{"folder":"`+s.id("/DC0/vm")+`","resource_pool":"`+pool+`"}`,
		"$clone", "VirtualMachine.Inventory.CreateFromExisting@ Resource.AssignVMToPool@",
		" T.", " InventoryService.Tagging.", " L.", " ContentLibrary.",
	).Replace(globalOperations)
	root, flat, shut, exact := s.as("root"), s.as("flat"), s.as("shut"), s.as("exact")

	for line := range strings.Lines(strings.TrimSpace(table)) {
		cells := strings.Split(line, "|")
		var onLevel, underLevel, onEntities []string
		for privilege := range strings.FieldsSeq(cells[3]) {
			switch name := strings.TrimRight(privilege, "@!"); privilege[len(name):] {
			case "@":
				onEntities = append(onEntities, name)
			case "!":
				onLevel = append(onLevel, name)
			default:
				underLevel = append(underLevel, name)
			}
		}
		global := slices.Concat(onLevel, underLevel)
		role := "NoAccess"
		if len(global) > 0 {
			role = "above"
		}
		ok(t, s.Apply(fmt.Sprintf(`
roles: [{name: above, privileges: [%s]}, {name: below, privileges: [%s]}]
permissions: [{entity: global, user: exact, role: %s}, {entity: /, user: exact, role: below}]`,
			strings.Join(global, ","), strings.Join(onEntities, ","), role)))

		for _, r := range requestsOf(strings.TrimSpace(cells[0]), strings.TrimSpace(cells[1]), strings.TrimSpace(cells[2])) {
			judge := func(user libraryUser, lacks []string) {
				got := user.send(r.method, r.target, strings.NewReader(r.body))
				unnamed := slices.ContainsFunc(lacks, func(privilege string) bool { return !strings.Contains(got, privilege) })
				if strings.HasPrefix(got, "403 ") != (len(lacks) > 0) || unnamed || strings.Contains(got, "no such operation") || got[0] > '5' {
					t.Errorf("%s, who lacks %v: %v gives %s", user.name, lacks, r, got)
				}
			}
			judge(root, global)
			if len(global) > 0 {
				root.expect(403, "it must be a global one", r.method, r.target, r.body)
			}
			judge(flat, underLevel)
			judge(shut, onEntities)
			judge(exact, nil)
		}
	}
}
