package explain

import (
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/naming"
)

// globalPath is what stands for the global level in place of a path.
const globalPath = naming.Global

const attachTag = "InventoryService.Tagging.AttachTag"

// tagsAndLibraries stands for any of them, since all inherit alike.
var tagsAndLibraries = authz.UnderGlobal("", "", "tags and libraries")

// globalPrivileges says where vCenter checks the privileges that concern no inventory object.
var globalPrivileges = map[string]*entity.Entity{
	"InventoryService.Tagging.CreateCategory": authz.GlobalLevel(),
	"ContentLibrary.AddCertToTrustStore":      authz.GlobalLevel(),
	"ContentLibrary.CreateLocalLibrary":       authz.GlobalLevel(),
	"ContentLibrary.CreateSubscribedLibrary":  authz.GlobalLevel(),
	"ContentLibrary.GetConfiguration":         authz.GlobalLevel(),
	"ContentLibrary.ProbeSubscription":        authz.GlobalLevel(),
	"ContentLibrary.TypeIntrospection":        authz.GlobalLevel(),
	"ContentLibrary.UpdateConfiguration":      authz.GlobalLevel(),

	attachTag:                                          tagsAndLibraries,
	"InventoryService.Tagging.CreateTag":               tagsAndLibraries,
	"InventoryService.Tagging.DeleteCategory":          tagsAndLibraries,
	"InventoryService.Tagging.DeleteTag":               tagsAndLibraries,
	"InventoryService.Tagging.EditCategory":            tagsAndLibraries,
	"InventoryService.Tagging.EditTag":                 tagsAndLibraries,
	"InventoryService.Tagging.ModifyUsedByForCategory": tagsAndLibraries,
	"InventoryService.Tagging.ModifyUsedByForTag":      tagsAndLibraries,
	"ContentLibrary.AddLibraryItem":                    tagsAndLibraries,
	"ContentLibrary.AddSubscription":                   tagsAndLibraries,
	"ContentLibrary.CheckInTemplate":                   tagsAndLibraries,
	"ContentLibrary.CheckOutTemplate":                  tagsAndLibraries,
	"ContentLibrary.DeleteCertFromTrustStore":          tagsAndLibraries,
	"ContentLibrary.DeleteLibraryItem":                 tagsAndLibraries,
	"ContentLibrary.DeleteLocalLibrary":                tagsAndLibraries,
	"ContentLibrary.DeleteSubscribedLibrary":           tagsAndLibraries,
	"ContentLibrary.DeleteSubscription":                tagsAndLibraries,
	"ContentLibrary.DownloadSession":                   tagsAndLibraries,
	"ContentLibrary.EvictLibraryItem":                  tagsAndLibraries,
	"ContentLibrary.EvictSubscribedLibrary":            tagsAndLibraries,
	"ContentLibrary.PublishLibrary":                    tagsAndLibraries,
	"ContentLibrary.PublishLibraryItem":                tagsAndLibraries,
	"ContentLibrary.ReadStorage":                       tagsAndLibraries,
	"ContentLibrary.SyncLibrary":                       tagsAndLibraries,
	"ContentLibrary.SyncLibraryItem":                   tagsAndLibraries,
	"ContentLibrary.UpdateLibrary":                     tagsAndLibraries,
	"ContentLibrary.UpdateLibraryItem":                 tagsAndLibraries,
	"ContentLibrary.UpdateLocalLibrary":                tagsAndLibraries,
	"ContentLibrary.UpdateSession":                     tagsAndLibraries,
	"ContentLibrary.UpdateSubscribedLibrary":           tagsAndLibraries,
	"ContentLibrary.UpdateSubscription":                tagsAndLibraries,
}

// JudgedOn returns where a question about a privilege on e is decided. That is e,
// unless it is a privilege of tags or libraries: then it is the global level, or
// what lies under it.
func JudgedOn(privilege string, e *entity.Entity) *entity.Entity {
	if place := globalPrivileges[privilege]; place != nil {
		return place
	}
	return e
}

// GlobalNote is a sentence for whoever asks about a privilege of tags or libraries
// on an inventory object. It is empty for any other privilege.
func GlobalNote(privilege string) string {
	if globalPrivileges[privilege] == nil {
		return ""
	}
	note := privilege + " is judged at the global level, not in the inventory"
	if privilege == attachTag {
		note += " (first-class disks aside, whose tags take it on the root folder)"
	}
	return note + "."
}

// NotGlobal is the outcome of a permission in the inventory, where only a global one counts.
const NotGlobal authz.Outcome = "not-global"

// misplaced returns a permission in the inventory that was probably meant to give
// one of the privileges on e, which it cannot reach. It prefers the root folder's.
func misplaced(subject *authz.Subject, e *entity.Entity, privileges ...string) (found authz.Permission, ok bool) {
	if !authz.IsGlobal(e) {
		return found, false
	}
	for p := range subject.Permissions() {
		isMeant := func(id string) bool {
			return subject.State().Role(p.Role).Has(id) && (p.Entity == entity.RootKey || globalPrivileges[id] != nil)
		}
		if p.Entity != authz.Global && (!ok || p.Entity < found.Entity) && slices.ContainsFunc(privileges, isMeant) {
			found, ok = p, true
		}
	}
	return found, ok
}

// where names an entity in a sentence.
func where(state *authz.State, e *entity.Entity) string {
	switch {
	case e == tagsAndLibraries:
		return e.Name
	case authz.IsUnderGlobal(e):
		return e.Name + " (under global)"
	}
	return state.Location(e.Key)
}
