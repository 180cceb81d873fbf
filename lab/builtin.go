package lab

import (
	"cmp"
	_ "embed"
	"sync"

	"github.com/vauthz/vauthz/authz"
)

// DefaultPassword is the password of the demo lab's users, and the one that
// Build gives Administrator unless the lab sets another.
const DefaultPassword = "vauthz"

var (
	//go:embed demo.yaml
	demoFile []byte
	//go:embed default-tree.yaml
	defaultTreeFile []byte
)

// Demo returns a new copy of the demo lab: a few users, groups, roles and
// permissions on the default tree.
func Demo() *Lab { return must(Parse("demo.yaml", demoFile)) }

// States are immutable, so every Build can start from one of these two.
var (
	bareState = sync.OnceValue(func() *authz.State {
		administrator := Lab{Users: []User{{Name: authz.Administrator, Password: DefaultPassword}}}
		return must(authz.NewState().Edit(administrator.Apply))
	})
	defaultState = sync.OnceValue(func() *authz.State {
		return withSimulatorFolderIDs(must(bareState().Edit(must(Parse("default-tree.yaml", defaultTreeFile)).Apply)))
	})
)

// withSimulatorFolderIDs gives the default datacenter's four folders vcsim's ids.
func withSimulatorFolderIDs(s *authz.State) *authz.State {
	ids := map[string]string{"vm": "group-2", "host": "group-3", "datastore": "group-4", "network": "group-5"}
	records := authz.Records{Settings: s.Settings(), Permissions: s.Permissions()}
	for e := range s.Tree().All() {
		renumbered := *e
		renumbered.ID = cmp.Or(ids[e.Name], e.ID)
		records.Entities = append(records.Entities, renumbered)
	}
	for _, a := range s.Accounts() {
		records.Accounts = append(records.Accounts, *a)
	}
	for _, role := range s.Roles() {
		if !role.System {
			records.Roles = append(records.Roles, *role)
		}
	}
	return must(authz.Load(records))
}

// must is for the labs that are part of the program.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
