package authz_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// The nearest permission wins, even a group's over the user's own.
func Example() {
	alice, interns := authz.User("alice"), authz.Group("interns")
	state, err := authz.NewState().Edit(func(tx *authz.Tx) error {
		dc, err := tx.AddEntity(entity.Entity{Kind: entity.Datacenter, Name: "DC0", Parent: entity.RootKey})
		if err != nil {
			return err
		}
		vm, err := tx.AddEntity(entity.Entity{Kind: entity.VirtualMachine, Name: "web", Parent: tx.Tree().Child(dc, "vm").Key})
		if err != nil {
			return err
		}
		return errors.Join(
			tx.AddAccount(alice),
			tx.AddAccount(interns),
			tx.JoinGroup(alice, "interns"),
			tx.SetPermission(authz.Permission{Entity: dc.Key, Principal: alice, Role: authz.Admin, Propagate: true}),
			tx.SetPermission(authz.Permission{Entity: vm.Key, Principal: interns, Role: authz.ReadOnly}),
		)
	})
	if err != nil {
		log.Fatal(err)
	}

	subject, web := state.Subject(alice), state.Tree().Find("/DC0/vm/web")
	fmt.Println(subject.Require(authz.Need{Entity: web, Privileges: []string{"VirtualMachine.Interact.PowerOn"}}))
	for _, step := range subject.Explain(web).Chains[0] {
		for _, f := range step.Findings {
			fmt.Printf("%s: %s for %s on %s\n", f.Outcome, state.Role(f.Permission.Role).Name, f.Permission.Principal, state.Location(step.Entity))
		}
	}
	// Output:
	// missing VirtualMachine.Interact.PowerOn on web
	// won: ReadOnly for group VSPHERE.LOCAL\interns on /DC0/vm/web
	// overridden: Admin for user VSPHERE.LOCAL\alice on /DC0
}
