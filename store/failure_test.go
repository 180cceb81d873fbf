package store

import (
	"errors"
	"os"
	"runtime"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/vauthz/vauthz/authz"
)

// What a failing disk does with a commit.
const (
	refuses   = iota
	takesLate // reports failure after writing the meta page
)

var errDisk = errors.New("input/output error")

// failNext makes db's next commits fail in the given ways.
func failNext(db *DB, ways ...int) {
	db.file.update = func(change func(*bolt.Tx) error) error {
		if len(ways) == 0 {
			return db.file.bolt.Update(change)
		}
		way := ways[0]
		ways = ways[1:]
		_ = db.file.bolt.Update(func(tx *bolt.Tx) error {
			if err := change(tx); err != nil || way == takesLate {
				return err
			}
			return errDisk
		})
		return errDisk
	}
}

func TestFailedCommit(t *testing.T) {
	before, failed := populated(t, "a", 20), populated(t, "b", 10)
	for name, c := range map[string]struct {
		ways []int
		want *authz.State
	}{
		"refused":                   {[]int{refuses}, before},
		"written, then undone":      {[]int{takesLate}, before},
		"undone with another error": {[]int{takesLate, takesLate}, before},
		"written for good":          {[]int{takesLate, refuses}, failed},
	} {
		t.Run(name, func(t *testing.T) {
			for _, goesOn := range []bool{false, true} {
				db, want := create(t, before), c.want
				failNext(db, c.ways...)
				if err := db.Save(failed); !errors.Is(err, errDisk) {
					t.Fatalf("got %v, want the disk's error", err)
				}
				if goesOn { // as an engine does, from the last state that was acknowledged
					want = withUser(t, before, "bob")
					must(t, db.Save(want))
				}
				expectOnDisk(t, db, want)
			}
		})
	}
}

func TestFileThatCannotGrow(t *testing.T) {
	db := create(t, authz.NewState())
	db.file.bolt.MaxSize = len(bytesOf(t, db.path))
	engine := authz.NewEngine(db.State(), db.Save)
	if err := engine.Replace(populated(t, "a", 2000)); !errors.Is(err, authz.ErrNotSaved) {
		t.Fatalf("got %v, want ErrNotSaved", err)
	}
	db.file.bolt.MaxSize = 0
	must(t, engine.Replace(withUser(t, engine.State(), "bob")))
	expectOnDisk(t, db, engine.State())
}

func TestFileTruncatedWhileOpen(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not truncate a mapped file")
	}
	state := populated(t, "a", 20)
	for _, size := range []int{0, 2 * os.Getpagesize()} {
		db := create(t, state)
		must(t, os.Truncate(db.path, int64(size)))
		for range 2 {
			if err := db.Save(withUser(t, state, "bob")); !errors.Is(err, ErrDamaged) || db.State() != state {
				t.Fatalf("got %v, want ErrDamaged and the old state", err)
			}
		}
	}
}
