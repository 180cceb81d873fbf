package roleapi

import (
	"crypto/subtle"
	"strings"

	"github.com/vauthz/vauthz/authz"
)

// UserID identifies a user for life. Grants hold it and not a name, so that they
// do not pass to a namesake. Its user may since have been removed.
type UserID uint32

// User is a user of the lab.
type User struct {
	ID    UserID
	Email string // name@domain, in lower case
	Name  string // the full name, or else the login
}

// Users is the live directory that the vSphere endpoint keeps. Its methods return nil for nobody.
type Users struct {
	State func() *authz.State
	// Passkey, if set, is accepted as the password of every user.
	Passkey string
}

// Administrator returns the built-in administrator, unless it has been removed.
func (u Users) Administrator() *User { return u.Find(authz.Administrator) }

// Find returns the user with this name, in any spelling.
func (u Users) Find(name string) *User {
	return userOf(u.State().Account(authz.Principal{Name: name}))
}

// Get returns the user with this id.
func (u Users) Get(id UserID) *User { return userOf(u.State().AccountByKey(authz.AccountKey(id))) }

// All returns every user, in order of domain and name.
func (u Users) All() []*User {
	var users []*User
	for _, account := range u.State().Accounts() {
		if user := userOf(account); user != nil {
			users = append(users, user)
		}
	}
	return users
}

// Spellings yields the names that a mistyped one may have meant: each address and,
// in the default domain, the bare login.
func (u Users) Spellings(yield func(string) bool) {
	for _, user := range u.All() {
		login, isDefault := strings.CutSuffix(user.Email, "@"+strings.ToLower(authz.DefaultDomain))
		if !yield(user.Email) || isDefault && !yield(login) {
			return
		}
	}
}

// Authenticate returns the user with this name and password.
func (u Users) Authenticate(name, password string) *User {
	if u.Passkey != "" && subtle.ConstantTimeCompare([]byte(password), []byte(u.Passkey)) == 1 {
		return u.Find(name)
	}
	return userOf(u.State().Authenticate(name, password))
}

// InGroup reports whether a user is in the named group, directly or through others.
func (u Users) InGroup(id UserID, group string) bool {
	state := u.State()
	account := state.Account(authz.Principal{Name: group, Group: true})
	return account != nil && state.SubjectByKey(authz.AccountKey(id)).In(account.Key)
}

func userOf(a *authz.Account) *User {
	if a == nil || a.Principal.Group {
		return nil
	}
	user := &User{ID: UserID(a.Key), Email: strings.ToLower(a.Principal.Login() + "@" + a.Principal.Domain()), Name: a.FullName}
	if user.Name == "" {
		user.Name = a.Principal.Login()
	}
	return user
}
