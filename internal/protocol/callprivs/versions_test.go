package callprivs_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/callprivs"
)

func TestNoCheckAsksForWhatTheVersionLacks(t *testing.T) {
	for version, want := range map[authz.APIVersion]string{"": "Datastore.ConfigIOManagement", "7.0": "Datastore.Config", "8.0": "Datastore.ConfigIOManagement"} {
		state, err := authz.NewState().Edit(func(tx *authz.Tx) error { return tx.SetAPIVersion(version) })
		if err != nil {
			t.Fatal(err)
		}
		rule := []string{"System.Read", "Datastore.ConfigIOManagement"}
		needs, err := callprivs.InVersion(state, []authz.Need{{Privileges: rule}})
		if err != nil || !slices.Equal(needs[0].Privileges, []string{"System.Read", want}) || rule[1] != "Datastore.ConfigIOManagement" {
			t.Errorf("%q: the rule %v needs %v, %v", version, rule, needs, err)
		}
		_, err = callprivs.InVersion(state, []authz.Need{{Privileges: []string{"Zone.Manage"}}})
		if refused := err != nil && strings.Contains(err.Error(), "vSphere 7.0 has neither"); refused != (version == "7.0") {
			t.Errorf("%q: zones give %v", version, err)
		}
	}
}
