package importer

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/vauthz/vauthz/internal/naming"
)

// This form is a list of privileges as guides and scripts print it.

var (
	bullet = regexp.MustCompile(`^(([-*+•·◦▪–✓✔☑]|o|\d+[.)])\s+)?(\[[xX]\]\s*)?`)
	remark = regexp.MustCompile(`(^|\s)(#|//).*`)
	// aside follows an id, as in Network.Assign (to attach a card).
	aside = regexp.MustCompile(`^(\S+)\s+(\(.*\)|[-–—:]\s.*)$`)
	// frame is what stands around a list: a heading, a fence, or a variable and its brackets.
	frame = regexp.MustCompile("(?i)^(\"?(id|priv(ilege)?(s|list| ?ids?)?)\"?:?$|-+$|```.*|(\\$?\\w+\\s*[=:]\\s*)?(@?\\(|\\[))|[\\])],?$")
)

func isPrivilegeList(d document) bool {
	rows, _ := privilegeListRows(d)
	return slices.ContainsFunc(rows, func(r row) bool {
		text := r.cells[colPrivilege].items[0]
		return isPrivilegeID(text) || len(naming.PrivilegesSpelt(text)) > 0 || wildcard.MatchString(text) && !strings.HasPrefix(text, "*")
	})
}

// A heading is a group of privileges, under which a guide lists their last words.
type heading struct {
	path         string
	indent, line int
	used         bool
}

type privilegeList struct {
	document
	rows     []row
	headings []heading
}

func privilegeListRows(d document) ([]row, error) {
	l := &privilegeList{document: d}
	for i, line := range d.lines() {
		indent := len(line) - len(strings.TrimLeftFunc(line, unicode.IsSpace))
		text := strings.TrimSpace(line)
		if title := strings.TrimLeft(text, "# "); strings.HasPrefix(text, "#") && len(naming.Group(title)) > 0 { // in Markdown
			l.close(0)
			l.headings = []heading{{title, -1, i + 1, true}}
		}
		if marker := bullet.FindString(text); marker != "" {
			indent, text = indent+1, text[len(marker):]
		}
		if text = strings.Trim(strings.TrimSpace(remark.ReplaceAllString(text, "")), "*_"+quotes); strings.HasSuffix(strings.TrimSpace(line), ".*") {
			text = strings.TrimSpace(bullet.ReplaceAllString(strings.TrimSpace(line), ""))
		}
		if match := aside.FindStringSubmatch(text); match != nil && isKnown(strings.Trim(match[1], quotes)) {
			text = match[1]
		} else if !isKnown(text) && len(naming.PrivilegesSpelt(text)) == 0 && !wildcard.MatchString(text) {
			text = frame.ReplaceAllString(text, "")
		}
		if isTitle := len(l.rows)+len(l.headings) == 0 && strings.HasSuffix(text, ":") && len(naming.Group(text)) == 0; !isTitle {
			l.addLine(i+1, indent, text)
		}
	}
	l.close(0)
	return l.rows, nil
}

func (l *privilegeList) add(line int, text string) {
	r := newRow(l.line(line))
	r.cells[colPrivilege] = cell{items: []string{text}, isList: true}
	l.rows = append(l.rows, r)
}

// close ends all but the first few headings. One that nothing came under was meant as an entry, and is refused as that.
func (l *privilegeList) close(kept int) {
	for _, h := range l.headings[kept:] {
		if !h.used {
			l.add(h.line, h.path)
		}
	}
	l.headings = l.headings[:kept]
}

func (l *privilegeList) addLine(line, indent int, text string) {
	var sibling string // the group of the line's last label
	for _, piece := range splitPrivileges(text) {
		piece = strings.TrimSuffix(piece, ":")
		if sibling != "" && !isKnown(piece) && isEntry(sibling+piece) {
			piece = sibling + piece
		} else if piece = l.complete(line, indent, piece); piece == "" {
			continue
		}
		l.add(line, piece)
		sibling = piece[:strings.LastIndexAny(piece, ">:")+1]
	}
}

func isEntry(text string) bool {
	match := wildcard.FindStringSubmatch(text)
	return len(naming.PrivilegesSpelt(text)) > 0 || match != nil && len(naming.Group(match[1])) > 0
}

// complete returns text with its headings before it, or "" if it is a heading itself.
func (l *privilegeList) complete(line, indent int, text string) string {
	if isPrivilegeID(text) && len(naming.Group(text)) == 0 || len(naming.PrivilegesSpelt(text)) > 0 {
		for i := range l.headings { // they were only titles
			l.headings[i].used = true
		}
		return text
	}
	isGroup := len(naming.Group(text)) > 0
	for depth, h := range slices.Backward(l.headings) {
		path := h.path + " > " + text
		switch {
		case h.indent > indent, h.indent == indent && isGroup && len(naming.Group(path)) == 0:
			continue
		case len(naming.Group(path)) > 0:
			l.close(depth + 1)
			l.headings[depth].used = true
			l.headings = append(l.headings, heading{path, indent, line, false})
			return ""
		case isEntry(path) && (depth == len(l.headings)-1 || l.headings[depth+1].indent >= indent):
			l.close(depth + 1)
			l.headings[depth].used = true
			return path
		}
	}
	if !isGroup {
		if last := len(l.headings) - 1; last >= 0 && !isEntry(text) {
			l.headings[last].used = true
			return l.headings[last].path + " > " + text
		}
		return text
	}
	l.close(0)
	l.headings = []heading{{text, indent, line, false}}
	return ""
}
