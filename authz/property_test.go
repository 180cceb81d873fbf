package authz_test

import (
	"errors"
	"flag"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/store"
)

// TestMain makes the property test short and repeatable. To search further:
//
//	go test ./authz -run Model -rapid.seed=0 -rapid.checks=1000
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"seed": "1", "checks": "15", "steps": "15", "nofailfile": "true"} {
		if os.Getenv("RAPID_"+strings.ToUpper(name)) == "" {
			if err := flag.Set("rapid."+name, value); err != nil {
				panic(err)
			}
		}
	}
	m.Run()
}

func TestEngineAndDatabaseFollowTheModel(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		w := &world{path: filepath.Join(t.TempDir(), "vauthz.db"), model: newModel()}
		w.open(rt)
		defer func() { must(rt, w.db.Close()) }()
		w.populate(rt)
		rt.Repeat(map[string]func(*rapid.T){"step": w.step, "": w.check})
	})
}

// A world is an engine on a real database, and the model of both.
type world struct {
	path      string
	db        *store.DB
	engine    *authz.Engine
	model     *model
	snapshots []snapshot
}

type snapshot struct {
	state *authz.State
	model *model
}

func must(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (w *world) open(t *rapid.T) {
	db, err := store.Open(w.path, func() (*authz.State, error) { return authz.NewState(), nil })
	must(t, err)
	if w.db = db; w.engine == nil {
		w.engine = authz.NewEngine(w.db.State(), func(s *authz.State) error { return w.db.Save(s) })
	}
}

func (w *world) populate(t *rapid.T) {
	must(t, w.engine.Update(func(tx *authz.Tx) error {
		call{t, tx, w.model, unguarded}.populate()
		return nil
	}))
}

func (w *world) step(t *rapid.T) {
	w.snapshots = append(w.snapshots, snapshot{w.engine.State(), w.model.clone()})
	if oneIn(t, 10, "restore") { // often a state in which the same keys mean other things
		s := pick(t, "snapshot", w.snapshots...)
		must(t, w.engine.Replace(s.state))
		w.model = s.model.clone()
		return
	}
	next, abandon := w.model.clone(), errors.New("abandoned")
	err := w.engine.Update(func(tx *authz.Tx) error {
		c := call{t, tx, next, unguarded}
		if oneIn(t, 3, "guarded") {
			who := pick(t, "caller", next.accounts...)
			tx.Guard(tx.Base().Subject(who).Require)
			c.lacks = next.as(who)
		}
		for range pick(t, "operations", 1, 4, 8, 12) {
			pick(t, "operation", operations...)(c)
		}
		if oneIn(t, 10, "abandon") {
			return abandon
		}
		return nil
	})
	if !errors.Is(err, abandon) {
		must(t, err)
		w.model = next
	}
}

func (w *world) check(t *rapid.T) {
	state := w.engine.State()
	must(t, state.Verify())
	checkContents(t, "memory", state, w.model)
	for _, who := range append(slices.Clip(w.model.accounts), authz.User("nobody")) {
		checkDecisions(t, state.Subject(who), w.model, who)
	}
	for range 4 {
		checkGuest(t, state, w.model.clone())
	}

	must(t, w.db.Close())
	w.open(t)
	reopened := w.db.State()
	checkContents(t, "the database", reopened, w.model)
	if diff := cmp.Diff(state.Settings(), reopened.Settings(), cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("settings (-memory +database):\n%s", diff)
	}
	if diff := cmp.Diff(state.Accounts(), reopened.Accounts()); diff != "" {
		t.Fatalf("accounts (-memory +database):\n%s", diff)
	}
	if oneIn(t, 2, "restart") { // or else the next save compares unrelated states
		must(t, w.engine.Replace(reopened))
	}
}

// checkGuest judges a user with one or two permissions. The others hold so many
// that an ancestor is seldom visible for one reason alone.
func checkGuest(t *rapid.T, state *authz.State, m *model) {
	guest := authz.User("guest")
	state, err := state.Edit(func(tx *authz.Tx) error {
		c := call{t, tx, m, unguarded}
		c.agree(tx.AddAccount(guest), m.addAccount(guest), "add", guest)
		for _, role := range []authz.RoleID{authz.ReadOnly, authz.NoAccess}[:pick(t, "permissions", 1, 2)] {
			p := authz.Permission{Entity: c.anyEntity(), Principal: guest, Role: role, Propagate: !oneIn(t, 4, "local")}
			c.agree(tx.SetPermission(p), m.set(unguarded, p), "set", p)
		}
		return nil
	})
	must(t, err)
	checkDecisions(t, state.Subject(guest), m, guest)
}

func checkContents(t *rapid.T, where string, state *authz.State, m *model) {
	got := model{
		entities: map[entity.Key]entity.Entity{}, memberships: map[membership]bool{}, permissions: map[slot]authz.Permission{},
	}
	tree := state.Tree()
	for e := range tree.Subtree(tree.Root()) {
		got.entities[e.Key] = *e
		if tree.ByID(e.ID) != e || tree.Find(tree.Path(e)) != e {
			t.Fatalf("%s cannot find %s by id and path", where, e.ID)
		}
	}
	for _, a := range state.Accounts() {
		for _, key := range a.Groups {
			got.memberships[membership{a.Principal, state.AccountByKey(key).Principal}] = true
		}
	}
	for _, role := range state.Roles() {
		want := m.roles[role.ID]
		if role.Name != want.name || len(role.Privileges) != len(want.privileges) ||
			slices.ContainsFunc(role.Privileges, func(p string) bool { return !want.privileges[p] }) {
			t.Fatalf("%s has role %d as %s %v, want %v", where, role.ID, role.Name, role.Privileges, want)
		}
		for _, p := range state.PermissionsUsing(role.ID) {
			got.put(p)
		}
	}
	sameMap(t, where, m.entities, got.entities)
	sameMap(t, where, m.memberships, got.memberships)
	sameMap(t, where, m.permissions, got.permissions)
	counts := [...]int{tree.Len(), len(state.Accounts()), len(state.Roles()), len(state.Permissions())}
	if want := [...]int{len(m.entities), len(m.accounts), len(m.roles), len(m.permissions)}; counts != want {
		t.Fatalf("%s has %v entities, accounts, roles and permissions, want %v", where, counts, want)
	}
}

func sameMap[K, V comparable](t *rapid.T, where string, want, got map[K]V) {
	if !maps.Equal(want, got) {
		t.Fatalf("-model +%s:\n%s", where, cmp.Diff(want, got))
	}
}

// checkDecisions holds every query to the model, on every entity, the global level and a tag.
func checkDecisions(t *rapid.T, subject *authz.Subject, m *model, who authz.Principal) {
	tree, verdicts := subject.State().Tree(), m.judge(who)
	var roles []authz.RoleID
	var held []string
	tag := authz.UnderGlobal("InventoryServiceTag", "urn:tag", "a tag")
	for _, e := range slices.AppendSeq([]*entity.Entity{authz.GlobalLevel(), tag}, tree.All()) {
		want, where := verdicts[e.Key], tree.Path(e)
		if e.Key == authz.Global {
			want, where = m.judgeGlobally(who, e == tag), e.Name
		}
		expect := func(ok bool, query string, got any) {
			if !ok {
				t.Fatalf("%s on %s: %s gives %+v; the model says %+v", who, where, query, got, want)
			}
		}
		if !slices.Equal(roles, want.roles) {
			roles = want.roles
			held = slices.DeleteFunc(slices.Clone(m.catalog), func(p string) bool { return !m.anyHas(roles, p) })
		}
		x, privileges, effective := subject.Explain(e), subject.Privileges(e), subject.Roles(e)
		expect(slices.Equal(effective, roles), "Roles", effective)
		expect(slices.Equal(privileges, held), "Privileges", privileges)
		expect(slices.Equal(x.Roles, roles) && slices.Equal(x.Privileges, held), "Explain", x)
		expect(isSubset(x.Winners(), want.winners) && isSubset(want.winners, x.Winners()), "Winners", x)
		expect(x.RevealedBy == nil && want.revealedBy == nil ||
			x.RevealedBy != nil && slices.Contains(want.revealedBy, x.RevealedBy.Key), "RevealedBy", x.RevealedBy)

		var missing []string
		for _, p := range probes {
			can := subject.Can(e, p)
			expect(can == m.anyHas(roles, p), "Can "+p, can)
			if !can {
				missing = append(missing, p)
			}
		}
		denied, ok := errors.AsType[*authz.DeniedError](subject.Require(authz.Need{Entity: e, Privileges: probes}))
		expect(!ok && missing == nil ||
			ok && len(denied.Missing) == 1 && slices.Equal(denied.Missing[0].Privileges, missing), "Require", denied)
	}
}

func isSubset[T comparable](part, whole []T) bool {
	return !slices.ContainsFunc(part, func(x T) bool { return !slices.Contains(whole, x) })
}
