// Package importer makes a lab from a vSphere endpoint, or from the files that
// govc and PowerCLI write.
//
// Every reader adds to one model, and one builder turns the model into a lab.
// What is ambiguous is an error that says what to supply, never a guess.
package importer

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/internal/text/textfile"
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
			problems = append(problems, readDocument(path, m.read))
		}
	}
	if err := errors.Join(problems...); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(m.permissions, func(p permission) bool { return p.group != nil && *p.group }) {
		m.note("files do not tell the members of groups; %s", memberAdvice)
	}
	return m.build()
}

// A document is the decoded text of a file.
type document struct {
	name, text string
}

func (d document) line(number int) lab.Position { return lab.Position{File: d.name, Line: number} }

func readDocument(path string, read func(document) error) error {
	data, err := textfile.Read(path)
	if err != nil {
		return err
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return read(document{path, text})
}

// read adds a document of any form.
func (m *model) read(d document) error {
	start := strings.TrimSpace(d.text)
	switch {
	case start == "":
		return errorAt(d.line(0), "the file is empty")
	case start[0] == '{', start[0] == '[':
		return m.readJSON(d)
	case start[0] == '<':
		return m.readSavedObject(d)
	}
	lines := strings.Split(d.text, "\n")
	if t := findTable(d, lines); t != nil {
		return m.readTable(t)
	}
	if slices.ContainsFunc(lines, listingLine.MatchString) {
		return m.readListing(d, lines)
	}
	if slices.ContainsFunc(lines, suggestsPrivileges) {
		return m.readPrivilegeLines(d, lines)
	}
	return unrecognised(d)
}

func unrecognised(d document) error {
	return errorAt(d.line(0), "not a form that can be imported; give the output of `govc role.usage -json`, "+
		"`govc role.ls -json`, `govc permissions.ls` or %s, a folder of `govc object.save`, a list of privilege ids, "+
		"or a CSV with the columns Entity, Role, Principal and Propagate, or Name and PrivilegeList", findCommand)
}
