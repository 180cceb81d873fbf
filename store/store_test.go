package store

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

func TestMain(m *testing.M) {
	lockTimeout = 100 * time.Millisecond
	m.Run()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func from(s *authz.State) func() (*authz.State, error) {
	return func() (*authz.State, error) { return s, nil }
}

func newPath(t testing.TB) string { return filepath.Join(t.TempDir(), "vauthz.db") }

func create(t testing.TB, s *authz.State) *DB {
	t.Helper()
	db, err := Open(newPath(t), from(s))
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func bytesOf(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func edit(t testing.TB, s *authz.State, change func(*authz.Tx) error) *authz.State {
	t.Helper()
	next, err := s.Edit(change)
	must(t, err)
	return next
}

func withUser(t testing.TB, s *authz.State, name string) *authz.State {
	t.Helper()
	return edit(t, s, func(tx *authz.Tx) error { return tx.AddAccount(authz.User(name)) })
}

// populated has the given number of VMs, a tenth as many users and a fifth as many permissions.
func populated(t testing.TB, prefix string, vms int) *authz.State {
	t.Helper()
	return edit(t, authz.NewState(), func(tx *authz.Tx) error {
		dc, err := tx.AddEntity(entity.Entity{Kind: entity.Datacenter, Name: prefix, Parent: entity.RootKey})
		must(t, err)
		role, err := tx.AddRole(prefix, "Datastore.Browse")
		must(t, err)
		for i := range vms {
			vm, err := tx.AddEntity(entity.Entity{Kind: entity.VirtualMachine, Name: fmt.Sprint(prefix, i), Parent: tx.Tree().Child(dc, "vm").Key})
			must(t, err)
			user := authz.User(fmt.Sprint(prefix, i/10))
			if i%10 == 0 {
				must(t, errors.Join(tx.AddAccount(user), tx.SetPassword(user.Name, authz.NewFixturePassword("open sesame"))))
			}
			if i%5 == 0 {
				must(t, tx.SetPermission(authz.Permission{Entity: vm.Key, Principal: user, Role: role.ID}))
			}
		}
		return nil
	})
}

func records(s *authz.State) authz.Records {
	r := authz.Records{Settings: s.Settings(), Permissions: s.Permissions()}
	for e := range s.Tree().All() {
		r.Entities = append(r.Entities, *e)
	}
	for _, a := range s.Accounts() {
		r.Accounts = append(r.Accounts, *a)
	}
	for _, role := range s.Roles() {
		if !role.System {
			r.Roles = append(r.Roles, *role)
		}
	}
	return r
}

func diffRecords(want, got authz.Records) string {
	return cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.IgnoreUnexported(authz.Role{}))
}

// expectOnDisk closes db, and fails unless both it and its file hold want.
func expectOnDisk(t *testing.T, db *DB, want *authz.State) {
	t.Helper()
	must(t, db.Close())
	read, err := Read(db.path)
	must(t, err)
	if diff := diffRecords(records(want), records(read)); diff != "" || db.State() != want {
		t.Fatalf("State is as wanted: %t; -want +file:\n%s", db.State() == want, diff)
	}
}

func TestReopen(t *testing.T) {
	first := create(t, populated(t, "a", 20))
	if !first.Created() || first.Certificate() != nil {
		t.Errorf("a new database has Created %t and the certificate %q", first.Created(), first.Certificate())
	}
	next := withUser(t, first.State(), "bob")
	must(t, errors.Join(first.Save(next), first.SaveCertificate([]byte("pem"))))
	expectOnDisk(t, first, next)
	if err := first.Save(authz.NewState()); err == nil || first.State() != next {
		t.Error("a closed database saves")
	}

	db, err := Open(first.path, func() (*authz.State, error) { return nil, errors.New("initial is called") })
	must(t, err)
	if db.Created() || string(db.Certificate()) != "pem" || db.State().Account(authz.User("bob")) == nil {
		t.Errorf("reopened: Created %t, certificate %q, accounts %v", db.Created(), db.Certificate(), db.State().Accounts())
	}
	must(t, db.Close())
}

func TestFileKeepsSecrets(t *testing.T) {
	db := create(t, populated(t, "a", 20))
	must(t, db.Close())
	if data := bytesOf(t, db.path); bytes.Contains(data, []byte("sesame")) || !bytes.Contains(data, []byte("pbkdf2")) {
		t.Error("the file holds a password, or no hash")
	}
	info, err := os.Stat(db.path)
	must(t, err)
	if runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the mode is %v, want 0600", info.Mode())
	}
}

func TestSaveOfAnUnrelatedState(t *testing.T) {
	// The same keys mean other things in each, and one user has two keys.
	small, large := withUser(t, populated(t, "a", 10), "b5"), populated(t, "b", 300)
	for _, pair := range [][2]*authz.State{{small, large}, {large, small}, {large, authz.NewState()}} {
		db := create(t, pair[0])
		must(t, db.Save(pair[1]))
		expectOnDisk(t, db, pair[1])
	}
}

func TestSaveWritesOnlyWhatChanged(t *testing.T) {
	state := populated(t, "a", 500)
	var got []string
	for _, w := range stateWrites(state, withUser(t, state, "bob")) {
		got = append(got, w.bucket)
	}
	if diff := cmp.Diff([]string{accountBucket, settingsBucket}, got); diff != "" {
		t.Errorf("buckets written (-want +got):\n%s", diff)
	}
	db := create(t, state)
	before := lastCommit(db.file.bolt)
	must(t, db.Save(state))
	if lastCommit(db.file.bolt) != before {
		t.Error("saving the same state makes a commit")
	}
}

func TestReset(t *testing.T) {
	old := create(t, populated(t, "a", 300))
	must(t, errors.Join(old.SaveCertificate([]byte("pem")), old.file.commit([]write{{"other", "k", []byte("v")}}), old.Close()))

	before, badLab := bytesOf(t, old.path), errors.New("bad lab")
	_, err := Reset(old.path, func() (*authz.State, error) { return nil, badLab })
	if !errors.Is(err, badLab) || !bytes.Equal(before, bytesOf(t, old.path)) {
		t.Fatalf("got %v, want the lab's error and the file as it was", err)
	}

	fresh := populated(t, "b", 10)
	var sums []checksum
	for _, path := range []string{old.path, newPath(t)} {
		db, err := Reset(path, from(fresh))
		must(t, err)
		if !db.Created() || db.Certificate() != nil {
			t.Errorf("Created %t, certificate %q; want true and none", db.Created(), db.Certificate())
		}
		expectOnDisk(t, db, fresh)
		_, err = readFile(path, func(v view) error {
			sums = append(sums, v.checksum())
			return nil
		})
		must(t, err)
	}
	if sums[0] != sums[1] {
		t.Error("a reset database holds other records than a new one")
	}
}

func TestNoFileIsLeftByReadOrAFailedStart(t *testing.T) {
	path, badLab := newPath(t), errors.New("bad lab")
	if _, err := Read(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("Read gives %v, want ErrNotExist", err)
	}
	if _, err := Open(path, func() (*authz.State, error) { return nil, badLab }); !errors.Is(err, badLab) {
		t.Errorf("Open gives %v, want the lab's error", err)
	}
	if _, err := createFile(path, []write{{"bucket", "", []byte("bbolt takes no empty key")}}); err == nil {
		t.Error("the first commit does not fail")
	}
	if left, _ := os.ReadDir(filepath.Dir(path)); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestFirstCreatorWins(t *testing.T) {
	path := newPath(t)
	db, err := Open(path, func() (*authz.State, error) {
		quicker, err := Open(path, from(withUser(t, authz.NewState(), "quicker")))
		must(t, err)
		return authz.NewState(), quicker.Close()
	})
	must(t, err)
	defer db.Close()
	left, _ := os.ReadDir(filepath.Dir(path))
	if db.Created() || db.State().Account(authz.User("quicker")) == nil || len(left) != 1 {
		t.Errorf("Created %t, accounts %v, files %v; want the quicker one's database alone", db.Created(), db.State().Accounts(), left)
	}
}

func TestConcurrentWriters(t *testing.T) {
	db := create(t, authz.NewState())
	engine := authz.NewEngine(db.State(), db.Save)
	var writers sync.WaitGroup
	for i := range 8 {
		writers.Go(func() {
			name := fmt.Sprint("user", i)
			if err := errors.Join(
				engine.Update(func(tx *authz.Tx) error { return tx.AddAccount(authz.User(name)) }),
				db.SaveCertificate([]byte(name)),
				db.file.commit([]write{{"other", name, db.Certificate()}}),
			); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	expectOnDisk(t, db, engine.State())
}

func BenchmarkLargeInventory(b *testing.B) {
	state := populated(b, "a", 50_000)
	b.Run("create", func(b *testing.B) {
		for b.Loop() {
			must(b, create(b, state).Close())
		}
	})
	b.Run("open", func(b *testing.B) {
		db := create(b, state)
		for b.Loop() {
			must(b, db.Close())
			var err error
			db, err = Open(db.path, nil)
			must(b, err)
		}
		must(b, db.Close())
	})
}

func BenchmarkSave(b *testing.B) {
	for _, vms := range []int{50, 50_000} {
		b.Run(fmt.Sprint(vms, "VMs"), func(b *testing.B) {
			db := create(b, populated(b, "a", vms))
			for i := 0; b.Loop(); i++ {
				must(b, db.Save(withUser(b, db.State(), fmt.Sprint("new", i))))
			}
		})
	}
}
