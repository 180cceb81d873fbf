package explain

import (
	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// Holder is a user or group that holds a privilege. For a group, that means a
// member with no other group and no permissions of its own.
type Holder struct {
	Principal string `json:"principal"`
	Group     bool   `json:"group"`
	// Through are the permissions responsible. There are none where sight is only
	// implied, by a visible descendant.
	Through []Permission `json:"through"`
}

// WhoCan lists who holds a privilege on the entity at a path, or on "global", in
// order of domain and name. Like Why, it follows JudgedOn.
func WhoCan(state *authz.State, privilege, path string) ([]Holder, error) {
	privilege, e, err := resolve(state, privilege, path)
	if err != nil {
		return nil, err
	}
	return Holders(state, privilege, JudgedOn(privilege, e)), nil
}

// Holders is WhoCan for exactly this entity of the state.
func Holders(state *authz.State, privilege string, e *entity.Entity) []Holder {
	holders := []Holder{}
	for _, account := range state.Accounts() {
		subject := state.SubjectByKey(account.Key)
		if !subject.Can(e, privilege) {
			continue
		}
		h := Holder{Principal: account.Principal.Name, Group: account.Principal.Group, Through: []Permission{}}
		for _, p := range subject.Explain(e).Winners() {
			if state.Role(p.Role).Has(privilege) {
				h.Through = append(h.Through, named(state, p))
			}
		}
		holders = append(holders, h)
	}
	return holders
}
