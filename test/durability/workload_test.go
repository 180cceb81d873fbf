package durability

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
)

// facts describe a state, one record to a line, by names alone.
type facts map[string]bool

func (f facts) note(format string, args ...any) {
	f[strings.ReplaceAll(fmt.Sprintf(format, args...), `VSPHERE.LOCAL\`, "")] = true
}

func factsOf(s *authz.State) facts {
	f, tree := facts{}, s.Tree()
	for e := range tree.Subtree(tree.Root()) {
		if parent := tree.Get(e.Parent); parent != nil {
			f.note("%s in %s", e.Name, parent.Name)
		}
		if pool := tree.Get(e.Pool); pool != nil {
			f.note("%s draws on %s", e.Name, pool.Name)
		}
		if e.PoweredOn {
			f.note("%s is on", e.Name)
		}
	}
	for _, r := range s.Roles() {
		f.note("role %s %v", r.Name, slices.DeleteFunc(slices.Clone(r.Privileges), authz.IsSystemPrivilege))
		if r.Summary != r.Name {
			f.note("role %s is described as %q", r.Name, r.Summary)
		}
	}
	for _, a := range s.Accounts() {
		f.note("account %s (%s) password=%t", a.Principal.Name, a.FullName, a.Password != authz.Password{})
		for _, group := range a.Groups {
			f.note("%s member of %s", a.Principal.Name, s.AccountByKey(group).Principal.Name)
		}
	}
	for _, p := range s.Permissions() {
		if p.Entity == authz.Global {
			f.note("%s has %s globally, propagate=%t", p.Principal.Name, s.Role(p.Role).Name, p.Propagate)
		} else {
			f.note("%s has %s on %s", p.Principal.Name, s.Role(p.Role).Name, tree.Get(p.Entity).Name)
		}
	}
	return f
}

// A step is one write, with the facts that it adds (+) and removes (-).
// Most change several records, so that half a change would show. In a name, $
// stands for the writer and its lap; ? is whether the writer sets passwords.
type step struct {
	call   func(*writer) error
	effect string
}

var permissionLap = []step{
	{func(w *writer) error { return w.createFolder("top", vmFolder) }, "+$top in vm"},
	{func(w *writer) error { return w.createFolder("a", w.folders[w.name("top")]) }, "+$a in $top"},
	{func(w *writer) error { return w.createFolder("b", w.folders[w.name("top")]) }, "+$b in $top"},
	{func(w *writer) error { return w.createFolder("kept", vmFolder) }, "+$kept in vm"},
	{func(w *writer) error { return w.addRole("r", "Alarm.Create") }, "+role $r [Alarm.Create]"},
	{func(w *writer) error { return w.addRole("s", "Alarm.Edit") }, "+role $s [Alarm.Edit]"},
	{func(w *writer) error {
		spec := &types.HostAccountSpec{Id: w.name("user"), Password: w.password(), Description: "new"}
		return errorOf(methods.CreateUser(w.ctx, w, &types.CreateUser{This: w.accounts(), User: spec}))
	}, "+account $user (new) password=?"},
	{func(w *writer) error {
		return errorOf(methods.CreateGroup(w.ctx, w, &types.CreateGroup{This: w.accounts(), Group: &types.HostAccountSpec{Id: w.name("group")}}))
	}, "+account $group () password=false"},
	{func(w *writer) error {
		return errorOf(methods.AssignUserToGroup(w.ctx, w, &types.AssignUserToGroup{This: w.accounts(), User: w.name("user"), Group: w.name("group")}))
	}, "+$user member of $group"},
	{func(w *writer) error {
		spec := &types.HostAccountSpec{Id: w.name("user"), Description: "old"}
		return errorOf(methods.UpdateUser(w.ctx, w, &types.UpdateUser{This: w.accounts(), User: spec}))
	}, "-account $user (new) password=?; +account $user (old) password=?"},
	{func(w *writer) error { return w.auth.SetEntityPermissions(w.ctx, w.ref("a"), w.both("r")) },
		"+$user has $r on $a; +$group has $r on $a"},
	{func(w *writer) error { return w.auth.SetEntityPermissions(w.ctx, w.ref("b"), w.both("r")) },
		"+$user has $r on $b; +$group has $r on $b"},
	{func(w *writer) error { return w.resetPermissions(w.ctx, w.ref("b"), w.both("s")[:1]) },
		"-$user has $r on $b; -$group has $r on $b; +$user has $s on $b"},
	{func(w *writer) error {
		return errorOf(methods.MergePermissions(w.ctx, w, &types.MergePermissions{This: w.auth.Reference(), SrcRoleId: w.role("r"), DstRoleId: w.role("s")}))
	}, "-$user has $r on $a; -$group has $r on $a; +$user has $s on $a; +$group has $s on $a"},
	{func(w *writer) error { return w.auth.RemoveEntityPermission(w.ctx, w.ref("a"), w.name("group"), true) },
		"-$group has $s on $a"},
	{func(w *writer) error {
		return w.auth.UpdateRole(w.ctx, w.role("r"), w.name("q"), []string{"Alarm.Delete"})
	},
		"-role $r [Alarm.Create]; +role $q [Alarm.Delete]"},
	{func(w *writer) error { return w.auth.RemoveRole(w.ctx, w.role("s"), false) },
		"-role $s [Alarm.Edit]; -$user has $s on $a; -$user has $s on $b"},
	{func(w *writer) error { return errorOf(w.folder(w.ref("kept")).MoveInto(w.ctx, w.refs("a", "b"))) },
		"-$a in $top; -$b in $top; +$a in $kept; +$b in $kept"},
	{func(w *writer) error { return errorOf(w.folder(w.ref("a")).Rename(w.ctx, w.name("c"))) }, "-$a in $kept; +$c in $kept"},
	{func(w *writer) error { return errorOf(w.folder(w.ref("top")).MoveInto(w.ctx, w.refs("a", "b"))) },
		"-$c in $kept; -$b in $kept; +$c in $top; +$b in $top"},
	{func(w *writer) error { return w.auth.SetEntityPermissions(w.ctx, w.ref("b"), w.both("r")) },
		"+$user has $q on $b; +$group has $q on $b"},
	{func(w *writer) error { return errorOf(w.folder(w.ref("top")).Destroy(w.ctx)) },
		"-$top in vm; -$c in $top; -$b in $top; -$user has $q on $b; -$group has $q on $b"},
	{func(w *writer) error { return w.auth.SetEntityPermissions(w.ctx, w.ref("kept"), w.both("r")) },
		"+$user has $q on $kept; +$group has $q on $kept"},
	{func(w *writer) error {
		return errorOf(methods.RemoveGroup(w.ctx, w, &types.RemoveGroup{This: w.accounts(), GroupName: w.name("group")}))
	}, "-account $group () password=false; -$user member of $group; -$group has $q on $kept"},
	{func(w *writer) error {
		return errorOf(methods.RemoveUser(w.ctx, w, &types.RemoveUser{This: w.accounts(), UserName: w.name("user")}))
	}, "-account $user (old) password=?; -$user has $q on $kept"},
	// The folder $kept stays, so that no two moments of a writer look alike.
	{func(w *writer) error { return w.auth.RemoveRole(w.ctx, w.role("r"), true) }, "-role $q [Alarm.Delete]"},
}

func errorOf[T any](_ T, err error) error { return err }

// A writer runs lap after lap on names of its own, and knows what must be true of them.
type writer struct {
	client
	apis    *roleAPIs
	web     *webSessions
	ctx     context.Context
	lap     []step
	prefix  string
	laps    int // that are finished
	at      int // the next step
	want    facts
	folders map[string]types.ManagedObjectReference // by first name, as are roles
	roles   map[string]int32
}

func newWriter(ctx context.Context, number int, lap []step) *writer {
	return &writer{
		ctx: ctx, lap: lap, prefix: fmt.Sprintf("w%d-", number), want: facts{},
		folders: map[string]types.ManagedObjectReference{}, roles: map[string]int32{},
	}
}

func (w *writer) name(short string) string {
	return fmt.Sprintf("%s%d-%s", w.prefix, w.laps, short)
}

func (w *writer) expand(text string) string { return strings.ReplaceAll(text, "$", w.name("")) }

// password is empty for all writers but one, or most kills would find the server hashing.
func (w *writer) password() string {
	if w.prefix == "w0-" {
		return "secret"
	}
	return ""
}

func (w *writer) next() step                                    { return w.lap[w.at] }
func (w *writer) ref(short string) types.ManagedObjectReference { return w.folders[w.name(short)] }
func (w *writer) role(short string) int32                       { return w.roles[w.name(short)] }
func (w *writer) accounts() types.ManagedObjectReference        { return *w.ServiceContent.AccountManager }

func (w *writer) refs(a, b string) []types.ManagedObjectReference {
	return []types.ManagedObjectReference{w.ref(a), w.ref(b)}
}

// both gives a role to the user and to the group.
func (w *writer) both(role string) []types.Permission {
	return append(grant(w.name("user"), w.role(role)), types.Permission{Principal: w.name("group"), Group: true, RoleId: w.role(role)})
}

func (w *writer) createFolder(short string, parent types.ManagedObjectReference) error {
	folder, err := w.folder(parent).CreateFolder(w.ctx, w.name(short))
	if err == nil {
		w.folders[w.name(short)] = folder.Reference()
	}
	return err
}

func (w *writer) addRole(short, privilege string) error {
	id, err := w.auth.AddRole(w.ctx, w.name(short), []string{privilege})
	if err == nil {
		w.roles[w.name(short)] = id
	}
	return err
}

// afterNext returns what is true once the next step is made.
func (w *writer) afterNext() facts {
	f := maps.Clone(w.want)
	effect := strings.ReplaceAll(w.expand(w.next().effect), "?", strconv.FormatBool(w.password() != ""))
	for change := range strings.SplitSeq(effect, "; ") {
		if change[0] == '+' {
			f[change[1:]] = true
		} else {
			delete(f, change[1:])
		}
	}
	return f
}

func (w *writer) advance() {
	w.want = w.afterNext()
	if w.at++; w.at == len(w.lap) {
		w.laps, w.at = w.laps+1, 0
	}
}

// take moves the writer's facts out of all.
func (w *writer) take(all facts) facts {
	own := facts{}
	for fact := range all {
		if strings.Contains(fact, w.prefix) {
			own[fact] = true
			delete(all, fact)
		}
	}
	return own
}

// learnIDs finds the id that a lost reply would have told. Those that were told
// are not looked up, so that an id that changed fails a later step.
func (w *writer) learnIDs(s *authz.State) {
	tree := s.Tree()
	for e := range tree.Subtree(tree.Root()) {
		if _, known := w.folders[e.Name]; !known && strings.HasPrefix(e.Name, w.prefix) {
			w.folders[e.Name] = types.ManagedObjectReference{Type: "Folder", Value: e.ID}
		}
	}
	for _, r := range s.Roles() {
		if _, known := w.roles[r.Name]; !known && strings.HasPrefix(r.Name, w.prefix) {
			w.roles[r.Name] = int32(r.ID)
		}
	}
}
