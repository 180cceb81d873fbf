package store

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

var flips = flag.Int("flips", 4, "random bits to flip in each page, one at a time")

// expectRefusal tries every way to open path.
func expectRefusal(t *testing.T, path string, want error) {
	t.Helper()
	before, _ := os.ReadFile(path) // a directory has no bytes
	_, read := Read(path)
	_, opened := Open(path, from(authz.NewState()))
	_, reset := Reset(path, from(authz.NewState()))
	for _, err := range []error{read, opened, reset} {
		if !errors.Is(err, want) || !strings.Contains(err.Error(), path) {
			t.Fatalf("got %v, want %q with the path", err, want)
		}
	}
	if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
		t.Fatal("the file has changed")
	}
}

func tamper(t *testing.T, path string, change func(*bolt.Tx) error) {
	t.Helper()
	db, err := bolt.Open(path, 0o600, &bolt.Options{NoFreelistSync: true})
	must(t, err)
	must(t, errors.Join(db.Update(change), db.Close()))
}

func TestLockedFile(t *testing.T) {
	expectRefusal(t, create(t, authz.NewState()).path, ErrLocked)
}

func TestForeignFiles(t *testing.T) {
	expectRefusal(t, t.TempDir(), ErrForeign)
	for _, text := range []string{"", "users: []\n", strings.Repeat("SQLite format 3\x00", 4096)} {
		path := newPath(t)
		must(t, os.WriteFile(path, []byte(text), 0o600))
		expectRefusal(t, path, ErrForeign)
	}
	path := newPath(t)
	tamper(t, path, func(tx *bolt.Tx) error {
		outer, err := tx.CreateBucket([]byte("meta"))
		must(t, err)
		_, err = outer.CreateBucket([]byte("nested"))
		return err
	})
	expectRefusal(t, path, ErrForeign)
}

func TestAlteredRecords(t *testing.T) {
	root := numberKey(uint32(entity.RootKey))
	for name, c := range map[string]struct {
		write
		summed bool // the checksum follows
		want   error
	}{
		"newer format":         {write{metaBucket, formatKey, []byte("4")}, false, ErrNewer},
		"no format":            {write{metaBucket, formatKey, nil}, true, ErrDamaged},
		"no checksum":          {write{metaBucket, checksumKey, nil}, false, ErrDamaged},
		"lost record":          {write{roleBucket, numberKey(4), nil}, false, ErrDamaged},
		"stray record":         {write{"other", "k", []byte("v")}, false, ErrDamaged},
		"altered record":       {write{accountBucket, numberKey(1), []byte(`{"name":"A\\b"}`)}, false, ErrDamaged},
		"no settings":          {write{settingsBucket, countersKey, nil}, true, ErrDamaged},
		"no root":              {write{entityBucket, root, nil}, true, ErrDamaged},
		"short key":            {write{permissionBucket, root, []byte("{}")}, true, ErrDamaged},
		"long key":             {write{roleBucket, root + root, []byte(`{"name":"r"}`)}, true, ErrDamaged},
		"not JSON":             {write{entityBucket, root, []byte("{")}, true, ErrDamaged},
		"short salt":           {write{accountBucket, numberKey(1), []byte(`{"name":"A\\b","pbkdf2Sha256":{}}`)}, true, ErrDamaged},
		"permission of nobody": {write{permissionBucket, root + numberKey(9), []byte(`{"role":-1}`)}, true, ErrDamaged},
		"permission of no role": {
			write{permissionBucket, root + numberKey(1), []byte(`{"role":77}`)}, true, ErrDamaged,
		},
	} {
		t.Run(name, func(t *testing.T) {
			db := create(t, authz.NewState())
			must(t, db.Close())
			tamper(t, db.path, func(tx *bolt.Tx) (err error) {
				if c.summed {
					_, err = apply(tx, []write{c.write})
				} else {
					_, err = swap(tx, c.write)
				}
				return err
			})
			expectRefusal(t, db.path, c.want)
		})
	}
}

// A specimen is a file with branch, leaf, overflow and free pages.
type specimen struct {
	data             []byte
	pageSize         int
	newestMeta       int
	latest, previous authz.Records
}

func newSpecimen(t *testing.T) specimen {
	previous := populated(t, "a", 100)
	latest, db := withUser(t, previous, "bob"), create(t, authz.NewState())
	must(t, errors.Join(db.SaveCertificate(make([]byte, 5000)), db.Save(previous), db.Save(latest)))
	s := specimen{latest: records(latest), previous: records(previous), pageSize: db.file.bolt.Info().PageSize}
	must(t, db.file.bolt.View(func(tx *bolt.Tx) error {
		s.data, s.newestMeta = bytesOf(t, db.path)[:tx.Size()], tx.ID()%metaPages
		return nil
	}))
	return s
}

func TestTruncatedFile(t *testing.T) {
	s, path := newSpecimen(t), newPath(t)
	for size := len(s.data) - 1; size >= s.pageSize; size -= s.pageSize / 2 {
		must(t, os.WriteFile(path, s.data[:size], 0o600))
		expectRefusal(t, path, ErrDamaged)
	}
}

// pageDamages are the ways to ruin one page. Those that hit its header and
// first elements go past bbolt's own checks.
func pageDamages() map[string]func(page []byte) {
	source := rand.NewChaCha8([32]byte{})
	damages := map[string]func([]byte){
		"zeroed":           func(page []byte) { clear(page) },
		"garbage":          func(page []byte) { _, _ = source.Read(page) },
		"garbage body":     func(page []byte) { _, _ = source.Read(page[pageHeaderSize:]) },
		"one element less": func(page []byte) { native.PutUint16(page[10:], native.Uint16(page[10:])-1) },
		"endless count":    func(page []byte) { copy(page[10:], "\xff\xff\x00\x00\x00\x00\xff\xff\xff\xff\xff") },
		"endless overflow": func(page []byte) { copy(page[12:], "\xff\xff\xff\x7f") },
		"points to itself": func(page []byte) { copy(page[pageHeaderSize+8:], page[:8]) },
	}
	for i := range *flips {
		damages[fmt.Sprint("flip ", i)] = func(page []byte) {
			used := max(1, len(bytes.TrimRight(page, "\x00")))
			page[source.Uint64()%uint64(min(used, 64<<(i%2*10)))] ^= 1 << (source.Uint64() % 8)
		}
	}
	return damages
}

func TestDamageToAnyPageIsRefusedOrHarmless(t *testing.T) {
	s, path, damages := newSpecimen(t), newPath(t), pageDamages()
	other, refused := populated(t, "b", 10), 0
	for _, name := range slices.Sorted(maps.Keys(damages)) {
		for page := range len(s.data) / s.pageSize {
			data := bytes.Clone(s.data)
			damages[name](data[page*s.pageSize:][:s.pageSize])
			must(t, os.WriteFile(path, data, 0o600))

			db, err := Open(path, nil)
			if err != nil {
				isRefusal := errors.Is(err, ErrDamaged) || errors.Is(err, ErrForeign) || errors.Is(err, ErrNewer)
				if refused++; !isRefusal || !bytes.Equal(data, bytesOf(t, path)) {
					t.Fatalf("page %d, %s: got %v, want a refusal and the file as it was", page, name, err)
				}
				continue
			}
			got := records(db.State())
			if !reflect.DeepEqual(got, s.latest) && (page != s.newestMeta || !reflect.DeepEqual(got, s.previous)) {
				t.Fatalf("page %d, %s (-saved +loaded):\n%s", page, name, diffRecords(s.latest, got))
			}
			// Damage that loading overlooks must not spoil a later commit.
			must(t, errors.Join(db.Save(other), db.Close()))
			if _, err := Read(path); err != nil {
				t.Fatalf("page %d, %s, after a commit: %v", page, name, err)
			}
		}
	}
	if refused == 0 {
		t.Error("no damage was noticed")
	}
}
