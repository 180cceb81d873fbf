package vauthz_test

import (
	"context"
	"fmt"
	"log"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/authz"
)

// In a test, use Start and Client, which need no error handling.
func Example() {
	ctx := context.Background()
	srv, err := vauthz.New(vauthz.WithLab(`
users: [{name: alice}]
permissions: [{entity: /DC0, user: alice, role: ReadOnly}]
`))
	if err != nil {
		log.Fatal(err)
	}
	defer srv.Close()

	alice, err := srv.Login(ctx, "alice@vsphere.local")
	if err != nil {
		log.Panic(err)
	}
	_, err = object.NewAuthorizationManager(alice.Client).AddRole(ctx, "mine", nil)

	var denied *types.NoPermission
	if _, ok := fault.As(err, &denied); ok {
		fmt.Println("alice lacks", denied.PrivilegeId, "on", denied.Object)
	}
	// Output: alice lacks Authorization.ModifyRoles on Folder:group-d1
}

func ExampleServer_Restore() {
	srv, err := vauthz.New(vauthz.WithLab("users: [{name: alice}]"))
	if err != nil {
		log.Fatal(err)
	}
	defer srv.Close()
	aliceReads := func() bool {
		state := srv.State()
		return state.Subject(authz.User("alice")).Can(state.Tree().Find("/DC0/vm"), authz.SystemRead)
	}

	snapshot := srv.State()
	if err := srv.Apply("permissions: [{entity: /DC0, user: alice, role: ReadOnly}]"); err != nil {
		log.Panic(err)
	}
	fmt.Println("granted:", aliceReads())

	if err := srv.Restore(snapshot); err != nil {
		log.Panic(err)
	}
	fmt.Println("restored:", aliceReads())
	// Output:
	// granted: true
	// restored: false
}

func ExampleServer_LeastPrivilege() {
	ctx := context.Background()
	srv, err := vauthz.New(vauthz.WithLab("users: [{name: ci}]"), vauthz.WithRecording())
	if err != nil {
		log.Fatal(err)
	}
	defer srv.Close()

	ci, err := srv.Login(ctx, "ci")
	if err != nil {
		log.Panic(err)
	}
	vm, _ := srv.Lookup("/DC0/vm/DC0_H0_VM0")
	if _, err := object.NewVirtualMachine(ci.Client, vm).PowerOff(ctx); err != nil {
		log.Panic(err)
	}

	needed, err := srv.LeastPrivilege("ci")
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(needed.Roles[0].Privileges, "on", needed.Permissions[0].Entity)
	// Output: [VirtualMachine.Interact.PowerOff] on /DC0/vm/DC0_H0_VM0
}
