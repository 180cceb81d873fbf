package importer

import (
	"regexp"
	"slices"
	"strings"
)

// propertyLine is a line of PowerShell's Format-List.
var propertyLine = regexp.MustCompile(`^(\w[\w ]*?)\pZ+:(?:\pZ(.*))?$`)

func isPropertyList(d document) bool {
	return slices.ContainsFunc(d.lines(), func(line string) bool {
		match := propertyLine.FindStringSubmatch(line)
		return match != nil && meanings[headingKey(match[1])].column != ""
	})
}

// propertyListRows starts a row wherever a property comes again.
func propertyListRows(d document) (rows []row, _ error) {
	lines, seen := d.lines(), map[string]bool{}
	for i := 0; i < len(lines); i++ {
		match := propertyLine.FindStringSubmatch(lines[i])
		if match == nil {
			if text := strings.TrimSpace(lines[i]); text != "" && text[0] != '#' && len(rows) > 0 {
				return nil, errorAt(d.line(i+1), "the line is not a property and its value; export with %s or %s", permissionsCommand, rolesCommand)
			}
			continue
		}
		if len(rows) == 0 || seen[match[1]] {
			rows, seen = append(rows, newRow(d.line(i+1))), map[string]bool{}
		}
		var value strings.Builder
		for value.WriteString(match[2]); i+1 < len(lines) && (lines[i+1] == "" || strings.HasPrefix(lines[i+1], "  ")); i++ { // wrapped
			if strings.HasSuffix(value.String(), ",") {
				value.WriteByte(' ')
			}
			value.WriteString(strings.TrimLeft(lines[i+1], " "))
		}
		seen[match[1]] = true
		rows[len(rows)-1].put(match[1], cell{text: value.String()})
	}
	for _, r := range rows {
		if r.subject() == aboutNothing && isPrivilegeID(r.text(colID)) {
			r.set(colName, "")
		}
	}
	return rows, nil
}
