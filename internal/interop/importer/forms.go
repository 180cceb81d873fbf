package importer

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/internal/text/textfile"
	"github.com/vauthz/vauthz/lab"
)

// A document is the decoded text of a file, or the bytes of a workbook.
type document struct {
	name, text string
}

func (d document) line(number int) lab.Position { return lab.Position{File: d.name, Line: number} }

func (d document) lines() []string { return strings.Split(d.text, "\n") }

func (d document) startsWith(prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(strings.TrimSpace(d.text), prefix) })
}

// A form is one way in which a tool writes things down.
type form struct {
	detect func(document) bool
	rows   func(document) ([]row, error)
}

// forms are tried in order.
var forms = []form{
	{isWorkbook, workbookRows},
	{isClixml, clixmlRows},
	{isTerraformState, terraformStateRows},
	{isAnsibleOutput, ansibleRows},
	{isJSON, jsonRows},
	{isTerraform, terraformRows},
	{isTable, tableRows},
	{isListing, listingRows},
	{isPropertyList, propertyListRows},
	{isPrivilegeList, privilegeListRows},
}

func (m *model) readFile(path string) error {
	d, err := m.decode(path)
	if err != nil {
		return err
	}
	return m.read(d)
}

func (m *model) decode(path string) (document, error) {
	data, err := textfile.Read(path)
	if d := (document{path, string(data)}); err != nil || isWorkbook(d) {
		return d, err
	}
	if bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return document{}, fmt.Errorf("%s: it is an old or a protected workbook; save it as .xlsx without a password, or as CSV", path)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return document{}, fmt.Errorf("%s: %w", path, err)
	}
	text, repair := textfile.Repair(text)
	if doubt := cmp.Or(repair, textfile.Doubt(data)); doubt != "" {
		m.note("%s: %s", path, doubt)
	}
	return document{path, undecorated(text)}, nil
}

var (
	colourCode = regexp.MustCompile("\x1b\\[[0-9;]*m")
	fenced     = regexp.MustCompile("(?s)^(\\s*)```\\w*(\n.*\n)```\\s*$")
	aboveJSON  = regexp.MustCompile(`^(\s*(//|#).*\n)+\s*[\[{]\s*["{]`)
)

// undecorated removes what a terminal or a web page puts around a document. Lines keep their numbers.
func undecorated(text string) string {
	text = fenced.ReplaceAllString(colourCode.ReplaceAllString(text, ""), "$1$2")
	return aboveJSON.ReplaceAllStringFunc(text, func(start string) string { return remark.ReplaceAllString(start, "$1") })
}

// read adds a document of any form.
func (m *model) read(d document) error {
	if strings.TrimSpace(d.text) == "" {
		return errorAt(d.line(0), "the file is empty")
	}
	if d.startsWith("<") && !isClixml(d) { // it has what an endpoint sends, and is read as that is
		return m.readSavedObject(d)
	}
	for _, f := range forms {
		if f.detect(d) {
			rows, err := f.rows(d)
			if err != nil {
				return err
			}
			return m.interpret(d, rows)
		}
	}
	return unrecognised(d)
}

func unrecognised(d document) error {
	return errorAt(d.line(0), "not a form that can be imported; give the output of `govc role.usage -json` or %s, a folder of `govc object.save`, "+
		"what %s or %s writes, RVTools' vInfo, Terraform's or Ansible's roles, or a list of privileges", findCommand, permissionsCommand, rolesCommand)
}
