package lab_test

import (
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/lab"
)

func TestDemoMeetsItsExpectations(t *testing.T) {
	demo := lab.Demo()
	s, err := demo.Build()
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range demo.Expect {
		for want, privileges := range map[bool][]string{true: e.Can, false: e.Cannot} {
			for _, id := range privileges {
				if got := s.Subject(authz.User(e.User)).Can(s.Tree().Find(e.Entity), id); got != want {
					t.Errorf("%s: %s holds %s: %t", e.Position, e.User, id, got)
				}
			}
		}
	}
	for _, user := range []string{"administrator@vsphere.local", "alice", "bob", "carol", `EXAMPLE.COM\dave`} {
		if s.Authenticate(user, lab.DefaultPassword) == nil {
			t.Errorf("%s cannot log in", user)
		}
	}
}
