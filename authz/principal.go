package authz

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// DefaultDomain is the domain of a name that has none.
const DefaultDomain = "VSPHERE.LOCAL"

// The accounts that every new state has.
const (
	Administrator  = DefaultDomain + `\Administrator`
	Administrators = DefaultDomain + `\Administrators`
)

// Principal names a user or a group. A user and a group may share a name.
type Principal struct {
	// Name is DOMAIN\name in all that this package returns. It accepts
	// name@domain and a bare name as well, in any case.
	Name  string
	Group bool
}

// User returns the principal of the named user.
func User(name string) Principal { return Principal{Name: canonicalName(name)} }

// Group returns the principal of the named group.
func Group(name string) Principal { return Principal{Name: canonicalName(name), Group: true} }

// Domain returns the principal's domain in upper case.
func (p Principal) Domain() string {
	domain, _ := splitName(p.Name)
	return domain
}

// Login returns the principal's name without its domain.
func (p Principal) Login() string {
	_, login := splitName(p.Name)
	return login
}

// String returns "user NAME" or "group NAME".
func (p Principal) String() string {
	if p.Group {
		return "group " + p.Name
	}
	return "user " + p.Name
}

// folded is the same for all spellings of a principal.
func (p Principal) folded() string {
	domain, login := splitName(p.Name)
	kind := "\x00u"
	if p.Group {
		kind = "\x00g"
	}
	return domain + `\` + strings.ToLower(login) + kind
}

func splitName(name string) (domain, login string) {
	if domain, login, ok := strings.Cut(name, `\`); ok {
		return strings.ToUpper(domain), login
	}
	if at := strings.LastIndexByte(name, '@'); at >= 0 {
		return strings.ToUpper(name[at+1:]), name[:at]
	}
	return DefaultDomain, name
}

func canonicalName(name string) string {
	domain, login := splitName(name)
	return domain + `\` + login
}

const maxNameLength = 255

func checkName(of, name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return refuse(ErrInvalidName, name, "a %s name cannot be empty", of)
	case utf8.RuneCountInString(name) > maxNameLength:
		return refuse(ErrInvalidName, name, "a %s name has at most %d characters", of, maxNameLength)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, isUnprintable):
		return refuse(ErrInvalidName, name, "the %s name %q is not printable text", of, name)
	}
	return nil
}

func isUnprintable(r rune) bool {
	return r < ' ' || r > '~' && unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp)
}
