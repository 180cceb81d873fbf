package importer

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/internal/text/spelling"
)

// maxPreamble is how many lines may come before a header.
const maxPreamble = 50

// A record is the cells of one line of a table.
type record struct {
	line  int
	cells []string
}

// A table is CSV or aligned text, under whatever titles and directives.
type table struct {
	document
	header    record
	separator rune
}

func isTable(d document) bool { return findTable(d) != nil }

func findTable(d document) *table {
	lines := strings.SplitN(d.text, "\n", maxPreamble+1)
	for i, line := range lines[:min(len(lines), maxPreamble)] {
		for _, separator := range []rune{',', ';', '\t', '|', aligned} {
			t := &table{d, record{line: i + 1}, separator}
			if separator == aligned {
				t.header.cells = alignedHeadings(lines[i:])
			} else {
				t.header.cells, _ = t.csvReader(line).Read()
			}
			if isHeader(t.header.cells) {
				return t
			}
		}
	}
	return nil
}

// isHeader leaves a single column to the form of a list.
func isHeader(cells []string) bool {
	r := row{cells: map[column]cell{}}
	for _, heading := range cells {
		r.put(heading, cell{})
	}
	return len(cells) > 1 && r.subject() != aboutNothing && (r.subject() != aboutPermission || r.has(colRole) || r.has(colRoleID))
}

func tableRows(d document) ([]row, error) {
	t := findTable(d)
	split := t.csvRecords
	if t.separator == aligned {
		split = t.alignedRecords
	}
	records, err := split()
	if err != nil {
		return nil, err
	}
	return t.rows(records)
}

func (t *table) csvReader(text string) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.TrimLeadingSpace = t.separator, -1, t.separator != '\t'
	return r
}

func (t *table) csvRecords() (records []record, _ error) {
	first := t.header.line
	reader := t.csvReader(strings.Join(t.lines()[first:], "\n"))
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return records, nil
		}
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, errorAt(t.line(first+bad.StartLine), "invalid CSV: %v", bad.Err)
		}
		line, _ := reader.FieldPos(0)
		records = append(records, record{first + line, cells})
	}
}

// rows returns the records that hold data.
func (t *table) rows(records []record) (rows []row, _ error) {
	headings, seen := t.header.cells, map[string]bool{}
	for _, heading := range headings {
		key := headingKey(heading)
		if _, matters := meanings[key]; seen[key] && matters {
			return nil, errorAt(t.line(t.header.line), "two columns are named %s; remove one", spelling.Quote(key))
		}
		seen[key] = true
	}
	for _, rec := range slices.DeleteFunc(records, t.isFiller) {
		if len(rec.cells) > len(headings) && !blank(rec.cells[len(headings):]) {
			return nil, errorAt(t.line(rec.line), "the row has %d cells and the header %d; quote a value that has a %q in it", len(rec.cells), len(headings), t.separator)
		}
		r := newRow(t.line(rec.line))
		for i, heading := range headings {
			var value cell
			if i < len(rec.cells) {
				value.text = rec.cells[i]
				value.isCut = t.separator == aligned && isCut(value.text)
			}
			r.put(heading, value)
		}
		rows = append(rows, r)
	}
	return rows, nil
}

func blank(cells []string) bool { return strings.TrimSpace(strings.Join(cells, "")) == "" }

// isFiller is true of a blank row, a rule, a comment, and the header of a second export appended to the first.
func (t *table) isFiller(r record) bool {
	return strings.Trim(strings.Join(r.cells, ""), "-: \t\u00a0") == "" || strings.HasPrefix(r.cells[0], "#") && blank(r.cells[1:]) ||
		slices.EqualFunc(r.cells, t.header.cells, func(a, b string) bool { return headingKey(a) == headingKey(b) })
}
