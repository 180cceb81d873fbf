package needs

import (
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
)

// argumentRules completes the table for methods whose needs depend on their
// arguments, or reach beyond the objects that the call names.
var argumentRules = map[string]func(*survey, types.AnyType){
	"RetrieveUserGroups": anyOneEntity("Authorization.ModifyPermissions"),

	"Destroy_Task":              destroy,
	"Rename_Task":               rename,
	"UnregisterVM":              alsoOnParent("VirtualMachine.Inventory.Unregister"),
	"UnregisterAndDestroy_Task": unregisterAndDestroy,

	"MoveIntoFolder_Task":  with(moveIntoFolder),
	"MoveIntoResourcePool": with(moveIntoPool),
	"MoveInto_Task":        with(func(s *survey, r *types.MoveInto_Task) { s.leaveCompute(r.Host...) }),
	"MoveHostInto_Task":    with(func(s *survey, r *types.MoveHostInto_Task) { s.leaveCompute(r.Host) }),

	"CreateVM_Task":      with(createVM),
	"CreateChildVM_Task": with(createChildVM),

	"SearchDatastore_Task": with(func(s *survey, r *types.SearchDatastore_Task) {
		s.onDatastorePath(r.DatastorePath, "Datastore.Browse", s.this)
	}),
}

// with adapts a rule to the type of its request.
func with[Request any](rule func(*survey, *Request)) func(*survey, types.AnyType) {
	return func(s *survey, request types.AnyType) { rule(s, request.(*Request)) }
}

// anyOneEntity needs a privilege wherever the caller has it, and failing that on the root.
func anyOneEntity(privilege string) func(*survey, types.AnyType) {
	return func(s *survey, _ types.AnyType) {
		where := s.site.Subject().Somewhere(privilege)
		if where == nil {
			where = s.tree.Root()
		}
		s.need(where, privilege)
	}
}

func alsoOnParent(privilege string) func(*survey, types.AnyType) {
	return func(s *survey, _ types.AnyType) { s.needWithParent(s.this, privilege) }
}

func (s *survey) needWithParent(e *entity.Entity, privileges ...string) {
	if e != nil {
		s.need(e, privileges...)
		s.need(s.tree.Get(e.Parent), privileges...)
	}
}

// needAdmin is for what vCenter publishes no privilege for.
func (s *survey) needAdmin(e *entity.Entity) { s.need(e, adminPrivileges(s.site)...) }
