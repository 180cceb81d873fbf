package conformance

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// This file holds docs/rules.md to its promise: every rule has a basis and a test, and its sources.

const repositoryRoot = "../.."

func TestEveryRuleHasATestAndItsSources(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile(filepath.Join(repositoryRoot, "docs", "rules.md"))
	must(t, err)
	for _, flaw := range flawsInRules(string(text), testsInRepository(t)) {
		t.Error("docs/rules.md:", flaw)
	}
}

func TestAFlawedRuleIsNoticed(t *testing.T) {
	t.Parallel()
	const header, links = "| Rule | Basis | Sources | Tests |\n|---|---|---|---|\n", "\n\n[guide]: https://example.com/guide\n"
	for row, want := range map[string][]string{
		"| r | observed | [Guide] | `TestA`, `authz.TestA` |": nil,
		`| a \| b | assumed | | ` + "`TestA` |":               nil,
		"| r | assumed | | |":                                 {"line 3: the rule has no test"},
		"| r | assumed | | `TestA`, `TestB` |":                {"line 3: there is no test TestB"},
		"| r | assumed | | `soap.TestA` |":                    {"line 3: there is no test soap.TestA"},
		"| r | likely | | `TestA` |":                          {`line 3: the basis "likely" is unknown`},
		"| r | documented | the guide | `TestA` |":            {"line 3: the rule is documented, but has no source"},
		"| r | observed | [guide], [blog] | `TestA` |":        {"line 3: the link [blog] is not defined"},
		"| r | assumed |":                                     {"line 3: the row has 2 cells, and its table 4 columns"},
		"\n| Rule |\n|---|\n| r |":                            {`line 6: the basis "" is unknown`, "line 6: the rule has no test"},
		"":                                                    {"there are no rules"},
	} {
		equal(t, row, flawsInRules(header+row+links, map[string]bool{"TestA": true, "authz.TestA": true}), want)
	}
}

var (
	linkDefinition = regexp.MustCompile(`(?m)^\[([^\]]+)\]: https?://\S+$`)
	linkLabel      = regexp.MustCompile(`\[([^\]]+)\]`)
	quotedTest     = regexp.MustCompile("`([^`]+)`")
)

// flawsInRules checks each row of the tables that have a Rule column, or a Basis column after the first.
func flawsInRules(text string, tests map[string]bool) (flaws []string) {
	links := map[string]bool{}
	for _, match := range linkDefinition.FindAllStringSubmatch(text, -1) {
		links[strings.ToLower(match[1])] = true
	}
	var columns []string
	rules := 0
	for i, line := range strings.Split(text, "\n") {
		cells := tableCells(line)
		switch {
		case cells == nil || columns == nil:
			columns = cells
		case strings.HasPrefix(cells[0], "---"):
		case slices.Contains(columns, "Rule") || slices.Index(columns, "Basis") > 0:
			rules++
			for _, flaw := range flawsInRule(columns, cells, links, tests) {
				flaws = append(flaws, fmt.Sprintf("line %d: %s", i+1, flaw))
			}
		}
	}
	if rules == 0 {
		return []string{"there are no rules"}
	}
	return flaws
}

// tableCells returns nil for a line that is not a row of a table.
func tableCells(line string) (cells []string) {
	inner, isRow := strings.CutPrefix(strings.TrimSpace(line), "|")
	if !isRow {
		return nil
	}
	for cell := range strings.SplitSeq(strings.TrimSuffix(strings.ReplaceAll(inner, `\|`, " "), "|"), "|") {
		cells = append(cells, strings.TrimSpace(cell))
	}
	return cells
}

func flawsInRule(columns, cells []string, links, tests map[string]bool) (flaws []string) {
	if len(cells) != len(columns) {
		return []string{fmt.Sprintf("the row has %d cells, and its table %d columns", len(cells), len(columns))}
	}
	rule := map[string]string{}
	for i, column := range columns {
		rule[column] = cells[i]
	}
	sources, named := linkLabel.FindAllStringSubmatch(rule["Sources"], -1), quotedTest.FindAllStringSubmatch(rule["Tests"], -1)
	switch basis := rule["Basis"]; {
	case basis == "assumed":
	case basis != "documented" && basis != "observed":
		flaws = append(flaws, fmt.Sprintf("the basis %q is unknown", basis))
	case sources == nil:
		flaws = append(flaws, "the rule is "+basis+", but has no source")
	}
	for _, source := range sources {
		if !links[strings.ToLower(source[1])] {
			flaws = append(flaws, "the link "+source[0]+" is not defined")
		}
	}
	if named == nil {
		flaws = append(flaws, "the rule has no test")
	}
	for _, test := range named {
		if !tests[test[1]] {
			flaws = append(flaws, "there is no test "+test[1])
		}
	}
	return flaws
}

// testsInRepository has each test by its name, and by its directory's name, a dot and its name.
func testsInRepository(t *testing.T) map[string]bool {
	t.Helper()
	tests := map[string]bool{}
	must(t, filepath.WalkDir(repositoryRoot, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != repositoryRoot && (entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), ".")):
			return filepath.SkipDir
		case !strings.HasSuffix(path, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for _, declaration := range file.Decls {
			if f, ok := declaration.(*ast.FuncDecl); ok && f.Recv == nil && strings.HasPrefix(f.Name.Name, "Test") && f.Name.Name != "TestMain" {
				tests[f.Name.Name], tests[filepath.Base(filepath.Dir(path))+"."+f.Name.Name] = true, true
			}
		}
		return nil
	}))
	return tests
}
