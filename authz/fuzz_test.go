package authz_test

import (
	"testing"

	"github.com/vauthz/vauthz/authz"
)

func FuzzPrincipal(f *testing.F) {
	for _, seed := range []string{"alice", "Bob@example.com", `CORP\carol`, `a\b\c`, "a@b@c", `\`, "@", "e\u0301@ß", "\xff", ""} {
		f.Add(seed)
	}
	state := authz.NewState()
	f.Fuzz(func(t *testing.T, name string) {
		user, engine := authz.User(name), authz.NewEngine(state, nil)
		if again := authz.User(user.Name); again != user {
			t.Fatalf("%q is read as %q, and that as %q", name, user.Name, again.Name)
		}
		if engine.Update(func(tx *authz.Tx) error { return tx.AddAccount(authz.Principal{Name: name}) }) != nil {
			return
		}
		account := engine.State().Account(authz.Principal{Name: name})
		if account == nil || engine.State().Account(account.Principal) != account || engine.State().Account(user) != account {
			t.Fatalf("the new user %q is not found by each of its names", name)
		}
	})
}
