package authz_test

import (
	"testing"

	"github.com/vauthz/vauthz/authz"
)

func TestAGlobalDecisionAllocatesNothing(t *testing.T) {
	subject, tag := authz.NewState().Subject(authz.User(authz.Administrator)), authz.UnderGlobal("InventoryServiceTag", "1", "a tag")
	if n := testing.AllocsPerRun(200, func() {
		if !subject.Can(tag, "InventoryService.Tagging.EditTag") {
			t.Fatal("the built-in administrator cannot edit a tag")
		}
	}); n != 0 {
		t.Errorf("a decision allocates %v times", n)
	}
}
