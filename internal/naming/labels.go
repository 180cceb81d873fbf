package naming

import (
	_ "embed"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/tsv"
)

var (
	//go:embed tables/labels.tsv
	labelTable string
	//go:embed tables/others.tsv
	otherTable string
)

// Label is what people must tick in the vSphere Client.
type Label struct {
	Path string `json:"label,omitempty"` // such as Virtual machine > Interaction > Power on
	// ModelLabelled says that no source pairs the label with its id: a model matched them by meaning.
	ModelLabelled bool `json:"modelLabelled,omitempty"`
}

// String returns the path with its mark, or "" if no label is known.
func (l Label) String() string {
	if l.ModelLabelled {
		return l.Path + " [model-labelled]"
	}
	return l.Path
}

// LabelOf returns the label of a privilege.
func LabelOf(id string) Label { return index().labels[id] }

const labelSeparator = " > "

// A privilegeIndex finds ids by the keys of their spellings.
type privilegeIndex struct {
	ids    []string
	labels map[string]Label
	// An earlier tier wins: ids, then labels, then a group spelt one way with its member spelt another.
	tiers  [3]map[string][]string
	groups map[string][]string
}

// key is the same whatever the case, spacing and separators.
func key(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}

var index = sync.OnceValue(func() *privilegeIndex {
	x := &privilegeIndex{labels: map[string]Label{}, tiers: [...]map[string][]string{{}, {}, {}}, groups: map[string][]string{}}
	spellings := map[string][][]string{} // each is a path
	for row := range tsv.Rows(labelTable, 4) {
		x.labels[row[0]] = Label{row[1], row[2] == "model-labelled"}
		for label := range strings.FieldsFuncSeq(row[1]+"|"+row[3], func(r rune) bool { return r == '|' }) {
			spellings[row[0]] = append(spellings[row[0]], strings.Split(label, labelSeparator))
		}
	}
	for row := range tsv.Rows(otherTable, 1) {
		x.ids = append(x.ids, row[0])
	}
	for _, version := range authz.APIVersions() {
		state, _ := authz.NewState().Edit(func(tx *authz.Tx) error { return tx.SetAPIVersion(version) })
		x.ids = append(x.ids, state.Role(authz.Admin).Privileges...)
	}
	slices.Sort(x.ids)
	x.ids = slices.Compact(x.ids)

	groupOf := func(id string) string { return id[:strings.LastIndexByte(id, '.')] }
	groupSpellings := map[string][][]string{}
	for _, id := range x.ids {
		put(x.tiers[0], id, id)
		for _, path := range spellings[id] {
			put(x.tiers[1], strings.Join(path, ""), id)
		}
		spellings[id] = append(spellings[id], strings.Split(id, "."))
		for _, path := range spellings[id] {
			above := path[:len(path)-1]
			if !slices.ContainsFunc(groupSpellings[groupOf(id)], func(known []string) bool { return slices.Equal(known, above) }) {
				groupSpellings[groupOf(id)] = append(groupSpellings[groupOf(id)], above)
			}
		}
	}
	for _, id := range x.ids {
		for _, above := range groupSpellings[groupOf(id)] {
			for _, path := range spellings[id] {
				put(x.tiers[2], strings.Join(above, "")+path[len(path)-1], id)
			}
			for depth := range above {
				put(x.groups, strings.Join(above[:depth+1], ""), id)
			}
		}
	}
	return x
})

func put(into map[string][]string, spelling, id string) {
	if k := key(spelling); !slices.Contains(into[k], id) {
		into[k] = append(into[k], id)
	}
}

// KnownPrivileges returns the ids of every version and of some add-ons, in order. They must not be modified.
func KnownPrivileges() []string { return index().ids }

// PrivilegesSpelt returns the known privileges whose id or label text is, whatever its case and separators.
func PrivilegesSpelt(text string) []string {
	for _, tier := range index().tiers {
		if ids := tier[key(text)]; ids != nil {
			return ids
		}
	}
	return nil
}

// Group returns the known privileges in the group of this name or label, and in those below it.
func Group(text string) []string { return index().groups[key(text)] }

// Mentions reports whether the id or the label of a privilege has each of the words.
// A short word counts only as a whole one, since most ids have its letters somewhere.
func Mentions(id string, words []string) bool {
	label := LabelOf(id).Path
	text, whole := key(id)+" "+key(label), wordPattern.FindAllString(id+" "+label, -1)
	return !slices.ContainsFunc(words, func(word string) bool {
		k := key(word)
		if k != "" && len(k) <= 2 {
			return !slices.ContainsFunc(whole, func(w string) bool { return key(w) == k })
		}
		return !strings.Contains(text, k)
	})
}

var wordPattern = regexp.MustCompile(`[A-Z]?[a-z]+|[A-Z]{2}`)
