package authz

import (
	"slices"

	"github.com/vauthz/vauthz/entity"
)

// A decision works out what one subject holds on one entity. Every answer that
// vauthz gives comes from this traversal, so no two can disagree.
type decision struct {
	subject *Subject
	entity  *entity.Entity
	held    privilegeSet // from permissions alone; see grants
	// evidence, if set, is filled in, and the walk goes on past the winners to
	// show what they beat.
	evidence *Explanation
}

func (d *decision) run(e *entity.Entity) {
	tree := d.subject.state.tree
	if e == nil {
		return
	}
	if e.Key == Global {
		d.entity = e
		d.climb(nil, !IsUnderGlobal(e), false)
		return
	}
	// The caller's copy may come from an earlier state.
	if d.entity = tree.Get(e.Key); d.entity == nil || d.entity.ID != e.ID {
		d.entity = nil
		return
	}
	d.climb(tree.Owner(d.entity), true, false)
}

// climb follows one chain from e to above the root until some permission
// applies, and starts another wherever it passes an entity that has a pool.
// The chains add up. own says that e is the entity being judged, and decided
// that a nearer permission has won already. A nil e is the global level.
func (d *decision) climb(e *entity.Entity, own, decided bool) {
	tree := d.subject.state.tree
	chain, grants := d.evidence.startChain(), d.subject.knownGrants()
	for ; e != nil; e, own = tree.Get(e.Parent), false {
		if d.evidence.addStep(chain, e.Key); grants.mayHave(e.Key) {
			decided = d.weigh(chain, e.Key, own, decided, own && e.Kind.IsSwitch()) || decided
		}
		if decided && d.evidence == nil {
			return
		}
		if e.Pool != 0 {
			d.climb(tree.Get(e.Pool), false, decided)
		}
	}
	d.evidence.addStep(chain, Global)
	d.weigh(chain, Global, own, decided, false)
}

// weigh takes in the subject's permissions on one entity, and reports whether any won.
func (d *decision) weigh(chain int, on entity.Key, own, decided, inert bool) (won bool) {
	sub := d.subject
	rules := sub.state.rulesOn(on)
	if len(rules) == 0 && !IsGlobal(d.entity) {
		return false
	}
	var room [16]rule
	mine := sub.rulesAmong(rules, room[:0])
	if IsGlobal(d.entity) {
		mine = sub.impliedRules(mine)
	}
	userApplies := slices.ContainsFunc(mine, func(r rule) bool { return r.account == sub.user && (own || r.propagate) })
	for _, r := range mine {
		outcome := Won
		switch {
		case inert:
			outcome = OnSwitch
		case !own && !r.propagate:
			outcome = NotPropagated
		case decided:
			outcome = Overridden
		case userApplies && r.account != sub.user:
			outcome = ReplacedByUser
		default:
			won = true
			d.held.addAll(&sub.state.Role(r.role).set)
		}
		if d.evidence != nil {
			d.evidence.addFinding(chain, Finding{sub.state.permission(on, r), outcome})
		}
	}
	return won
}

// grants is the verdict on one privilege. Beyond what permissions give, the
// ancestors of anything visible get the View role.
func (d *decision) grants(bit int) bool {
	return d.held.has(bit) || bit <= viewBit && d.entity != nil && d.entity.Key != Global && d.subject.reveals(d.entity)
}

func (d *decision) privileges() []string {
	held := d.held
	if d.grants(viewBit) {
		held.add(anonymousBit)
		held.add(viewBit)
	}
	return d.subject.state.catalog.ids(&held)
}
