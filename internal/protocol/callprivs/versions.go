package callprivs

import (
	"fmt"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// predecessors has what guarded a call before it got a privilege of its own.
var predecessors = map[string]string{"Datastore.ConfigIOManagement": "Datastore.Config"}

// InVersion words needs in the privileges of a state's API version. What rests on a
// privilege that the version lacks came with that privilege, and is not supported.
func InVersion(state *authz.State, needs []authz.Need) ([]authz.Need, error) {
	if state.APIVersion() == "" {
		return needs, nil
	}
	needs = slices.Clone(needs)
	for i, need := range needs {
		for j, id := range need.Privileges {
			if state.IsPrivilege(id) {
				continue
			}
			older, had := predecessors[id]
			if !had {
				return nil, wire.NotSupported(fmt.Sprintf("vSphere %s has neither this operation nor its privilege %s", state.APIVersion(), id))
			}
			needs[i].Privileges = slices.Clone(needs[i].Privileges)
			needs[i].Privileges[j] = older
		}
	}
	return needs, nil
}
