package lab_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/lab"
)

// load builds files named a, b, c and so on.
func load(files ...string) (*authz.State, error) {
	var labs []*lab.Lab
	for i, file := range files {
		l, err := lab.Parse(string(rune('a'+i)), []byte(file))
		if err != nil {
			return nil, err
		}
		labs = append(labs, l)
	}
	return lab.Merge(labs...).Build()
}

func build(t *testing.T, files ...string) *authz.State {
	t.Helper()
	s, err := load(files...)
	if err == nil {
		err = s.Verify()
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func parse(t *testing.T, file string) *lab.Lab {
	t.Helper()
	l, err := lab.Parse("a", []byte(file))
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

// refusals checks the whole error of each lab. A line of "+++" parts its files.
func refusals(t *testing.T, cases map[string]string) {
	t.Helper()
	for files, want := range cases {
		if _, err := load(strings.Split(files, "\n+++\n")...); err == nil || err.Error() != want {
			t.Errorf("%s\n got: %v\nwant: %s", files, err, want)
		}
	}
}

func permissions(s *authz.State) []string {
	var list []string
	for _, p := range s.Permissions() {
		list = append(list, fmt.Sprintf("%s %s %s %t", s.Location(p.Entity), p.Principal, s.Role(p.Role).Name, p.Propagate))
	}
	return list
}

// links describes all that an entity has besides its path and id.
func links(s *authz.State, path string) string {
	e := s.Tree().Find(path)
	if e == nil {
		return "missing"
	}
	words := []string{string(e.Kind)}
	for _, key := range []entity.Key{e.Pool, e.Host, e.Primary, e.Switch} {
		if key != 0 {
			words = append(words, s.Location(key))
		}
	}
	if e.Template {
		words = append(words, "template")
	}
	if e.PoweredOn {
		words = append(words, "on")
	}
	return strings.Join(words, " ")
}
