package lab_test

import (
	"fmt"
	"log"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/lab"
)

func ExampleRead() {
	l, err := lab.Read("testdata/example.yaml")
	if err != nil {
		log.Fatal(err)
	}
	s, err := l.Build()
	if err != nil {
		log.Fatal(err)
	}
	alice, web := s.Subject(authz.User("alice")), s.Tree().Find("/DC0/vm/prod/web")
	fmt.Println(alice.Can(web, "VirtualMachine.Interact.PowerOn"))
	fmt.Println(alice.Can(web, "VirtualMachine.Inventory.Delete"))
	// Output:
	// true
	// false
}

func ExampleLab_Test() {
	l, err := lab.Parse("lab.yaml", []byte(`users: [{name: alice}]
permissions: [{entity: /DC0, user: alice, role: ReadOnly}]
expect: [{user: alice, entity: /DC0/vm, can: [System.Read, Folder.Create]}]
`))
	if err != nil {
		log.Fatal(err)
	}
	state, err := l.Build()
	if err != nil {
		log.Fatal(err)
	}
	results, err := l.Test(state)
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range results {
		if !r.Passed() {
			fmt.Printf("%s: %s\n", r.Position, r.Answer.Reason)
		}
	}
	// Output: lab.yaml:3: no Folder.Create on /DC0/vm: not in role ReadOnly of user VSPHERE.LOCAL\alice on /DC0
}
