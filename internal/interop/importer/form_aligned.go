package importer

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// aligned stands for the separator of a table that is padded with spaces, as govc's and PowerShell's are.
const aligned = ' '

var (
	padding   = regexp.MustCompile(`\pZ{2,}`)
	underline = regexp.MustCompile(`^ *-+( +-+)* *$`)
	dashes    = regexp.MustCompile(`-+`)
)

func isCut(text string) bool {
	text = strings.TrimSpace(text)
	return len(text) > len("...") && (strings.HasSuffix(text, "...") || strings.HasSuffix(text, "…"))
}

// underlineOf returns the dashes that PowerShell puts under the first of lines, or "".
func underlineOf(lines []string) string {
	if next := slices.IndexFunc(lines[1:], func(line string) bool { return line != "" }); next >= 0 && underline.MatchString(lines[1+next]) {
		return lines[1+next]
	}
	return ""
}

func alignedHeadings(lines []string) []string {
	if rule := underlineOf(lines); rule != "" {
		return cutUnder(rule, lines[0])
	}
	return padding.Split(strings.TrimSpace(lines[0]), -1)
}

// alignedRecords cuts a line at its gaps or, if that is not enough, where the headings start.
func (t *table) alignedRecords() (records []record, _ error) {
	lines := t.lines()
	header, rule := strings.TrimRightFunc(lines[t.header.line-1], unicode.IsSpace), underlineOf(lines[t.header.line-1:])
	for i := t.header.line; i < len(lines); i++ {
		r := record{i + 1, padding.Split(strings.TrimSpace(lines[i]), -1)}
		switch {
		case t.isFiller(r):
			continue
		case rule != "":
			r.cells = cutUnder(rule, lines[i])
		case len(r.cells) != len(t.header.cells):
			r.cells = cutLike(header, lines[i])
		}
		if len(r.cells) != len(t.header.cells) {
			return nil, errorAt(t.line(r.line), "the row does not line up with the header; give the output of `govc role.usage -json` or %s instead", permissionsCommand)
		}
		if rule == "" || len(records) == 0 || !continues(r, records[len(records)-1]) {
			records = append(records, r)
		} else if err := t.unwrap(r, records[len(records)-1]); err != nil {
			return nil, err
		}
	}
	return records, nil
}

func isOpenList(text string) bool {
	return strings.HasPrefix(text, "{") && !strings.HasSuffix(text, "}") && !isCut(text)
}

// continues is true of a further line of Format-Table -Wrap. A row of its own would have each list and each boolean.
func continues(r, above record) bool {
	for i, text := range above.cells {
		if isOpenList(text) || r.cells[i] == "" && (text == "True" || text == "False" || strings.HasPrefix(text, "{")) {
			return true
		}
	}
	return false
}

// unwrap joins the rest of a list to its start. It refuses the rest of a name, which may or may not follow a space.
func (t *table) unwrap(r, above record) error {
	for i, text := range r.cells {
		_, matters := meanings[headingKey(t.header.cells[i])]
		if isOpenList(above.cells[i]) {
			above.cells[i] += text
		} else if text != "" && matters {
			return errorAt(t.line(r.line), "the %s is wrapped from the line above; save the table with `Out-File -Width 4096`", t.header.cells[i])
		}
	}
	return nil
}

// cutUnder cuts a line by the dashes. A value that is set to the right may start before its own.
func cutUnder(rule, line string) (cells []string) {
	runes, from, runs := []rune(line), 0, dashes.FindAllStringIndex(rule, -1)
	for i, run := range runs[1:] {
		to := min(run[0], len(runes))
		for to > runs[i][1] && to < len(runes) && !unicode.IsSpace(runes[to-1]) {
			to--
		}
		if to < from || to < len(runes) && !unicode.IsSpace(runes[to-1]) && !unicode.IsSpace(runes[to]) {
			return nil
		}
		cells, from = append(cells, strings.TrimSpace(string(runes[from:to]))), to
	}
	return append(cells, strings.TrimSpace(string(runes[from:])))
}

// cutLike returns nil if line has no gap before one of the headings.
func cutLike(header, line string) []string {
	var cells []string
	runes, from := []rune(line), 0
	for _, gap := range padding.FindAllStringIndex(header, -1) {
		to := utf8.RuneCountInString(header[:gap[1]])
		if gap[0] == 0 {
			continue
		}
		if to >= len(runes) || !unicode.IsSpace(runes[to-1]) {
			return nil
		}
		cells, from = append(cells, strings.TrimSpace(string(runes[from:to]))), to
	}
	return append(cells, strings.TrimSpace(string(runes[from:])))
}
