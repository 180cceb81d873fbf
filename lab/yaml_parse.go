package lab

import (
	"cmp"
	"errors"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/internal/text/textfile"
)

// Parse reads a lab from the bytes of a file, in UTF-8, UTF-16 or Windows-1252.
// The name is for positions. What the entries refer to is left for Build or
// Apply to check, since it may lie in another file.
func Parse(name string, data []byte) (*Lab, error) {
	return parse(name, data, chunkSize)
}

func parse(name string, data []byte, pieceSize int) (*Lab, error) {
	d := &decoder{file: name}
	source, err := textfile.Decode(data)
	if !d.check(Position{File: name}, err) {
		return nil, d.err()
	}
	l := d.inChunks(source, pieceSize)
	if d.err() != nil && len(source) > pieceSize && !hasTooManyMarks(source) {
		// The cuts may be to blame, as when an alias is parted from its anchor.
		d = &decoder{file: name}
		l = d.inChunks(source, len(source))
	}
	d.checkRepeats(l)
	if err := d.err(); err != nil {
		return nil, err
	}
	return l, nil
}

// Read parses the files at paths and merges them in order.
func Read(paths ...string) (*Lab, error) {
	labs, errs := make([]*Lab, len(paths)), make([]error, len(paths))
	for i, path := range paths {
		var data []byte
		if data, errs[i] = textfile.Read(path); errs[i] == nil {
			labs[i], errs[i] = Parse(path, data)
		}
		if errs[i] == nil {
			labs[i].noteDoubts(path, data)
		}
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	if len(labs) == 1 {
		return labs[0], nil // spares a copy
	}
	return Merge(labs...), nil
}

// checkRepeats refuses what one file defines twice. Across files that is an amendment.
func (d *decoder) checkRepeats(l *Lab) {
	type definition struct{ what, identity string }
	lines := make(map[definition]int, len(l.Users)+len(l.Inventory))
	define := func(at Position, what, name, identity string) {
		if d.full() {
			return
		}
		if line, repeated := lines[definition{what, identity}]; repeated {
			d.add(at, "the %s %s is already on line %d", what, spelling.Quote(name), line)
		} else if name != "" {
			lines[definition{what, identity}] = at.Line
		}
	}
	aliases := map[string]string{}
	for _, domain := range l.Domains {
		define(domain.Position, "domain", domain.Name, strings.ToUpper(domain.Name))
		aliases[strings.ToUpper(domain.Name)] = domain.Alias
	}
	identity := func(name string) string {
		p := authz.User(name)
		return strings.ToLower(cmp.Or(aliases[p.Domain()], p.Domain()) + `\` + p.Login())
	}
	for _, g := range l.Groups {
		define(g.Position, "group", g.Name, identity(g.Name))
	}
	for _, u := range l.Users {
		define(u.Position, "user", u.Name, identity(u.Name))
	}
	for _, r := range l.Roles {
		define(r.Position, "role", r.Name, r.Name)
	}
	for _, e := range l.Inventory {
		if e.Path != "" {
			define(e.Position, "path", e.Path, cleanPath(e.Path))
		}
	}
}
