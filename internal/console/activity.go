package console

import (
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/internal/activity"
	"github.com/vauthz/vauthz/lab"
)

const (
	maxRows         = 100 // of denials, and of the other checks
	othersForAdmins = "Other users' activity is for those with the Admin role on the root folder."
)

type activityView struct {
	User            string   // empty for everyone
	Users           []option // none if there are too many
	OnlySelf        bool
	Downloads       []download
	Denied, Allowed []checkRow
	Check           *checkView
}

type download struct{ User, Link string }

type checkRow struct {
	Time         time.Time
	User, Action string
	Verdict      badge
	Privilege    string
	Where        place
	More         int // privileges besides the first
	Link         string
	Selected     bool
}

type checkView struct {
	checkRow
	Needs   []needView
	Omitted int
	Why     *whyView // nil if the entity is hidden
	Now     string   // the address of the same question in the current state
}

type needView struct {
	Privilege string
	Where     place
	Link      string
	Selected  bool
}

func (c *Console) showActivity(v *visit) error {
	name := strings.TrimSpace(v.param("user"))
	user, err := v.viewer.user(name, v.viewer.isAdministrator, othersForAdmins)
	if err != nil {
		return err
	}
	view := activityView{OnlySelf: !v.viewer.isAdministrator()}
	entries := c.checks.Entries()
	if view.OnlySelf || name != "" {
		view.User = lab.Spell(user.Account().Principal)
		view.offer(user.Account().Principal) // its denials count even when they have left the log
		entries = slices.DeleteFunc(entries, func(e activity.Entry) bool { return !sameAccount(e.Subject.Account(), user.Account()) })
	}
	if !view.OnlySelf && v.part() == "" {
		view.Users = userOptions(v.viewer.State(), view.User)
	}
	selected, _ := strconv.ParseUint(v.param("check"), 10, 64) // zero is no check's number
	if v.part() != "detail" {
		for _, e := range entries {
			view.add(v.viewer, e, e.Number == selected)
		}
	}
	if v.param("check") != "" && v.part() != "list" {
		at := slices.IndexFunc(entries, func(e activity.Entry) bool { return e.Number == selected })
		if at < 0 {
			return refuse(http.StatusNotFound, "That check is no longer kept, or is not yours to see.")
		}
		need, _ := strconv.Atoi(v.param("need")) // anything else gives the first
		view.Check = view.open(v.viewer, entries[at], need)
	}
	return render(v, http.StatusOK, activityPage, "Activity", view)
}

func (view *activityView) add(v *viewer, e activity.Entry, selected bool) {
	rows := &view.Allowed
	if account := e.Subject.Account(); len(e.Missing) > 0 {
		if rows = &view.Denied; sameAccount(account, v.State().AccountByKey(account.Key)) {
			view.offer(account.Principal)
		}
	}
	if len(*rows) < maxRows {
		row := view.row(v, e)
		row.Selected = selected
		*rows = append(*rows, row)
	}
}

func (view *activityView) offer(user authz.Principal) {
	if d := (download{user.Name, address("activity/lab", params{"user": lab.Spell(user)})}); !slices.Contains(view.Downloads, d) {
		view.Downloads = append(view.Downloads, d)
	}
}

// singly returns the decisive needs of a check, with one privilege in each.
func singly(e activity.Entry) (needs []authz.Need) {
	for _, need := range e.Decisive() {
		for i := range need.Privileges {
			needs = append(needs, authz.Need{Entity: need.Entity, Privileges: need.Privileges[i : i+1]})
		}
	}
	return needs
}

func (view *activityView) link(e activity.Entry, need int) string {
	p := params{"user": view.User, "check": strconv.FormatUint(e.Number, 10)}
	if need > 0 {
		p["need"] = strconv.Itoa(need)
	}
	return address("activity", p)
}

func (view *activityView) row(v *viewer, e activity.Entry) checkRow {
	row := checkRow{
		Time: e.Time, User: e.Subject.Account().Principal.Name, Action: e.Action,
		Verdict: verdict(len(e.Missing) == 0), Link: view.link(e, 0),
	}
	if e.Waived {
		row.Verdict = waived
	}
	if needs := singly(e); len(needs) > 0 {
		row.Privilege, row.More = needs[0].Privileges[0], len(needs)-1+e.Omitted
		row.Where = v.sightOf(e.Subject.State()).place(needs[0].Entity)
	}
	return row
}

// open explains one need of a check, in the state in which it was judged.
func (view *activityView) open(v *viewer, e activity.Entry, chosen int) *checkView {
	check, needs := &checkView{checkRow: view.row(v, e), Omitted: e.Omitted}, singly(e)
	if chosen < 0 || chosen >= len(needs) {
		chosen = 0
	}
	for i, need := range needs {
		q := question{sight: v.sightOf(e.Subject.State()), subject: e.Subject, privilege: need.Privileges[0]}
		check.Needs = append(check.Needs, needView{q.privilege, q.place(need.Entity), view.link(e, i), i == chosen})
		if i == chosen && q.sees(need.Entity) {
			check.Why, check.Now = q.why(need.Entity), q.linkNow(need.Entity)
		}
	}
	return check
}

// linkNow is the address of the same question in the current state, if the tree can ask it.
func (q question) linkNow(e *entity.Entity) string {
	asked := e
	if authz.IsGlobal(e) {
		asked = authz.GlobalLevel()
	} else if !q.Can(e, authz.SystemView) {
		return ""
	}
	if judged := explain.JudgedOn(q.privilege, asked); judged.Key != e.Key || judged.Parent != e.Parent {
		return ""
	}
	return q.link(asked.ID)
}

// downloadLab sends what the user would still lack, in the current state, for the calls that were denied.
func (c *Console) downloadLab(v *visit) error {
	user, err := v.viewer.user(v.param("user"), v.viewer.isAdministrator, othersForAdmins)
	if err != nil {
		return err
	}
	write := c.lacks.VisibleLab
	if v.viewer.isAdministrator() {
		write = c.lacks.Lab
	}
	principal := user.Account().Principal
	l, err := write(user.State(), principal.Name)
	if err != nil {
		return refuse(http.StatusConflict, "No grant can give %s what was missing: %v", principal.Name, err)
	}
	v.w.Header().Set("Content-Type", "application/yaml")
	v.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": principal.Login() + "-least-privilege.yaml"}))
	_, _ = v.w.Write(l.Marshal()) // a client that has gone needs no answer
	return nil
}
