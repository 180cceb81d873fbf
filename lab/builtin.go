package lab

import (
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
		return must(bareState().Edit(must(Parse("default-tree.yaml", defaultTreeFile)).Apply))
	})
)

// must is for the labs that are part of the program.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
