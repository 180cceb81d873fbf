package callprivs

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/authz"
)

var update = flag.Bool("update", false, "write tables/byarguments.tsv anew")

// The rules that depend on arguments are code, so what each may ask for is read from the source.
func TestTheIndexHasWhatTheRulesName(t *testing.T) {
	declared := map[string][]ast.Node{}
	files, _ := filepath.Glob("*.go")
	for _, name := range slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			if f, ok := declaration.(*ast.FuncDecl); ok {
				declared[f.Name.Name] = append(declared[f.Name.Name], f.Body)
				continue
			}
			for _, spec := range declaration.(*ast.GenDecl).Specs {
				if values, ok := spec.(*ast.ValueSpec); ok {
					for i, value := range values.Values {
						declared[values.Names[i].Name] = append(declared[values.Names[i].Name], value)
					}
				}
			}
		}
	}
	var lines []string
	for _, entry := range declared["argumentRules"][0].(*ast.CompositeLit).Elts {
		rule := entry.(*ast.KeyValueExpr)
		method, _ := strconv.Unquote(rule.Key.(*ast.BasicLit).Value)
		if ids := privilegesNamed(rule.Value, declared); len(ids) > 0 {
			lines = append(lines, method+"\t"+strings.Join(ids, " ")+"\n")
		}
	}
	slices.Sort(lines)
	want := "# method, and the privileges that its rule may ask for. Written by go test -run Index -update.\n" + strings.Join(lines, "")
	if *update {
		if err := os.WriteFile("tables/byarguments.tsv", []byte(want), 0o600); err != nil {
			t.Fatal(err)
		}
	} else if want != byArgumentsTable {
		t.Error("tables/byarguments.tsv is out of date: run this test with -update")
	}
}

func privilegesNamed(rule ast.Node, declared map[string][]ast.Node) []string {
	texts, seen := map[string]bool{}, map[string]bool{"argumentRules": true}
	var visit func(ast.Node) bool
	visit = func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.BasicLit:
			text, _ := strconv.Unquote(n.Value)
			texts[text] = true
		case *ast.Ident:
			if !seen[n.Name] {
				seen[n.Name] = true
				for _, body := range declared[n.Name] {
					ast.Inspect(body, visit)
				}
			}
		}
		return true
	}
	ast.Inspect(rule, visit)
	for _, prefix := range slices.Collect(maps.Keys(texts)) {
		for _, rest := range slices.Collect(maps.Keys(texts)) {
			if strings.HasSuffix(prefix, ".") && authz.VSphere9.Has(prefix+rest) {
				texts[prefix+rest] = true
			}
		}
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(texts)), func(text string) bool { return !authz.VSphere9.Has(text) })
}
