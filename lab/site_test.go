package lab_test

import (
	"strings"
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/lab"
)

func applyInTurn(texts ...string) (*authz.State, error) {
	state := authz.NewState()
	for _, text := range texts {
		l, err := lab.Parse("site.yaml", []byte(text))
		if err != nil {
			return nil, err
		}
		if state, err = state.Edit(l.Apply); err != nil {
			return nil, err
		}
	}
	return state, nil
}

func TestBadVersionsAndDomainsAreNamed(t *testing.T) {
	const corp = "domains: [{name: corp.example.com, alias: CORP}]\n"
	for want, texts := range map[string][]string{
		`site.yaml:1: unknown API version "6.7"; give 7.0, 8.0 or 9.0`:                       {"apiVersion: 6.7"},
		`site.yaml:2: unknown privilege "Zone.Manage": it is in vSphere 8.0, but not in 7.0`: {"apiVersion: 7.0\nroles: [{name: r, privileges: [Zone.Manage]}]"},
		`it is in vSphere 7.0, but not in 9.0`:                                               {"roles: [{name: r, privileges: [DVSwitch.Ipfix]}]"},
		`the entry has no "alias"`:                                                           {"domains: [{name: a}]"},
		"cannot be its own alias":                                                            {"domains: [{name: a, alias: A}]"},
		"takes no alias":                                                                     {"domains: [{name: vsphere.local, alias: SSO}]"},
		"is not the name of a domain":                                                        {"domains: [{name: '@corp.example.com', alias: CORP}]"},
		"has the alias CORP already":                                                         {corp, "domains: [{name: corp.example.com, alias: OTHER}]"},
		"so it cannot have one":                                                              {corp, "domains: [{name: corp, alias: C}]"},
		"so it cannot be one":                                                                {corp, "domains: [{name: c, alias: corp.example.com}]"},
		"is already on line 3":                                                               {corp + "users:\n- {name: ann@corp.example.com}\n- {name: CORP\\ann}"},
		"would be one account":                                                               {"users: [{name: ann@corp.example.com}, {name: CORP\\ann}]", corp},
	} {
		if _, err := applyInTurn(texts...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", texts, err, want)
		}
	}
}

func TestVersionAndAliasesSurviveAnExport(t *testing.T) {
	state, err := applyInTurn(
		"privileges: [Addon.Use]\nusers: [{name: ann@corp.example.com}]\npermissions: [{entity: /, user: ann@corp.example.com, role: Admin}]",
		"apiVersion: 7.0\ndomains: [{name: corp.example.com, alias: CORP}]")
	if err == nil {
		state, err = applyInTurn(string(lab.FromState(state).Marshal()))
	}
	if err != nil {
		t.Fatal(err)
	}
	ann, root := state.Subject(authz.User("ann@corp.example.com")), state.Tree().Root()
	if ann.Account().Principal.Name != `CORP\ann` || state.APIVersion() != authz.VSphere7 || len(ann.Privileges(root)) != 431+1 || !ann.Can(root, "Addon.Use") {
		t.Errorf("%s has %d privileges in %q", ann.Account().Principal, len(ann.Privileges(root)), state.APIVersion())
	}
}
