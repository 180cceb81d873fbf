package vcsim_test

import (
	"context"
	"fmt"
	"log"

	"github.com/vmware/govmomi/find"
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
