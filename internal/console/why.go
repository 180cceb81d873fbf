package console

import (
	"cmp"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/lab"
)

const maxHolders = 50

// A whyView is an explain.Answer, less what the viewer may not see.
type whyView struct {
	place
	standing
	Unit            string
	User, Privilege string
	Verdict         badge  // if there is a privilege
	Reason          string // for an entity that is only visible, which no chain explains
	Note            string // for a question about the inventory that is answered at the global level
	Held            []string
	Chains          []chainView
	Elsewhere       []findingView
	Fix             *explain.Fix
	Others          *othersView
}

type chainView struct {
	Through string
	Steps   []stepView // from the top down, as permissions flow
}

type stepView struct {
	place
	Link     string
	Findings []findingView
	Wins     bool
	Repeated bool // its findings are on the first chain
}

type findingView struct {
	explain.Finding
	Where    place
	Wins     bool
	RoleLink string
	// Asked says that HasPrivilege is about a privilege that the viewer chose.
	Asked bool
}

func (q question) why(e *entity.Entity) *whyView {
	answer, evidence := explain.For(q.subject, q.privilege, e), q.subject.Explain(e)
	view := &whyView{
		place: q.place(e), standing: standingOf(q.state, e, evidence), Unit: q.unitOf(e),
		User: answer.User, Privilege: q.privilege, Held: evidence.Privileges, Elsewhere: q.findings(answer.Elsewhere, e),
	}
	// The reason and the fix are sentences with paths in them, so they are shown whole or not at all.
	seesAll := q.seesPath(answer.Entity) && (evidence.RevealedBy == nil || q.seesPath(q.state.Location(evidence.RevealedBy.Key)))
	for _, chain := range answer.Chains {
		drawn := chainView{Through: chain.Through}
		for _, step := range slices.Backward(chain.Steps) {
			seesAll = seesAll && (len(step.Findings) == 0 || q.seesPath(step.Entity))
			if s := q.step(step, e); s.place != globalPlace || len(s.Findings) > 0 || authz.IsGlobal(e) {
				drawn.Steps = append(drawn.Steps, s)
			}
		}
		if authz.IsUnderGlobal(e) {
			drawn.Steps = append(drawn.Steps, stepView{place: view.place})
		}
		if len(view.Chains) > 0 { // a pool's chain leads to the entity too
			end := q.step(answer.Chains[0].Steps[0], e)
			end.Findings, end.Repeated = nil, len(end.Findings) > 0
			drawn.Steps = append(drawn.Steps, end)
		}
		view.Chains = append(view.Chains, drawn)
	}
	if seesAll && view.Origin == onlyVisible {
		view.Reason = explain.For(q.subject, authz.SystemView, e).Reason
	}
	if q.privilege != "" {
		if view.Verdict = verdict(answer.Allowed); seesAll && answer.Fix != nil && q.seesPath(answer.Fix.Entity) {
			view.Fix = answer.Fix
		}
	}
	return view
}

func (q question) step(step explain.Step, e *entity.Entity) stepView {
	s := stepView{place: q.placeAt(step.Entity), Findings: q.findings(step.Findings, e)}
	if s.Wins = slices.ContainsFunc(s.Findings, func(f findingView) bool { return f.Wins }); s.place == globalPlace || q.State().Tree().ByID(s.ID) != nil {
		q.search = ""
		s.Link = q.link(s.ID)
	}
	return s
}

func (q question) findings(all []explain.Finding, e *entity.Entity) (shown []findingView) {
	for _, f := range all {
		if q.seesPermission(f.Permission, e) {
			shown = append(shown, findingView{f, q.placeAt(f.Entity), f.Outcome == authz.Won, roleLink(f.Role), q.privilege != ""})
		}
	}
	return shown
}

// othersView lists who else holds the privilege or, if none was chosen, can read the entity.
type othersView struct {
	Privilege string
	Holders   []holderView
	Unseen    int
	// WithoutMembers says that only those whom a permission names are listed.
	WithoutMembers bool
}

type holderView struct {
	Name    string
	Group   bool
	Link    string
	Through []grantView
}

// A grantView is a permission in a list.
type grantView struct {
	explain.Permission
	Where place
	Link  string
	Own   bool // the holder's own, and not a group's
}

func (q question) others(e *entity.Entity) *othersView {
	view := &othersView{Privilege: q.privilege, WithoutMembers: !q.readsDirectory()}
	for _, h := range explain.Holders(q.state, cmp.Or(q.privilege, authz.SystemRead), e) {
		principal := authz.Principal{Name: h.Principal, Group: h.Group}
		if principal == q.subject.Account().Principal {
			continue
		}
		holder := holderView{Name: h.Principal, Group: h.Group}
		for _, p := range h.Through {
			own := principal == authz.Principal{Name: p.Principal, Group: p.Group}
			if (own || !view.WithoutMembers) && q.seesPermission(p, e) {
				holder.Through = append(holder.Through, grantView{p, q.placeAt(p.Entity), roleLink(p.Role), own})
			}
		}
		if !h.Group && !view.WithoutMembers {
			holder.Link = address("", params{"user": lab.Spell(principal), "privilege": q.privilege, "entity": cmp.Or(e.ID, globalPlace.ID)})
		}
		if !view.WithoutMembers || len(holder.Through) > 0 {
			view.Holders = append(view.Holders, holder)
		}
	}
	view.Holders, view.Unseen = cut(view.Holders, maxHolders)
	return view
}
