package vauthz_test

import (
	"context"
	"fmt"
	"log"
	"sync/atomic"
	"time"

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

// A change reaches a session that is already open.
func ExampleServer_Apply() {
	ctx := context.Background()
	srv, err := vauthz.New(vauthz.WithLab(`
users: [{name: alice}]
permissions: [{entity: /DC0, user: alice, role: ReadOnly}]
`))
	if err != nil {
		log.Fatal(err)
	}
	defer srv.Close()
	alice, err := srv.Login(ctx, "alice")
	if err != nil {
		log.Panic(err)
	}
	ref, _ := srv.Lookup("/DC0/vm/DC0_H0_VM0")
	vm := object.NewVirtualMachine(alice.Client, ref)

	_, err = vm.PowerOff(ctx)
	fmt.Println("denied:", fault.Is(err, &types.NoPermission{}))

	if err := srv.Apply("permissions: [{entity: /DC0, user: alice, role: VirtualMachineUser}]"); err != nil {
		log.Panic(err)
	}
	_, err = vm.PowerOff(ctx)
	fmt.Println("then:", err)
	// Output:
	// denied: true
	// then: <nil>
}

// A session ends after 30 idle minutes, and a test need not wait for them.
func ExampleWithClock() {
	ctx := context.Background()
	var skipped atomic.Int64
	srv, err := vauthz.New(vauthz.WithClock(func() time.Time { return time.Now().Add(time.Duration(skipped.Load())) }))
	if err != nil {
		log.Fatal(err)
	}
	defer srv.Close()
	admin, err := srv.Login(ctx, "administrator")
	if err != nil {
		log.Panic(err)
	}

	skipped.Add(int64(time.Hour))
	_, err = object.NewRootFolder(admin.Client).CreateFolder(ctx, "late")
	fmt.Println("logged out:", fault.Is(err, &types.NotAuthenticated{}))
	// Output: logged out: true
}
