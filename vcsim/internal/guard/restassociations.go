package guard

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"github.com/vmware/govmomi/vapi/rest"
	"github.com/vmware/govmomi/vapi/tags"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file has the lists and batches of the tags that are attached to objects.

type objectID struct {
	Type string `json:"type"`
	ID   string `json:"id"`
}

// judgedOn returns the entity of a tagged object, or the root for one that is unknown.
func (c *restCall) judgedOn(object objectID) *entity.Entity {
	if kind := globalKind(object.Type); kind == aLibrary || kind == anItem {
		return kind.object(object.ID)
	}
	if e, err := c.Locate(wire.Ref{Type: object.Type, Value: object.ID}); err == nil {
		return e
	}
	return treeOf(c).Root()
}

func onObject(privileges ...string) rule {
	return func(c *restCall) {
		if c.body.ObjectID == nil {
			c.refusal = vapi.InvalidArgument("The field 'object_id' is missing.")
			return
		}
		c.needs = append(c.needs, need(c.judgedOn(*c.body.ObjectID), privileges...))
	}
}

func (c *restCall) readableObjects(objects []objectID) []objectID {
	slices.SortFunc(objects, func(a, b objectID) int { return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.ID, b.ID)) })
	return readable(c, objects, c.judgedOn)
}

func listAttachedObjects(c *restCall) error {
	return forwardAndEdit(c, func(list *oldValue[[]objectID]) { list.Value = c.readableObjects(list.Value) })
}

func listObjectsOnTags(c *restCall) error {
	type entry struct {
		Tag     string     `json:"tag_id"`
		Objects []objectID `json:"object_ids"`
	}
	return forwardAndEdit(c, func(list *oldValue[[]entry]) {
		list.Value = readable(c, list.Value, func(e entry) *entity.Entity { return aTag.object(e.Tag) })
		for i, e := range list.Value {
			list.Value[i].Objects = c.readableObjects(e.Objects)
		}
	})
}

func listTagsOnObjects(c *restCall) error {
	type entry struct {
		Object objectID `json:"object_id"`
		Tags   []string `json:"tag_ids"`
	}
	return forwardAndEdit(c, func(list *oldValue[[]entry]) {
		list.Value = readable(c, list.Value, func(e entry) *entity.Entity { return c.judgedOn(e.Object) })
		for i, e := range list.Value {
			list.Value[i].Tags = aTag.readable(c, e.Tags)
		}
	})
}

// listAttachableTags leaves out the tags that the object has, and those that their category rules out for it.
func listAttachableTags(c *restCall) error {
	s, object := c.service, *c.body.ObjectID
	all, listErr := tagsStore.ids(s)
	attached, err := ask[[]string](s, http.MethodPost, associationPath+"?~action=list-attached-tags", associationBody(object))
	if err := errors.Join(listErr, err); err != nil {
		return err
	}
	byCategory := map[string][]string{}
	for _, id := range all {
		if tag, err := ask[tags.Tag](s, http.MethodGet, withID(tagPath, id), ""); err == nil {
			byCategory[tag.CategoryID] = append(byCategory[tag.CategoryID], id)
		}
	}
	isAttached := func(id string) bool { return slices.Contains(attached, id) }
	var found []string
	for id, members := range byCategory {
		category, err := ask[tags.Category](s, http.MethodGet, withID(categoryPath, id), "")
		types := category.AssociableTypes
		fits := len(types) == 0 || slices.Contains(types, object.Type) || slices.Contains(types, vimNamespace+object.Type)
		if full := category.Cardinality == "SINGLE" && slices.ContainsFunc(members, isAttached); err == nil && fits && !full {
			found = append(found, slices.DeleteFunc(members, isAttached)...)
		}
	}
	return answer(c, aTag.readable(c, found))
}

func associationBody(object objectID) string {
	return string(toJSON(jsonObject{"object_id": toJSON(object)}))
}

// An association is one element of a batch.
type association struct {
	tag    string
	object objectID
	need   authz.Need
}

func forEachTag(action string) restRoute {
	return func(c *restCall) error {
		var batch []association
		for _, id := range c.texts("tag_ids") {
			batch = append(batch, association{id, *c.body.ObjectID, need(aTag.object(id), attachTag)})
		}
		return c.runBatch(action, batch)
	}
}

func forEachObject(action string) restRoute {
	return func(c *restCall) error {
		if _, err := ask[tags.Tag](c.service, http.MethodGet, withID(tagPath, c.id()), ""); err != nil {
			return vapi.NotFound("tag")
		}
		var batch []association
		for _, object := range c.body.ObjectIDs {
			batch = append(batch, association{c.id(), object, need(c.judgedOn(object), reading, attachable)})
		}
		return c.runBatch(action, batch)
	}
}

// runBatch does what the caller may of a batch, and reports the rest.
func (c *restCall) runBatch(action string, batch []association) error {
	const largest = 10000
	if c.refusal != nil {
		return c.refusal
	}
	if len(batch) > largest {
		return vapi.InvalidArgument("A batch can have %d elements.", largest)
	}
	needs := make([]authz.Need, len(batch))
	for i, element := range batch {
		needs[i] = element.need
	}
	missing := map[string]authz.Need{}
	if denied, ok := errors.AsType[*authz.DeniedError](c.Require(needs...)); ok {
		for _, need := range denied.Missing {
			missing[need.Entity.ID] = need
		}
	}
	failures := []rest.LocalizableMessage{}
	fail := func(id, text, about string) {
		failures = append(failures, rest.LocalizableMessage{ID: id, DefaultMessage: text, Args: []string{about}})
	}
	for _, element := range batch {
		if need, denied := missing[element.need.Entity.ID]; denied {
			about := element.object.ID
			if globalKind(need.Entity.Kind) == aTag {
				about = element.tag
			}
			fail("cis.tagging.unauthorized.error", c.refused(&authz.DeniedError{Missing: []authz.Need{need}}).Error(), about)
			continue
		}
		target := withID(associationPath, element.tag) + "?~action=" + action
		if _, err := ask[struct{}](c.service, http.MethodPost, target, associationBody(element.object)); err != nil {
			fail("cis.tagging.objectNotFound.error", "Tagging object "+element.tag+" not found", element.tag)
		}
	}
	return answer(c, struct {
		Success  bool                      `json:"success"`
		Failures []rest.LocalizableMessage `json:"error_messages"`
	}{len(failures) == 0, failures})
}
