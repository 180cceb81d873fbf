package vcsim_test

import (
	"context"
	"fmt"
	"log"

	"github.com/vmware/govmomi/find"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/vcsim"
)

// An ordinary simulator test, with one call added. In a test, use Enforce,
// which needs no error handling.
func ExampleAttach() {
	model := simulator.VPX()

	srv, err := vcsim.Attach(model, "alice", vauthz.WithLab(`
users: [{name: alice}]
permissions: [{entity: /DC0, user: alice, role: VirtualMachineUser}]
`))
	if err != nil {
		log.Fatal(err)
	}
	defer srv.Close()

	simulator.Run(func(ctx context.Context, c *vim25.Client) error {
		vm, err := find.NewFinder(c).VirtualMachine(ctx, "DC0_H0_VM0")
		if err != nil {
			return err
		}
		_, err = vm.PowerOff(ctx)
		fmt.Println("power off:", err)
		_, err = vm.CreateSnapshot(ctx, "before", "", false, false)
		fmt.Println("snapshot:", err)
		return nil
	}, model)
	// Output:
	// power off: <nil>
	// snapshot: ServerFaultCode: Permission to perform this operation was denied.
}

// Snapshots need the simulator. Here it has no model, and builds the lab's inventory.
func ExampleSimulate() {
	ctx := context.Background()
	srv, err := vauthz.New(vcsim.Simulate(), vauthz.WithLab(`
users: [{name: alice}]
roles: [{name: snapshots, privileges: [VirtualMachine.State.CreateSnapshot]}]
inventory:
  - {path: /east, type: Datacenter}
  - {path: /east/vm/web, type: VirtualMachine}
permissions: [{entity: /east, user: alice, role: snapshots}]
`))
	if err != nil {
		log.Fatal(err)
	}
	defer srv.Close()
	alice, err := srv.Login(ctx, "alice")
	if err != nil {
		log.Panic(err)
	}
	ref, _ := srv.Lookup("/east/vm/web")
	vm := object.NewVirtualMachine(alice.Client, ref)

	task, err := vm.CreateSnapshot(ctx, "before", "", false, false)
	if err != nil {
		log.Panic(err)
	}
	fmt.Println("snapshot:", task.Wait(ctx))
	_, err = vm.RevertToCurrentSnapshot(ctx, true)
	fmt.Println("revert:", err)
	// Output:
	// snapshot: <nil>
	// revert: ServerFaultCode: Permission to perform this operation was denied.
}
