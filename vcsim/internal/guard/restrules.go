package guard

import (
	"cmp"
	"net/http"
	"slices"

	content "github.com/vmware/govmomi/vapi/library"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// This file has the words in which the rules of REST calls are written.

const reading = authz.SystemRead

// restBody has the parts of any request that the guard looks at.
type restBody struct {
	ObjectID  *objectID  `json:"object_id"`
	ObjectIDs []objectID `json:"object_ids"`
	Create    struct {
		Type         string                   `json:"type"`
		Storage      []content.StorageBacking `json:"storage_backings"`
		Subscription *struct{}                `json:"subscription_info"`
		Item         string                   `json:"library_item_id"`
	} `json:"create_spec"`
	Spec struct {
		Placement  content.Placement `json:"placement"`
		Subscriber struct {
			Placement content.Placement `json:"placement"`
		} `json:"subscribed_library"`
	} `json:"spec"`
	File     content.UpdateFile       `json:"file_spec"`
	FileName string                   `json:"file_name"`
	Endpoint content.TransferEndpoint `json:"source_endpoint"`
}

// A globalKind is a type of object that lies under the global level, beside the inventory.
type globalKind entity.Kind

const (
	aCategory    globalKind = "InventoryServiceCategory"
	aTag         globalKind = "InventoryServiceTag"
	aLibrary     globalKind = "com.vmware.content.Library"
	anItem       globalKind = "com.vmware.content.library.Item"
	aCertificate globalKind = "com.vmware.content.TrustedCertificate"
)

// object need not exist: a caller without the privilege does not learn whether it does.
func (k globalKind) object(id string) *entity.Entity {
	const longest = 255 // for a log
	id = id[:min(len(id), longest)]
	return authz.UnderGlobal(entity.Kind(k), id, cmp.Or(id, "any "+string(k)))
}

// needs is a privilege on the object that an argument names.
func (k globalKind) needs(privilege, argument string) rule {
	return func(c *restCall) { c.needs = append(c.needs, need(k.object(c.text(argument)), privilege)) }
}

// ifGiven is needs for an optional argument.
func (k globalKind) ifGiven(privilege, argument string) rule {
	return func(c *restCall) {
		if c.text(argument) != "" {
			k.needs(privilege, argument)(c)
		}
	}
}

// listed is the route of a list of ids, of which the caller gets those that it may read.
func (k globalKind) listed(c *restCall) error {
	return forwardAndEdit(c, func(ids *oldValue[[]string]) { ids.Value = k.readable(c, ids.Value) })
}

func (k globalKind) readable(c *restCall, ids []string) []string {
	slices.Sort(ids)
	return readable(c, ids, k.object)
}

// readable returns the members that the caller may read. They then pass a check,
// so that a recording has what it takes to get the same list.
func readable[T any](c *restCall, members []T, judgedOn func(T) *entity.Entity) []T {
	kept, seen := []T{}, map[entity.Key]bool{}
	var needs []authz.Need
	for _, member := range members {
		e := judgedOn(member)
		if !c.Can(e, reading) {
			continue
		}
		if kept = append(kept, member); !seen[e.Key] { // all that lies under the global level has one key
			seen[e.Key], needs = true, append(needs, need(e, reading))
		}
	}
	if c.Require(needs...) != nil {
		return []T{}
	}
	return kept
}

// globally is a privilege on the global level itself.
func globally(privilege string) rule {
	return func(c *restCall) { c.needs = append(c.needs, need(authz.GlobalLevel(), privilege)) }
}

// onEach is a privilege on every entity that the arguments name.
func onEach(privilege string, arguments ...string) rule {
	return func(c *restCall) {
		for _, argument := range arguments {
			for _, id := range c.texts(argument) {
				c.on(id, nil, privilege)
			}
		}
	}
}

// onEntity is a privilege on the entity that an argument must name. One that is unknown is judged on the root.
func onEntity(privilege, argument string) rule {
	return func(c *restCall) {
		if c.on(c.text(argument), treeOf(c).Root(), privilege) == nil {
			c.onRoot(privilege)
		}
	}
}

// onPolicies reads the storage policies that the arguments name, which are judged on the root.
func onPolicies(arguments ...string) rule {
	return func(c *restCall) {
		if slices.ContainsFunc(arguments, func(argument string) bool { return c.text(argument) != "" }) {
			c.onRoot(reading)
		}
	}
}

func always(privilege string) rule { return func(c *restCall) { c.onRoot(privilege) } }

// readOrAdmin gives a GET System.Read, and anything else the whole Admin role.
func readOrAdmin(c *restCall) {
	if c.verb() == http.MethodGet {
		c.onRoot(reading)
	} else {
		c.asAdmin()
	}
}

func (c *restCall) onRoot(privileges ...string) {
	c.needs = append(c.needs, need(treeOf(c).Root(), privileges...))
}

func (c *restCall) asAdmin() { c.needs = append(c.needs, needAdmin(c)) }

// on needs privileges on the entity with this id, or where none is given on the fallback.
func (c *restCall) on(id string, fallback *entity.Entity, privileges ...string) *entity.Entity {
	e := fallback
	if id != "" {
		if e = treeOf(c).ByID(id); e == nil {
			c.refusal = vapi.NotFound("object as '" + id + "'")
		}
	}
	if e != nil {
		c.needs = append(c.needs, need(e, privileges...))
	}
	return e
}
