package compare

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// Report is what a comparison says about vauthz's rules. It has no name from the site.
type Report struct {
	APIVersion           string  `json:"apiVersion"`
	Build                string  `json:"build"`
	Privileges           int     `json:"privileges"`
	DifferingSystemRoles int     `json:"differingSystemRoles"`
	All                  Tally   `json:"all"`
	AssumedRules         []Tally `json:"assumedRules"`
}

// Tally counts the answers, one for each user and entity, that a rule had a part in.
type Tally struct {
	Rule      string `json:"rule,omitempty"`
	Agreed    int    `json:"agreed"`
	Disagreed int    `json:"disagreed"`
}

func (t *Tally) add(agreed bool) {
	if agreed {
		t.Agreed++
	} else {
		t.Disagreed++
	}
}

var number = regexp.MustCompile(`^[\d.]{0,20}`)

func newReport(about types.AboutInfo, privileges int) Report {
	r := Report{APIVersion: number.FindString(about.ApiVersion), Build: number.FindString(about.Build), Privileges: privileges}
	for _, rule := range assumedRules {
		r.AssumedRules = append(r.AssumedRules, Tally{Rule: rule.text})
	}
	return r
}

func (r *Report) add(o observation, agreed bool) {
	r.All.add(agreed)
	for i, rule := range assumedRules {
		if rule.decides(o) {
			r.AssumedRules[i].add(agreed)
		}
	}
}

// String returns the report as text to paste.
func (r Report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "API %s, build %s; %d privileges; %d system roles differ\n", r.APIVersion, cmp.Or(r.Build, "unknown"), r.Privileges, r.DifferingSystemRoles)
	fmt.Fprintf(&b, "Answers: %d agreed, %d disagreed\nAssumed rules:\n", r.All.Agreed, r.All.Disagreed)
	for _, t := range r.AssumedRules {
		outcome := "not exercised"
		if t.Agreed+t.Disagreed > 0 {
			outcome = fmt.Sprintf("%d agreed, %d disagreed", t.Agreed, t.Disagreed)
		}
		fmt.Fprintf(&b, "  %s: %s\n", t.Rule, outcome)
	}
	return b.String()
}

// An observation is vauthz's decision for one user and entity.
type observation struct {
	subject  *authz.Subject
	entity   *entity.Entity
	evidence *authz.Explanation
}

func (o observation) tree() *entity.Tree { return o.subject.State().Tree() }

func (o observation) anyStep(match func([]authz.Finding) bool) bool {
	return slices.ContainsFunc(o.evidence.Chains, func(chain authz.Chain) bool {
		return slices.ContainsFunc(chain, func(step authz.Step) bool { return match(step.Findings) })
	})
}

// wouldGainFrom reports whether inheriting from another entity would change the answer.
func (o observation) wouldGainFrom(key entity.Key) bool {
	other := o.tree().Get(key)
	return other != nil && len(o.subject.State().PermissionsOn(o.entity.Key)) == 0 && len(without(o.subject.Inherited(other), o.evidence.Privileges)) > 0
}

func isWinningNoAccess(f authz.Finding) bool {
	return f.Outcome == authz.Won && f.Permission.Role == authz.NoAccess
}

// assumedRules are those of docs/rules.md that a comparison can exercise.
var assumedRules = []struct {
	text    string
	decides func(observation) bool
}{
	{"NoAccess takes nothing from another group's role", func(o observation) bool {
		return o.anyStep(func(findings []authz.Finding) bool {
			return slices.ContainsFunc(findings, isWinningNoAccess) &&
				slices.ContainsFunc(findings, func(f authz.Finding) bool { return f.Outcome == authz.Won && !isWinningNoAccess(f) })
		})
	}},
	{"Descendants pass over a permission that does not propagate", func(o observation) bool {
		return len(o.evidence.Winners()) > 0 && slices.ContainsFunc(o.evidence.Chains, func(chain authz.Chain) bool {
			nearest := slices.IndexFunc(chain, func(step authz.Step) bool { return len(step.Findings) > 0 })
			return nearest >= 0 && !slices.ContainsFunc(chain[nearest].Findings, func(f authz.Finding) bool { return f.Outcome != authz.NotPropagated })
		})
	}},
	{"A vApp inherits from its folder and its pool", func(o observation) bool {
		return o.entity.Kind == entity.VirtualApp && len(o.evidence.Winners()) > 0
	}},
	{"A VM in a vApp inherits through the vApp", func(o observation) bool {
		return o.entity.Kind == entity.VirtualMachine && o.tree().Get(o.entity.Parent).Kind == entity.VirtualApp && len(o.evidence.Winners()) > 0
	}},
	{"A VM inherits nothing from a clustered host", func(o observation) bool { return !o.entity.Template && o.wouldGainFrom(o.entity.Host) }},
	{"A template inherits from its folder only", func(o observation) bool { return o.entity.Template && o.wouldGainFrom(o.entity.Host) }},
	{"An ancestor of the visible gets View in spite of NoAccess", func(o observation) bool {
		return o.evidence.RevealedBy != nil && o.anyStep(func(findings []authz.Finding) bool { return slices.ContainsFunc(findings, isWinningNoAccess) })
	}},
	{"A VM does not reveal its pool", func(o observation) bool {
		if o.entity.Kind != entity.ResourcePool || len(o.evidence.Privileges) > 0 {
			return false
		}
		for member := range o.tree().Referrers(o.entity) {
			if o.subject.Can(member, authz.SystemView) {
				return true
			}
		}
		return false
	}},
	{"A vApp reveals its folder and its pool", func(o observation) bool {
		return o.evidence.RevealedBy != nil && o.evidence.RevealedBy.Kind == entity.VirtualApp
	}},
	{"An unknown user holds nothing", func(o observation) bool { return o.subject.Account() == nil }},
}
