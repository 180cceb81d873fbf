package authz

import (
	"slices"

	"github.com/vauthz/vauthz/entity"
)

// Explanation is a decision with its evidence.
type Explanation struct {
	Privileges []string // all that is held, in catalogue order
	Roles      []RoleID // where they come from, ascending

	// Chains are the lines of inheritance that were followed. The first starts at
	// the entity's owner (see entity.Tree.Owner) and follows Parent. Each other
	// starts at the pool of a VM or vApp on an earlier one. All end at Global,
	// which is the only step for the global level and what lies under it.
	Chains []Chain

	// RevealedBy is set if no permission makes the entity visible but it has the
	// View role all the same, as an ancestor of this visible one.
	RevealedBy *entity.Entity
}

// Chain lists the places where permissions were looked for, nearest first.
type Chain []Step

// Step is one place on a Chain, with the permissions there that concern the subject.
type Step struct {
	Entity   entity.Key // or Global
	Findings []Finding
}

// Finding is what became of one permission.
type Finding struct {
	Permission Permission
	Outcome    Outcome
}

// Outcome says whether a permission counted, or why not.
type Outcome string

// The outcomes.
const (
	// Won means that its role counts.
	Won Outcome = "won"
	// Overridden means that a nearer permission on the chain won.
	Overridden Outcome = "overridden"
	// ReplacedByUser means that it is a group's, and the user has one of its own there.
	ReplacedByUser Outcome = "replaced-by-user"
	// NotPropagated means that it lies on an ancestor and does not propagate.
	NotPropagated Outcome = "not-propagated"
	// OnSwitch means that it lies on a distributed switch, where permissions grant nothing.
	OnSwitch Outcome = "on-switch"
)

// Explain decides what the subject holds on e, and says why.
func (sub *Subject) Explain(e *entity.Entity) *Explanation {
	x := new(Explanation)
	d := decision{subject: sub, evidence: x}
	d.run(e)
	x.Privileges = d.privileges()
	if !d.held.has(viewBit) && d.grants(viewBit) {
		x.Roles, x.RevealedBy = []RoleID{View}, sub.revealed()[e.Key]
		return x
	}
	for _, p := range x.Winners() {
		x.Roles = append(x.Roles, p.Role)
	}
	slices.Sort(x.Roles)
	x.Roles = slices.Compact(x.Roles)
	return x
}

// Winners returns the permissions that won, each once, in the order of the chains.
func (x *Explanation) Winners() []Permission {
	var winners []Permission
	for _, chain := range x.Chains {
		for _, step := range chain {
			for _, f := range step.Findings {
				if f.Outcome == Won && !slices.Contains(winners, f.Permission) {
					winners = append(winners, f.Permission)
				}
			}
		}
	}
	return winners
}

// startChain and addStep do nothing on a nil Explanation.
func (x *Explanation) startChain() int {
	if x == nil {
		return 0
	}
	x.Chains = append(x.Chains, nil)
	return len(x.Chains) - 1
}

func (x *Explanation) addStep(chain int, on entity.Key) {
	if x != nil {
		x.Chains[chain] = append(x.Chains[chain], Step{Entity: on})
	}
}

func (x *Explanation) addFinding(chain int, f Finding) {
	step := &x.Chains[chain][len(x.Chains[chain])-1]
	step.Findings = append(step.Findings, f)
}
