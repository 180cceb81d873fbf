package guard

import (
	"net/http"
	"slices"
	"strings"

	"github.com/vmware/govmomi/vapi/tags"
)

// vimNamespace may precede a category's associable types. Clients that send it expect it not to come back.
const vimNamespace = "urn:vim25:"

func withoutNamespace(types []string) (bare []string) {
	for _, name := range types {
		if name = strings.TrimPrefix(name, vimNamespace); !slices.Contains(bare, name) {
			bare = append(bare, name)
		}
	}
	return bare
}

func createCategory(c *restCall) error {
	body := bodyAs[struct {
		Spec tags.Category `json:"create_spec"`
	}](c)
	body.Spec.AssociableTypes = withoutNamespace(body.Spec.AssociableTypes)
	setBody(c.request, toJSON(body))
	return c.forward()
}

// updateCategory takes the associable types as a set. The simulator wants the old ones first, in their order.
func updateCategory(c *restCall) error {
	body := bodyAs[struct {
		Spec tags.Category `json:"update_spec"`
	}](c)
	wanted := withoutNamespace(body.Spec.AssociableTypes)
	old, err := ask[tags.Category](c.service, http.MethodGet, withID(categoryPath, c.id()), "")
	isDropped := func(name string) bool { return !slices.Contains(wanted, name) }
	if err == nil && !slices.ContainsFunc(old.AssociableTypes, isDropped) {
		wanted = withoutNamespace(slices.Concat(old.AssociableTypes, wanted))
	}
	body.Spec.AssociableTypes = wanted
	setBody(c.request, toJSON(body))
	return c.forward()
}
