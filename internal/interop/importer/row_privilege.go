package importer

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/vauthz/vauthz/internal/naming"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/lab"
)

var (
	privilegeID = regexp.MustCompile(`^[A-Za-z][\w-]*(\.[\w-]+)+$`)
	wildcard    = regexp.MustCompile(`(?i)^(.+?)[\s.>:-]*(\*|\(?\ball( privileges)?\)?)$`)
)

func isKnown(id string) bool {
	_, known := slices.BinarySearch(naming.KnownPrivileges(), id)
	return known
}

// isPrivilegeID tells a privilege id from other dotted text, such as a host name.
func isPrivilegeID(text string) bool {
	return isKnown(text) || privilegeID.MatchString(text) && strings.ContainsFunc(text, unicode.IsUpper)
}

// splitPrivileges cuts at punctuation, and at spaces between ids. Labels, and some add-ons' ids, have spaces of their own.
func splitPrivileges(text string) (pieces []string) {
	for piece := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(",;|\n", r) }) {
		words := strings.Fields(piece)
		for i := range words {
			words[i] = strings.Trim(words[i], quotes)
		}
		continues := func(word string) bool { return !privilegeID.MatchString(strings.TrimSuffix(word, "*") + "x") }
		if whole := strings.Trim(strings.Join(strings.Fields(piece), " "), quotes); len(naming.PrivilegesSpelt(whole)) > 0 || !slices.ContainsFunc(words, privilegeID.MatchString) {
			words = []string{whole}
		} else {
			words = rejoin(words, continues)
		}
		pieces = append(pieces, slices.DeleteFunc(words, func(word string) bool { return word == "" })...)
	}
	return pieces
}

const quotes = "\"'`“”‘’"

// rejoin puts a word that starts no id back with the one before it.
func rejoin(words []string, continues func(string) bool) (joined []string) {
	for _, word := range words {
		if len(joined) > 0 && continues(word) {
			joined[len(joined)-1] += " " + word
		} else {
			joined = append(joined, word)
		}
	}
	return joined
}

// privilegesMeant returns the ids for what a file gives as one privilege. Unless it is
// exported, that may be a label or a wildcard, and a near miss is an error.
func (m *model) privilegesMeant(at lab.Position, text string, exported bool) ([]string, error) {
	quoted, spelt := spelling.Quote(text), naming.PrivilegesSpelt(text)
	switch {
	case isKnown(text), exported && privilegeID.MatchString(text):
		return []string{text}, nil
	case len(spelt) > 1:
		return nil, errorAt(at, "%s may be %s; give its id", quoted, strings.Join(spelt, " or "))
	case len(spelt) == 1 && !strings.Contains(text, "*"):
		if naming.LabelOf(spelt[0]).ModelLabelled && headingKey(text) != headingKey(spelt[0]) {
			m.note("%s: %s is read as %s, a pairing that is model-labelled", at, quoted, spelt[0])
		} else if privilegeID.MatchString(text) {
			m.note("%s: %s is read as %s", at, quoted, spelt[0])
		}
		return spelt, nil
	}
	if match := wildcard.FindStringSubmatch(text); match != nil && len(naming.Group(match[1])) > 0 {
		ids := slices.DeleteFunc(slices.Clone(naming.Group(match[1])), func(id string) bool { return !builtIn().IsPrivilege(id) })
		if len(ids) > 0 {
			m.note("%s: %s is read as the %d privileges of that group in vSphere 9.0; an older vCenter may have fewer", at, quoted, len(ids))
			return ids, nil
		}
	}
	nearest, _ := spelling.Nearest(text, slices.Values(naming.KnownPrivileges()))
	switch {
	case strings.Contains(text, "*"):
		return nil, errorAt(at, "the wildcard %s stands for no group of privileges; list them, or write one such as Datastore.*", quoted)
	case len(naming.Group(text)) > 0:
		return nil, errorAt(at, "%s is a group, not a privilege; list its members, or write %s for all of them", quoted, spelling.Quote(text+".*"))
	case exported && strings.Contains(text, "."):
	case privilegeID.MatchString(text) && spelling.IsSlip(text, nearest):
		return nil, errorAt(at, "there is no privilege %s%s", quoted, spelling.Suggest(text, nearest))
	case !privilegeID.MatchString(text) && !isAddOnsID(text):
		return nil, errorAt(at, "%s is not a privilege id, nor a whole label such as \"Virtual machine > Interaction > Power on\"; `vauthz privileges` searches both", quoted)
	}
	return []string{text}, nil
}

var spacedID = regexp.MustCompile(`^([A-Za-z][\w-]*)(\.[\w-]+)+( [\w-]+)+$`)

// isAddOnsID takes an id with spaces, as Dell's have, unless it starts as vSphere's own labels do.
func isAddOnsID(text string) bool {
	match := spacedID.FindStringSubmatch(text)
	return match != nil && !slices.ContainsFunc(naming.Group(match[1]), builtIn().IsPrivilege)
}
