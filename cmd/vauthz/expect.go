package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/lab"
)

var testCommand = &command{
	name:     "test",
	synopsis: "[-lab FILE]... [-junit OUT] [-json] FILE...",
	summary:  "check the expect entries of lab files",
	help: `
Merges the files and checks each privilege under "can" and "cannot". A FILE that
expects nothing is an error; give such files with -lab. Exits 1 on a failure.

Example:
  vauthz test -lab site.yaml -junit report.xml expectations.yaml`,
	prepare: func(flags *flag.FlagSet) action {
		var bases repeated
		flags.Var(&bases, "lab", "load this lab `file` first; it need expect nothing (repeatable)")
		junit, asJSON := declareJUnit(flags), declareJSON(flags)
		return func(_ context.Context, files []string) error {
			cases, err := testLabs(bases, files)
			if err == nil && *junit != "" {
				err = writeJUnit(*junit, junitCases(cases))
			}
			if err != nil {
				return err
			}
			return answer(*asJSON, cases, failures(cases) == 0, func() { printCases(cases) })
		}
	},
}

type testCase struct {
	File     string          `json:"file"`
	Line     int             `json:"line"`
	Expected bool            `json:"expected"`
	Passed   bool            `json:"passed"`
	Answer   *explain.Answer `json:"answer"`
}

func (c testCase) name() string {
	verb := "cannot"
	if c.Expected {
		verb = "can"
	}
	return fmt.Sprintf("%s %s %s on %s", c.Answer.User, verb, c.Answer.Privilege, c.Answer.Entity)
}

func testLabs(bases, files []string) ([]testCase, error) {
	if len(files) == 0 {
		return nil, usageError("missing FILE")
	}
	merged, err := lab.Read(bases...)
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		l, err := lab.Read(file)
		if err != nil {
			return nil, err
		}
		if len(l.Expect) == 0 {
			return nil, fmt.Errorf("%s expects nothing: add an expect section, or give the file with -lab", file)
		}
		merged = lab.Merge(merged, l)
	}
	state, err := merged.Build()
	if err != nil {
		return nil, err
	}
	printWarnings(merged, state)
	results, err := merged.Test(state)
	cases := make([]testCase, len(results))
	for i, r := range results {
		cases[i] = testCase{r.Position.File, r.Position.Line, r.Expected, r.Passed(), r.Answer}
	}
	return cases, err
}

func printWarnings(l *lab.Lab, state *authz.State) {
	for _, warning := range l.Warnings(state) {
		fmt.Fprintln(os.Stderr, "warning:", warning)
	}
}

func failures(cases []testCase) (count int) {
	for _, c := range cases {
		if !c.Passed {
			count++
		}
	}
	return count
}

func printCases(cases []testCase) {
	for _, c := range cases {
		if c.Passed {
			continue
		}
		fmt.Printf("%s:%d: expected that %s\n", c.File, c.Line, c.name())
		for line := range strings.Lines(c.Answer.String() + "\n") {
			fmt.Println(strings.TrimRight("    "+line, " \n"))
		}
	}
	fmt.Printf("%d passed, %d failed\n", len(cases)-failures(cases), failures(cases))
}

func junitCases(cases []testCase) (entries []junitCase) {
	for _, c := range cases {
		e := junitCase{Name: c.name(), Class: c.File, File: c.File, Line: c.Line}
		if !c.Passed {
			e.Failure = &junitNote{c.Answer.Reason, c.Answer.String()}
		}
		entries = append(entries, e)
	}
	return entries
}
