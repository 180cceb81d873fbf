package readiness

import (
	"fmt"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/internal/grantplan"
)

// Question asks whether a user is ready for a profile.
type Question struct {
	Profile Profile
	State   *authz.State
	User    authz.Principal // who has an account in State
	// Objects are those that the product will use.
	Objects []*entity.Entity
	// Ask, if set, gives an endpoint's own verdicts, of which State is the import.
	Ask func([]*entity.Entity) (map[*entity.Entity][]string, error)
	// GlobalsUnknown says that State may have global permissions on the root folder.
	GlobalsUnknown bool
}

// Status is the outcome of a finding.
type Status string

// The statuses. Missing and Excess fail the check.
const (
	Held      Status = "held"
	Missing   Status = "missing"
	Optional  Status = "optional" // missing, and needed only on a condition
	Excess    Status = "excess"   // held, and forbidden
	Unchecked Status = "unchecked"
)

// Finding is about privileges that have one outcome in one place.
type Finding struct {
	Entity string `json:"entity"` // a path, or "global"
	// Below says that it is about what lies, or will lie, below the entity.
	Below      bool     `json:"below,omitempty"`
	Status     Status   `json:"status"`
	When       string   `json:"when,omitempty"`
	Privileges []string `json:"privileges"`
	Reason     string   `json:"reason,omitempty"`

	unexplained bool // the endpoint's verdict is not that of its import
}

// Fails reports whether the finding makes the account unready.
func (f Finding) Fails() bool { return f.Status == Missing || f.Status == Excess }

// Answer says whether an account is ready, and if not what mends that.
type Answer struct {
	User     string        `json:"user"`
	Profile  Profile       `json:"profile"`
	Ready    bool          `json:"ready"`
	Findings []Finding     `json:"findings"`
	Fixes    []explain.Fix `json:"fixes,omitempty"`
	// Unplaced are the rows for which no object was given.
	Unplaced []Row    `json:"unplaced,omitempty"`
	Notes    []string `json:"notes,omitempty"`
}

// Check answers the question.
func (q Question) Check() (*Answer, error) {
	l, err := layOut(q.State, q.Profile, q.Objects)
	if err != nil {
		return nil, err
	}
	j := judge{Question: q, subject: q.State.Subject(q.User), probes: map[*entity.Entity]*entity.Entity{}}
	if err := j.askAbout(l.demands); err != nil {
		return nil, err
	}
	a := &Answer{User: j.subject.Account().Principal.Name, Profile: q.Profile, Findings: []Finding{}, Unplaced: l.unplaced, Notes: l.notes}
	var wants []grantplan.Want
	for _, d := range l.demands {
		status := j.status(d)
		a.add(j, d, status)
		if d.when == "" && !d.forbidden && status != Unchecked {
			d.Held = status == Held
			wants = append(wants, d.Want)
		}
	}
	a.Ready = !slices.ContainsFunc(a.Findings, Finding.Fails)
	a.Fixes, err = j.fixes(wants)
	return a, err
}

func (a *Answer) add(j judge, d demand, status Status) {
	place := j.State.Location(d.Entity.Key)
	unexplained := status != Held && j.ours(d.Want) != (status == Excess)
	i := slices.IndexFunc(a.Findings, func(f Finding) bool {
		return f.Entity == place && f.Below == d.Below && f.Status == status && f.When == d.when && f.unexplained == unexplained
	})
	if i < 0 {
		i, a.Findings = len(a.Findings), append(a.Findings, Finding{Entity: place, Below: d.Below, Status: status, When: d.when, Reason: j.reason(d, status, unexplained), unexplained: unexplained})
	}
	if !slices.Contains(a.Findings[i].Privileges, d.Privilege) {
		a.Findings[i].Privileges = append(a.Findings[i].Privileges, d.Privilege)
	}
}

type judge struct {
	Question
	subject *authz.Subject
	theirs  map[*entity.Entity][]string
	// probes has, for a container, an entity below it that only inherits from it.
	probes map[*entity.Entity]*entity.Entity
}

func (j *judge) askAbout(demands []demand) (err error) {
	if j.Ask == nil {
		return nil
	}
	var entities []*entity.Entity
	for _, d := range demands {
		e := d.Entity
		if _, found := j.probes[e]; d.Below && !found {
			j.probes[e] = j.probeBelow(e)
		}
		if d.Below {
			e = j.probes[e]
		}
		if e != nil && !authz.IsGlobal(e) && !slices.Contains(entities, e) {
			entities = append(entities, e)
		}
	}
	j.theirs, err = j.Ask(entities)
	return err
}

func (j judge) probeBelow(container *entity.Entity) *entity.Entity {
	tree := j.State.Tree()
	for child := range tree.Children(container) {
		if tree.Owner(child) != child {
			if probe := j.probeBelow(child); probe != nil {
				return probe
			}
		} else if child.Pool == 0 && len(j.State.PermissionsOn(child.Key)) == 0 {
			return child
		}
	}
	return nil
}

// ours is vauthz's verdict.
func (j judge) ours(w grantplan.Want) bool {
	if w.Below {
		return slices.Contains(j.subject.Inherited(w.Entity), w.Privilege)
	}
	return j.subject.Can(w.Entity, w.Privilege)
}

func (j judge) status(d demand) Status {
	held := j.ours(d.Want)
	switch onIt := slices.Contains(j.theirs[d.Entity], d.Privilege); {
	case authz.IsGlobal(d.Entity) && j.GlobalsUnknown:
		return Unchecked
	case j.Ask == nil || authz.IsGlobal(d.Entity):
	case !d.Below:
		held = onIt
	case j.probes[d.Entity] != nil:
		held = slices.Contains(j.theirs[j.probes[d.Entity]], d.Privilege)
	case onIt != j.subject.Can(d.Entity, d.Privilege): // the import lacks a permission
		return Unchecked
	}
	switch {
	case held != d.forbidden:
		return Held
	case d.forbidden:
		return Excess
	case d.when != "":
		return Optional
	}
	return Missing
}

func (j judge) reason(d demand, status Status, unexplained bool) string {
	switch {
	case status == Held:
		return ""
	case status == Unchecked && authz.IsGlobal(d.Entity):
		return "these count only in a global permission, and the endpoint's global permissions could not be read"
	case status == Unchecked:
		return "nothing lies below it to ask about, and the permissions that could be read do not explain the endpoint's answer"
	case unexplained:
		return "the endpoint says so, though the permissions and groups that could be read say otherwise"
	case d.Below && j.subject.Can(d.Entity, d.Privilege):
		return fmt.Sprintf("it is held on %s, but in a way that does not propagate", j.State.Location(d.Entity.Key))
	}
	return explain.For(j.subject, d.Privilege, d.Entity).Reason
}

// fixes also has a grant for each place where only the endpoint denies something.
func (j judge) fixes(wants []grantplan.Want) (fixes []explain.Fix, _ error) {
	plan, err := grantplan.Make(j.State, j.User, wants)
	if err != nil {
		return nil, err
	}
	for _, g := range plan.Grants {
		fixes = append(fixes, explain.Fix{Entity: j.State.Location(g.Entity.Key), Propagate: g.Propagate, Privileges: g.Privileges(), Notes: g.Widening})
	}
	for _, w := range wants {
		if w.Held || !j.ours(w) {
			continue
		}
		place := j.State.Location(j.State.Tree().Owner(w.Entity).Key)
		i := slices.IndexFunc(fixes, func(f explain.Fix) bool { return f.Entity == place })
		if i < 0 {
			i, fixes = len(fixes), append(fixes, explain.Fix{Entity: place, Privileges: slices.Clone(j.theirs[w.Entity])})
		}
		fixes[i].Propagate = fixes[i].Propagate || w.Below
		fixes[i].Privileges = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(append(fixes[i].Privileges, w.Privilege)))), authz.IsSystemPrivilege)
	}
	return fixes, nil
}
