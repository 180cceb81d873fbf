package importer

import (
	"cmp"
	"regexp"
	"strings"
	"unicode"

	"github.com/vauthz/vauthz/internal/text/spelling"
)

// interpret adds the rows of one document.
func (m *model) interpret(d document, rows []row) error {
	if len(rows) == 0 {
		m.note("%s has a header and no rows", d.name)
	}
	if err := m.checkServers(rows); err != nil {
		return err
	}
	bySubject := map[subject][]row{}
	for _, r := range rows {
		if err := r.checkWhole(); err != nil {
			return err
		}
		bySubject[r.subject()] = append(bySubject[r.subject()], r)
	}
	if strays := bySubject[aboutNothing]; len(strays) > 0 {
		return errorAt(strays[0].at, "this is no role, permission or entity; export with %s or %s", rolesCommand, permissionsCommand)
	}
	return cmp.Or(m.addRoleRows(d, bySubject[aboutRole]), m.addPermissionRows(bySubject[aboutPermission]),
		m.addObjectRows(bySubject[aboutObject]), m.addMachineRows(bySubject[aboutMachine]))
}

// uidServer finds the vCenter in a PowerCLI Uid, such as /VIServer=domain\user@host:443/Role=1/.
var uidServer = regexp.MustCompile(`(?i)^/VIServer=[^/]*@([^@/]+?)(:\d+)?/`)

// checkServers refuses rows of several vCenters, whose ids would be taken for each other's.
func (m *model) checkServers(rows []row) error {
	var named, inUID string
	for _, r := range rows {
		here, earlier := r.text(colServer), &named
		if match := uidServer.FindStringSubmatch(r.text(colUID)); match != nil {
			if here, earlier = match[1], &inUID; r.subject() == aboutPermission {
				earlier = &m.server
			}
		}
		if *earlier = cmp.Or(*earlier, here); here != "" && !strings.EqualFold(here, *earlier) {
			return errorAt(r.at, "the row is from %s and earlier ones from %s; give the rows of one vCenter", spelling.Quote(here), spelling.Quote(*earlier))
		}
	}
	return nil
}

// checkWhole refuses a name that lost letters on its way into the file.
func (r row) checkWhole() error {
	if r.subject() == aboutPermission {
		if err := r.checkColumns(); err != nil {
			return err
		}
	}
	for _, c := range []column{colPrincipal, colRole, colName, colEntity, colVM} {
		text := r.text(c)
		switch {
		case strings.ContainsRune(text, unicode.ReplacementChar), c == colPrincipal && strings.Contains(text, "?"):
			return errorAt(r.at, "the %s %s lost a letter to the file's encoding; export again with -Encoding UTF8", c, spelling.Quote(text))
		case r.cells[c].isCut:
			return errorAt(r.at, "the %s %s is cut short to fit the window; export with %s or %s", c, spelling.Quote(text), permissionsCommand, rolesCommand)
		}
	}
	return nil
}
