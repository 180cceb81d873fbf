package guard

import (
	"cmp"
	"maps"
	"net/http"
	"slices"

	"github.com/vmware/govmomi/vapi/tags"

	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

const (
	taggingPath     = "/rest/com/vmware/cis/tagging/"
	categoryPath    = taggingPath + "category"
	tagPath         = taggingPath + "tag"
	associationPath = taggingPath + "tag-association"

	tagging    = "InventoryService.Tagging."
	attachTag  = tagging + "AttachTag"
	attachable = tagging + "ObjectAttachable"
)

func onCategory(privilege string) rule { return aCategory.needs(privilege, "category_id") }
func onTag(privilege string) rule      { return aTag.needs(privilege, "tag_id") }

var (
	categoryStore = tagStore{aCategory, categoryPath}
	tagsStore     = tagStore{aTag, tagPath}
)

var taggingResources = []restResource{
	{"/api/cis/tagging/category", categoryPath, []operation{
		{"POST", "", "create_spec", rules{globally(tagging + "CreateCategory"), categoryStore.unused("create_spec.category_id")}, createCategory},
		{"GET", "", "", nil, aCategory.listed},
		{"POST?list-used-categories", "", "", nil, own(categoryStore.listUsed)},
		{"GET /{category_id}", "", "", rules{onCategory(reading)}, categoryStore.get},
		{"PATCH /{category_id}", "", "update_spec", rules{onCategory(tagging + "EditCategory")}, updateCategory},
		{"DELETE /{category_id}", "", "", rules{onCategory(tagging + "DeleteCategory")}, deleteWithUsers},
		{"POST /{category_id}?add-to-used-by", "", "", rules{onCategory(tagging + "ModifyUsedByForCategory")}, own(categoryStore.changeUsers)},
		{"POST /{category_id}?remove-from-used-by", "", "", rules{onCategory(tagging + "ModifyUsedByForCategory")}, own(categoryStore.changeUsers)},
		{"POST /{category_id}?revoke-propagating-permissions", "", "", rules{onCategory(tagging + "EditCategory")}, notImplemented},
	}},
	{"/api/cis/tagging/tag", tagPath, []operation{
		{"POST", "", "create_spec", rules{aCategory.needs(tagging+"CreateTag", "create_spec.category_id"), tagsStore.unused("create_spec.tag_id")}, simulated},
		{"GET", "", "", nil, aTag.listed},
		{"POST?list-used-tags", "", "", nil, own(tagsStore.listUsed)},
		{"POST?list-tags-for-category", "POST /id:{category_id}?list-tags-for-category", "", rules{onCategory(reading)}, aTag.listed},
		{"GET /{tag_id}", "", "", rules{onTag(reading)}, tagsStore.get},
		{"PATCH /{tag_id}", "", "update_spec", rules{onTag(tagging + "EditTag")}, simulated},
		{"DELETE /{tag_id}", "", "", rules{onTag(tagging + "DeleteTag")}, deleteWithUsers},
		{"POST /{tag_id}?add-to-used-by", "", "", rules{onTag(tagging + "ModifyUsedByForTag")}, own(tagsStore.changeUsers)},
		{"POST /{tag_id}?remove-from-used-by", "", "", rules{onTag(tagging + "ModifyUsedByForTag")}, own(tagsStore.changeUsers)},
		{"POST /{tag_id}?revoke-propagating-permissions", "", "", rules{onTag(tagging + "EditTag")}, notImplemented},
	}},
	{"/api/cis/tagging/tag-association", associationPath, []operation{
		{"POST /{tag_id}?attach", "", "", rules{onTag(attachTag), onObject(reading, attachable)}, simulated},
		{"POST /{tag_id}?detach", "", "", rules{onTag(attachTag), onObject(reading, attachable)}, simulated},
		{"POST?attach-multiple-tags-to-object", "", "", rules{onObject(reading, attachable)}, own(forEachTag("attach"))},
		{"POST?detach-multiple-tags-from-object", "", "", rules{onObject(reading, attachable)}, own(forEachTag("detach"))},
		{"POST /{tag_id}?attach-tag-to-multiple-objects", "", "", rules{onTag(attachTag)}, own(forEachObject("attach"))},
		{"POST /{tag_id}?detach-tag-from-multiple-objects", "", "", rules{onTag(attachTag)}, own(forEachObject("detach"))},
		{"POST /{tag_id}?list-attached-objects", "", "", rules{onTag(reading)}, listAttachedObjects},
		{"POST?list-attached-objects-on-tags", "", "", nil, listObjectsOnTags},
		{"POST?list-attached-tags", "", "", rules{onObject(reading)}, aTag.listed},
		{"POST?list-attached-tags-on-objects", "", "", nil, listTagsOnObjects},
		{"POST?list-attachable-tags", "", "", rules{onObject(reading)}, own(listAttachableTags)},
	}},
}

// A tagStore is where the simulator has the tags, or the categories. The guard adds who uses them.
type tagStore struct {
	kind globalKind
	path string
}

func (t tagStore) ids(s *restService) ([]string, error) {
	return ask[[]string](s, http.MethodGet, t.path, "")
}

// unused refuses to create under an id that is taken: the simulator would replace what has it.
func (t tagStore) unused(argument string) rule {
	return func(c *restCall) {
		id := c.text(argument)
		if id == "" {
			return
		}
		if taken, err := t.ids(c.service); err != nil || slices.Contains(taken, id) {
			c.refusal = cmp.Or(err, badRequest("already_exists", "The id '%s' is taken.", id))
		}
	}
}

// users returns a used-by list. The simulator knows only the one that came with the create.
func (t tagStore) users(s *restService, id string) ([]string, error) {
	stored, err := ask[tags.Tag](s, http.MethodGet, withID(t.path, id), "")
	if err != nil {
		return nil, vapi.NotFound("tag or category")
	}
	if changed, ok := s.usedBy[id]; ok {
		return changed, nil
	}
	return append([]string{}, stored.UsedBy...), nil
}

func (t tagStore) get(c *restCall) error {
	return forwardAndEdit(c, func(found *oldValue[jsonObject]) {
		if users, err := t.users(c.service, c.id()); err == nil {
			found.Value["used_by"] = toJSON(users)
		}
	})
}

func (t tagStore) listUsed(c *restCall) error {
	user := c.text("used_by_entity")
	ids, err := t.ids(c.service)
	if err != nil {
		return err
	}
	return answer(c, t.kind.readable(c, slices.DeleteFunc(ids, func(id string) bool {
		users, err := t.users(c.service, id)
		return err != nil || !slices.Contains(users, user)
	})))
}

func (t tagStore) changeUsers(c *restCall) error {
	const mostUsers, longestUser = 256, 1024
	users, err := t.users(c.service, c.id())
	if err != nil {
		return err
	}
	user := c.text("used_by_entity")
	switch {
	case user == "" || len(user) > longestUser:
		return vapi.InvalidArgument("The field 'used_by_entity' needs 1 to %d bytes.", longestUser)
	case c.action == "remove-from-used-by":
		users = slices.DeleteFunc(users, func(other string) bool { return other == user })
	case slices.Contains(users, user):
	case len(users) >= mostUsers:
		return badRequest("unable_to_allocate_resource", "A used-by list can have %d entries.", mostUsers)
	default:
		users = append(users, user)
	}
	c.service.usedBy[c.id()] = users
	return nil
}

// deleteWithUsers also forgets the used-by lists of what has gone, such as a category's tags.
func deleteWithUsers(c *restCall) error {
	if err := c.forward(); err != nil || len(c.service.usedBy) == 0 {
		return err
	}
	left := map[string]bool{}
	for _, store := range []tagStore{categoryStore, tagsStore} {
		ids, err := store.ids(c.service)
		if err != nil {
			return err
		}
		for _, id := range ids {
			left[id] = true
		}
	}
	maps.DeleteFunc(c.service.usedBy, func(id string, _ []string) bool { return !left[id] })
	return nil
}
