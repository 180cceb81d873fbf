package importer

import (
	"errors"
	"fmt"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/lab"
)

const (
	maxProblems = 20
	maxNamed    = 5
)

// builtIn is the state to which a lab adds.
var builtIn = sync.OnceValue(authz.NewState)

// A builder turns a model into a lab. It carries on after a problem, to find the others.
type builder struct {
	*model
	inventory
	base     *authz.State // builtIn, in the model's version
	lab      *lab.Lab
	problems []error
	unshown  int // problems beyond those

	roleNamed  map[string]*role
	roleWithID map[int32]*role
}

func (m *model) build() (*Result, error) {
	base, err := builtIn().Edit(func(tx *authz.Tx) error { return tx.SetAPIVersion(m.version) })
	if err != nil {
		return nil, err
	}
	b := &builder{model: m, base: base, lab: &lab.Lab{APIVersion: lab.Name{Name: string(m.version)}}}
	b.lab.Domains = m.domains
	b.buildInventory()
	b.buildRoles()
	grants := b.resolvePermissions()
	b.buildAccounts(grants)
	b.buildPermissions(grants)
	if b.unshown > 0 {
		b.problems = append(b.problems, fmt.Errorf("and %d more problems", b.unshown))
	}
	if err := errors.Join(b.problems...); err != nil {
		return nil, err
	}
	if _, err := b.lab.Build(); err != nil {
		return nil, err
	}
	return &Result{Lab: b.lab, Notes: b.notes}, nil
}

func (b *builder) fail(at lab.Position, format string, args ...any) {
	if b.live {
		cause, _, _ := strings.Cut(fmt.Sprintf(format, args...), "; ") // the rest is advice on files
		b.note("left out: %s", cause)
		return
	}
	if len(b.problems) == maxProblems {
		b.unshown++
		return
	}
	b.problems = append(b.problems, errorAt(at, format, args...))
}

// composed is the same whether accents are joined to their letters or, as on a Mac, apart.
func composed(name string) string { return norm.NFC.String(name) }

// some quotes the first few names and counts the rest.
func some(names []string) string {
	var quoted []string
	for _, name := range names[:min(len(names), maxNamed)] {
		quoted = append(quoted, spelling.Quote(name))
	}
	list := strings.Join(quoted, ", ")
	if more := len(names) - maxNamed; more > 0 {
		list += fmt.Sprintf(" and %d more", more)
	}
	return list
}
