package importer

import (
	"regexp"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/internal/text/spelling"
)

// listingLine is a line of govc find -l -i: type, id and path.
var listingLine = regexp.MustCompile(`^\s*([A-Z][A-Za-z]+:\S+)\s+([/.].*?)\s*$`)

func isListing(d document) bool { return slices.ContainsFunc(d.lines(), listingLine.MatchString) }

func listingRows(d document) (rows []row, _ error) {
	for i, line := range d.lines() {
		parts := listingLine.FindStringSubmatch(line)
		switch line = strings.TrimSpace(line); {
		case line == "", line[0] == '#':
			continue
		case parts == nil || parts[2][0] != '/':
			return nil, errorAt(d.line(i+1), "%s is not a type, an id and a full path; give the output of %s", spelling.Quote(line), findCommand)
		}
		r := newRow(d.line(i + 1))
		r.set(colReference, parts[1])
		r.set(colPath, parts[2])
		rows = append(rows, r)
	}
	return rows, nil
}
