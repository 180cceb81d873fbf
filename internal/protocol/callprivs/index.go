package callprivs

import (
	_ "embed"
	"slices"
	"strings"
	"sync"

	"github.com/vauthz/vauthz/internal/text/tsv"
)

var (
	//go:embed tables/byarguments.tsv
	byArgumentsTable string
	//go:embed tables/rest.tsv
	restTable string
)

// CallsNeeding returns the methods, properties and REST operations that need a privilege, always or for some arguments.
func CallsNeeding(privilege string) []string { return callsByPrivilege()[privilege] }

var callsByPrivilege = sync.OnceValue(func() map[string][]string {
	calls := map[string][]string{}
	add := func(call, privileges string) {
		for word := range strings.FieldsSeq(privileges) {
			if id := word[strings.IndexByte(word, '=')+1:]; !slices.Contains(calls[id], call) {
				calls[id] = append(calls[id], call)
			}
		}
	}
	for row := range tsv.Rows(methodTable, 4) {
		add(row[1], row[2]+" "+row[3])
	}
	for row := range tsv.Rows(byArgumentsTable, 2) {
		add(row[0], row[1])
	}
	for row := range tsv.Rows(propertyTable, 3) {
		add("reading "+row[0]+"."+row[1], row[2])
	}
	for row := range tsv.Rows(serviceTable, 3) {
		add(row[1], row[2])
	}
	for row := range tsv.Rows(restTable, 2) {
		add(row[0], row[1])
	}
	return calls
})
