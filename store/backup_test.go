package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/vauthz/vauthz/authz"
)

func writing(image []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(image)
		return err
	}
}

func expectBeside(t *testing.T, path string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(filepath.Dir(path))
	must(t, err)
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Name())
	}
	if !slices.Equal(got, want) {
		t.Errorf("the directory holds %q, want %q", got, want)
	}
}

func TestBackupHoldsEveryBucket(t *testing.T) {
	state := populated(t, "a", 100)
	db := create(t, state)
	must(t, db.file.commit([]write{{"unheard-of", "key", []byte("value")}}))
	image, err := db.Backup()
	must(t, err)
	must(t, db.Close())

	for _, fill := range []func(io.Writer) error{writing(image), func(w io.Writer) error { return Copy(w, db.path) }} {
		path := newPath(t)
		must(t, Import(path, fill))
		expectBeside(t, path, "vauthz.db")
		_, err := readFile(path, func(v view) error {
			if got := string(v.get("unheard-of", "key")); got != "value" {
				t.Errorf("the extra record is %q", got)
			}
			return nil
		})
		must(t, err)
		restored, err := Open(path, nil)
		must(t, err)
		next := withUser(t, state, "later")
		if diff := diffRecords(records(state), records(restored.State())); diff != "" {
			t.Error(diff)
		}
		must(t, restored.Save(next))
		expectOnDisk(t, restored, next)
	}
	if _, err := db.Backup(); err == nil {
		t.Error("a closed database gave a backup")
	}
}

func TestBackupDuringWritesIsOneCommit(t *testing.T) {
	states := []*authz.State{populated(t, "a", 100)}
	for i := range 40 {
		states = append(states, withUser(t, states[i], fmt.Sprint("extra", i)))
	}
	index := func(s *authz.State) int { return len(s.Accounts()) - len(states[0].Accounts()) }
	db, saved := create(t, states[0]), make(chan error, 1)
	go func() {
		var err error
		for _, s := range states {
			err = errors.Join(err, db.Save(s))
		}
		saved <- err
	}()
	for done := false; !done; {
		done = len(saved) > 0
		before, path := index(db.State()), newPath(t)
		image, err := db.Backup()
		must(t, errors.Join(err, Import(path, writing(image))))
		got, err := Read(path)
		must(t, err)
		if diff := diffRecords(records(states[max(before, index(got))]), records(got)); diff != "" {
			t.Fatal(diff)
		}
	}
	must(t, <-saved)
}

func TestFailedImportLeavesNothing(t *testing.T) {
	image, err := create(t, populated(t, "a", 100)).Backup()
	must(t, err)
	for want, fill := range map[error]func(io.Writer) error{
		ErrDamaged:          writing(image[:len(image)-1]),
		ErrForeign:          writing(nil),
		io.ErrUnexpectedEOF: func(w io.Writer) error { return errors.Join(writing(image)(w), io.ErrUnexpectedEOF) },
	} {
		path := newPath(t)
		if err := Import(path, fill); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
		expectBeside(t, path)
	}
}

func TestImportOverwritesNothing(t *testing.T) {
	image, err := create(t, authz.NewState()).Backup()
	must(t, err)
	path := newPath(t)
	for _, when := range []string{"during the copy", "beforehand"} {
		err := Import(path, func(w io.Writer) error {
			return errors.Join(os.WriteFile(path, []byte(when), 0o600), writing(image)(w))
		})
		if got := string(bytesOf(t, path)); !errors.Is(err, fs.ErrExist) || got != "during the copy" {
			t.Errorf("with the name taken %s: got %v, and the file holds %.20q", when, err, got)
		}
	}
	expectBeside(t, path, "vauthz.db")
}

func TestOpenRemovesItsDraftsOnly(t *testing.T) {
	path := newPath(t)
	others := []string{"other.db.vauthz-draft-7", "vauthz.db.new-2", "vauthz.db.vauthz-draft-7.saved"}
	for _, name := range append(others, "vauthz.db.vauthz-draft-7") {
		must(t, os.WriteFile(filepath.Join(filepath.Dir(path), name), nil, 0o600))
	}
	db, err := Open(path, from(authz.NewState()))
	must(t, err)
	must(t, db.Close())
	expectBeside(t, path, slices.Insert(others, 1, "vauthz.db")...)
}
