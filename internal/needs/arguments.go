package needs

import (
	"github.com/vmware/govmomi/vim25/types"
)

// argumentRules completes the table for methods whose needs depend on their arguments.
var argumentRules = map[string]func(*survey, types.AnyType){
	"RetrieveUserGroups": anyOneEntity("Authorization.ModifyPermissions"),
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
