package explain_test

import (
	"fmt"
	"log"

	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/lab"
)

func ExampleWhy() {
	state, _ := lab.Demo().Build()
	answer, _ := explain.Why(state, "bob", "Folder.Create", "/DC0/vm")
	fmt.Println(answer.Allowed)
	fmt.Println(answer.Reason)
	// Output:
	// false
	// no Folder.Create on /DC0/vm: not in role ReadOnly of user VSPHERE.LOCAL\bob on /
}

func ExampleWhoCan() {
	state, err := lab.Demo().Build()
	if err != nil {
		log.Fatal(err)
	}
	holders, err := explain.WhoCan(state, "VirtualMachine.Interact.PowerOff", "/DC0/vm/DC0_H0_VM0")
	if err != nil {
		log.Fatal(err)
	}
	for _, h := range holders {
		if !h.Group {
			fmt.Println(h.Principal, "by", h.Through[0])
		}
	}
	// Output:
	// VSPHERE.LOCAL\Administrator by role Admin of user VSPHERE.LOCAL\Administrator on /
	// VSPHERE.LOCAL\alice by role operator of group VSPHERE.LOCAL\ops on /DC0
	// VSPHERE.LOCAL\carol by role operator of group VSPHERE.LOCAL\ops on /DC0
}

func ExampleDiff() {
	before, err := lab.Demo().Build()
	if err != nil {
		log.Fatal(err)
	}
	change, err := lab.Parse("change.yaml", []byte("permissions: [{entity: /DC0/vm/DC0_H0_VM0, user: alice, role: ReadOnly}]"))
	if err != nil {
		log.Fatal(err)
	}
	after, err := before.Edit(change.Apply)
	if err != nil {
		log.Fatal(err)
	}
	for _, difference := range explain.Diff(before, after) {
		fmt.Print(difference)
	}
	// Output:
	// user VSPHERE.LOCAL\alice
	//   /DC0/vm/DC0_H0_VM0
	//     - VirtualMachine.Interact.PowerOff, VirtualMachine.Interact.PowerOn, VirtualMachine.Interact.Reset, VirtualMachine.Interact.Suspend
}
