// Package importer makes a lab from a vSphere endpoint, or from the files that
// other tools write.
//
// A file is decoded, its form is detected and reduced to rows (form_*.go), and the rows are
// interpreted (row_*.go) into one model, which one builder turns into a lab.
// What is ambiguous is an error that says what to supply, never a guess.
package importer

import (
	"errors"
	"os"
	"slices"

	"github.com/vauthz/vauthz/lab"
)

// Result is an imported lab, which is known to build.
type Result struct {
	Lab *lab.Lab
	// Notes say what was assumed or left out.
	Notes []string

	// The rest is set by Endpoint. Catalogue and SystemRoles are the endpoint's own, where the lab has vauthz's.
	Catalogue   []string
	SystemRoles map[string][]string
	// KnowsGlobals says that global permissions were told from those on the root folder.
	KnowsGlobals bool
}

// Files combines files and folders of govc object.save into one lab. It tells
// their forms by content, and their order does not matter.
func Files(paths ...string) (*Result, error) {
	if len(paths) == 0 {
		return nil, errors.New("no file to import")
	}
	m := newModel()
	var problems []error
	for _, path := range slices.Compact(slices.Sorted(slices.Values(paths))) {
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			problems = append(problems, m.readSavedFolder(path))
		} else {
			problems = append(problems, m.readFile(path))
		}
	}
	if err := errors.Join(problems...); err != nil {
		return nil, err
	}
	m.placeMachines()
	if slices.ContainsFunc(m.permissions, func(p permission) bool { return p.group != nil && *p.group }) {
		m.note("files do not tell the members of groups; %s", memberAdvice)
	}
	return m.build()
}
