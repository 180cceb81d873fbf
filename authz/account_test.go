package authz_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/authz"
)

func TestPrincipalSpellings(t *testing.T) {
	const local, corp = `VSPHERE.LOCAL\Alice`, `CORP.TEST\alice`
	state := edit(t, authz.NewState(), func(tx *authz.Tx) {
		must(t, errors.Join(tx.AddAccount(authz.User("Alice")), tx.AddAccount(authz.User("alice@corp.test"))))
	})
	for spelling, want := range map[string]string{
		"alice": local, "ALICE@vsphere.local": local, `vSphere.Local\aLiCe`: local,
		"Alice@Corp.Test": corp, `corp.test\ALICE`: corp,
		"alice@corp": "", "alice@": "", `\alice`: "", "": "",
	} {
		got := ""
		if a := state.Account(authz.Principal{Name: spelling}); a != nil {
			got = a.Principal.Name
		}
		if got != want {
			t.Errorf("%q is %q, want %q", spelling, got, want)
		}
	}
	if state.Account(authz.Group("alice")) != nil {
		t.Error("a user is found as a group")
	}
}

func TestUnfitAccountNames(t *testing.T) {
	edit(t, authz.NewState(), func(tx *authz.Tx) {
		for _, name := range []string{"", " ", "@corp", "alice@", `CORP\`, "a\nb", "a\xff", strings.Repeat("é", 256)} {
			if err := tx.AddAccount(authz.Principal{Name: name}); !errors.Is(err, authz.ErrInvalidName) {
				t.Errorf("%q gives %v, want ErrInvalidName", name, err)
			}
		}
	})
}

func TestAuthenticate(t *testing.T) {
	state := edit(t, authz.NewState(), func(tx *authz.Tx) {
		must(t, errors.Join(tx.AddAccount(alice), tx.SetPassword("alice", authz.NewFixturePassword("secret"))))
	})
	for _, c := range []struct {
		name, password string
		want           bool
	}{
		{"ALICE@vsphere.local", "secret", true},
		{"alice", "Secret", false},
		{"alice", "", false},
		{"bob", "secret", false},
		{authz.Administrator, "", false}, // who has no password yet
		{authz.Administrators, "", false},
	} {
		if got := state.Authenticate(c.name, c.password) != nil; got != c.want {
			t.Errorf("Authenticate(%q, %q) succeeds: %t, want %t", c.name, c.password, got, c.want)
		}
	}
}

func TestPasswordsAreSalted(t *testing.T) {
	if a, b := authz.NewFixturePassword("secret"), authz.NewFixturePassword("secret"); a.Hash == b.Hash {
		t.Error("one secret gives the same hash twice")
	}
	if p := authz.NewPassword("secret"); p.Rounds < 100_000 || !p.Matches("secret") {
		t.Errorf("NewPassword takes %d rounds, or does not match its secret", p.Rounds)
	}
}
