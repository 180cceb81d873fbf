package roleapi_test

import (
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/vauthz/vauthz/internal/roleapi"
)

type state struct{ words roleapi.Table[string] }

func (s *state) tables() roleapi.Tables { return roleapi.Tables{"words": &s.words} }

// A fickleDisk can take a write and still report failure.
type fickleDisk struct {
	records, last map[string][]byte
	err           error
}

func (d *fickleDisk) Load() (map[string][]byte, error) { return d.records, nil }

func (d *fickleDisk) Save(records map[string][]byte) error {
	d.last = records
	maps.Copy(d.records, records)
	maps.DeleteFunc(d.records, func(_ string, value []byte) bool { return value == nil })
	return d.err
}

func put(word string) func(*state) error {
	return func(s *state) error {
		s.words.Put(word, word)
		return nil
	}
}

func TestOnlyAcknowledgedChangesLast(t *testing.T) {
	disk := &fickleDisk{records: map[string][]byte{}}
	expect := func(store *roleapi.Store[state], err error, want ...string) {
		t.Helper()
		var got []string
		for word := range store.Load().words.All() {
			got = append(got, *word)
		}
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("got %q and %v, want %q", got, err, want)
		}
	}
	store, err := roleapi.Open(disk, (*state).tables, put("a"))
	expect(store, err, "a")
	expect(store, store.Update(put("b")), "a", "b")
	if len(disk.last) != 1 {
		t.Errorf("one change wrote %q", disk.last)
	}

	refusal := errors.New("refused")
	if err := store.Update(func(s *state) error { s.words.Delete("a"); return refusal }); !errors.Is(err, refusal) {
		t.Errorf("got %v, want the refusal", err)
	}
	disk.err = errors.New("disk full")
	if err := store.Update(put("lost")); !errors.Is(err, roleapi.ErrNotSaved) {
		t.Errorf("got %v, want ErrNotSaved", err)
	}
	disk.err = nil
	expect(store, store.Update(put("c")), "a", "b", "c")

	store, err = roleapi.Open(disk, (*state).tables, put("not again"))
	expect(store, err, "a", "b", "c")
}
