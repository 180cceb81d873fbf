package main

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/naming"
	"github.com/vauthz/vauthz/internal/protocol/callprivs"
)

var privilegesCommand = &command{
	name:     "privileges",
	synopsis: "[-api-version V] [-json] [WORDS...]",
	summary:  "search privileges by id and label",
	help: `
Lists the privileges whose id or label has all the WORDS, with the versions that
have each and the calls that need it. Exits 1 if there is none.

Example:
  vauthz privileges power on`,
	prepare: func(flags *flag.FlagSet) action {
		var version authz.APIVersion
		declareAPIVersion(flags, &version)
		asJSON := declareJSON(flags)
		return func(_ context.Context, words []string) error {
			found := findPrivileges(version, strings.Fields(strings.Join(words, " ")))
			return answer(*asJSON, found, len(found) > 0, func() { printPrivileges(found) })
		}
	},
}

type privilegeEntry struct {
	ID string `json:"id"`
	naming.Label
	Versions []authz.APIVersion `json:"versions"`
	Calls    []string           `json:"calls"`
}

func findPrivileges(version authz.APIVersion, words []string) []privilegeEntry {
	found := []privilegeEntry{}
	for _, id := range naming.KnownPrivileges() {
		versions := slices.DeleteFunc(authz.APIVersions(), func(v authz.APIVersion) bool { return !v.Has(id) })
		if len(versions) > 0 && (version == "" || version.Has(id)) && naming.Mentions(id, words) {
			found = append(found, privilegeEntry{id, naming.LabelOf(id), versions, append([]string{}, callprivs.CallsNeeding(id)...)})
		}
	}
	return found
}

func printPrivileges(found []privilegeEntry) {
	const shown = 12
	if len(found) == 0 {
		fmt.Println("No privilege has those words.")
	}
	for _, p := range found {
		fmt.Println(p.ID)
		if p.Path != "" {
			fmt.Println("  Label:   ", p.Label)
		}
		fmt.Println("  Versions:", strings.Trim(fmt.Sprint(p.Versions), "[]"))
		if len(p.Calls) > shown {
			p.Calls = append(p.Calls[:shown], fmt.Sprintf("and %d more (see -json)", len(p.Calls)-shown))
		}
		if len(p.Calls) > 0 {
			fmt.Println("  Calls:   ", strings.Join(p.Calls, ", "))
		}
	}
}
