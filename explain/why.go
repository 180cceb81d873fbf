// Package explain puts the engine's decisions into words: why a user may or may
// not do something, who may, and what differs between two states.
//
// It decides nothing itself. Its results are plain data, with names in place of
// keys, and marshal to the JSON that the command line prints.
package explain

import (
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/grantplan"
	"github.com/vauthz/vauthz/internal/naming"
)

// Answer says whether a user holds a privilege on an entity, and why.
type Answer struct {
	User      string `json:"user"`
	Privilege string `json:"privilege"`
	// Label is the privilege's in the vSphere Client, if that is known.
	Label   string `json:"label,omitempty"`
	Entity  string `json:"entity"`
	Allowed bool   `json:"allowed"`
	// Note says so if the answer is that of the global level although Entity is in the inventory.
	Note string `json:"note,omitempty"`
	// Reason is the whole answer in one line.
	Reason string  `json:"reason"`
	Chains []Chain `json:"chains"`
	// Elsewhere has permissions that look as if they should count, and do not.
	Elsewhere []Finding `json:"elsewhere,omitempty"`
	// Fix is the smallest grant that would turn a denial round.
	Fix *Fix `json:"fix,omitempty"`
}

// Chain is one line of inheritance, from the entity up to the global permissions.
type Chain struct {
	Through string `json:"through"` // "folder", "pool", or "global" for the global level and what lies under it
	Steps   []Step `json:"steps"`
}

// Step is one place on a Chain.
type Step struct {
	Entity   string    `json:"entity"` // a path, or "global"
	Findings []Finding `json:"findings,omitempty"`
}

// Permission is a permission, by names.
type Permission struct {
	Entity    string `json:"entity"`
	Principal string `json:"principal"`
	Group     bool   `json:"group"`
	Role      string `json:"role"`
	Propagate bool   `json:"propagate"`
	// Implied marks the global permission that the built-in administrator and its group count as holding.
	Implied bool `json:"implied,omitempty"`
}

// Finding is what became of a permission of the user's, or of one of its groups.
type Finding struct {
	Permission
	Outcome authz.Outcome `json:"outcome"`
	// HasPrivilege says whether the role has the privilege asked about.
	HasPrivilege bool `json:"hasPrivilege"`
	// Note is the outcome in words.
	Note string `json:"note"`
}

// OffChain is the outcome of a permission on a VM's clustered host, or on a port group's switch.
const OffChain authz.Outcome = "off-chain"

// Fix is a permission for the user, with a role of these privileges.
type Fix struct {
	Entity    string `json:"entity"`
	Propagate bool   `json:"propagate"`
	// Privileges has the one asked about, and those that the user would otherwise lose there.
	Privileges []string `json:"privileges"`
	Notes      []string `json:"notes,omitempty"`
}

// Why answers for a user and an entity's path, unique name or id, or "global". The privilege
// may be an id in any case, or a label. A privilege of tags or libraries
// is decided where JudgedOn says. A name that the state lacks is an error.
func Why(state *authz.State, user, privilege, path string) (*Answer, error) {
	account, err := naming.User(state, user)
	if err != nil {
		return nil, err
	}
	subject := state.SubjectByKey(account.Key)
	privilege, e, err := resolve(state, privilege, path)
	if err != nil {
		return nil, err
	}
	a := For(subject, privilege, JudgedOn(privilege, e))
	if !authz.IsGlobal(e) {
		a.Entity, a.Note = state.Location(e.Key), GlobalNote(privilege)
	}
	return a, nil
}

// For is Why for a subject and exactly this entity of its state. With no privilege
// it explains the roles, and Allowed says whether the entity is visible.
func For(subject *authz.Subject, privilege string, e *entity.Entity) *Answer {
	state, evidence := subject.State(), subject.Explain(e)
	if privilege == "" {
		privilege = authz.SystemView
	}
	a := &Answer{
		User: subject.Account().Principal.Name, Privilege: privilege, Label: naming.LabelOf(privilege).String(), Entity: state.Location(e.Key),
		Allowed: slices.Contains(evidence.Privileges, privilege),
	}
	a.Reason = reason(subject, e, evidence, a.Allowed, privilege)
	for i, steps := range evidence.Chains {
		chain := Chain{Through: "pool"}
		if authz.IsGlobal(e) {
			chain.Through = globalPath
		} else if i == 0 {
			chain.Through = "folder"
		}
		for _, s := range steps {
			step := Step{Entity: state.Location(s.Entity)}
			for _, f := range s.Findings {
				step.Findings = append(step.Findings, finding(state, f, privilege))
			}
			chain.Steps = append(chain.Steps, step)
		}
		a.Chains = append(a.Chains, chain)
	}
	for _, key := range []entity.Key{e.Host, e.Switch} {
		for _, p := range state.PermissionsOn(key) {
			if subject.In(state.Account(p.Principal).Key) {
				a.Elsewhere = append(a.Elsewhere, finding(state, authz.Finding{Permission: p, Outcome: OffChain}, privilege))
			}
		}
	}
	if a.Allowed {
		return a
	}
	if p, found := misplaced(subject, e, privilege); found {
		a.Elsewhere = append(a.Elsewhere, finding(state, authz.Finding{Permission: p, Outcome: NotGlobal}, privilege))
	}
	a.Fix = fix(subject, privilege, e)
	return a
}

var outcomeNotes = map[authz.Outcome]string{
	authz.Won:            "wins",
	authz.Overridden:     "is overridden by a nearer permission",
	authz.ReplacedByUser: "gives way to the user's own permission there",
	authz.NotPropagated:  "does not propagate",
	authz.OnSwitch:       "is on a distributed switch, where permissions grant nothing",
	OffChain:             "is on neither chain: hosts and switches pass nothing on",
	NotGlobal:            "must be a global permission: tags and libraries inherit nothing from the inventory",
}

func finding(state *authz.State, f authz.Finding, privilege string) Finding {
	return Finding{named(state, f.Permission), f.Outcome, state.Role(f.Permission.Role).Has(privilege), outcomeNotes[f.Outcome]}
}

func named(state *authz.State, p authz.Permission) Permission {
	return Permission{state.Location(p.Entity), p.Principal.Name, p.Principal.Group, state.Role(p.Role).Name, p.Propagate, state.IsImplied(p)}
}

// fix is nil where no grant would be accepted, as when it would replace the last administrator's.
func fix(subject *authz.Subject, privilege string, e *entity.Entity) *Fix {
	state := subject.State()
	p, err := grantplan.Make(state, subject.Account().Principal, []grantplan.Want{{Entity: e, Privilege: privilege}})
	if err != nil || len(p.Grants) != 1 {
		return nil
	}
	g := p.Grants[0]
	f := &Fix{Entity: state.Location(g.Entity.Key), Propagate: g.Propagate, Privileges: g.Privileges(), Notes: g.Widening}
	if p.OverridesAdmin {
		f.Notes = append(f.Notes, "The user is Admin on the root folder, so this needs allowAdminOverride.")
	}
	return f
}

func resolve(state *authz.State, privilege, path string) (id string, e *entity.Entity, err error) {
	if id, err = naming.Privilege(state, privilege); err == nil {
		e, err = naming.Entity(state, path)
	}
	return id, e, err
}
