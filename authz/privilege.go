package authz

import (
	_ "embed"
	"maps"
	"math/bits"
	"slices"
	"strings"
)

// The privileges that every role but NoAccess, Anonymous and View contains.
const (
	SystemAnonymous = "System.Anonymous"
	SystemView      = "System.View"
	SystemRead      = "System.Read"
)

// IsSystemPrivilege reports whether id is one of those three.
func IsSystemPrivilege(id string) bool {
	return id == SystemAnonymous || id == SystemView || id == SystemRead
}

// Privilege is an entry of the catalogue.
type Privilege struct {
	ID    string // Group + "." + Name
	Group string
	Name  string
	// OnParent is set where calls need the privilege on the parent too.
	OnParent bool
}

//go:embed tables/privileges.tsv
var privilegeTable string

// The table starts with these two.
const anonymousBit, viewBit = 0, 1

// maxPrivileges bounds the catalogue so that a set is a plain value.
const maxPrivileges = 2048

// A privilegeSet has one bit for each position in a catalog.
type privilegeSet [maxPrivileges / 64]uint64

func (s *privilegeSet) add(bit int)      { s[bit/64] |= 1 << (bit % 64) }
func (s *privilegeSet) has(bit int) bool { return s[bit/64]&(1<<(bit%64)) != 0 }

func (s *privilegeSet) addAll(other *privilegeSet) {
	for i, word := range other {
		s[i] |= word
	}
}

// A catalog is an immutable list of privileges.
type catalog struct {
	list []Privilege
	bit  map[string]int
}

func (c *catalog) append(id, group string, onParent bool) {
	c.bit[id] = len(c.list)
	c.list = append(c.list, Privilege{ID: id, Group: group, Name: strings.TrimPrefix(id, group+"."), OnParent: onParent})
}

// with returns c and those of ids that it lacks.
func (c *catalog) with(ids []string) (*catalog, error) {
	grown := c
	for _, id := range ids {
		if _, known := grown.bit[id]; known {
			continue
		}
		if err := checkName("privilege", id); err != nil {
			return nil, err
		}
		if len(grown.list) == maxPrivileges {
			return nil, refuse(ErrInvalidArgument, "privIds", "the catalogue is full at %d privileges", maxPrivileges)
		}
		if grown == c {
			grown = &catalog{list: slices.Clone(c.list), bit: maps.Clone(c.bit)}
		}
		grown.append(id, id[:max(0, strings.LastIndexByte(id, '.'))], false)
	}
	return grown, nil
}

// set returns ids as a set, or the first id that c lacks.
func (c *catalog) set(ids []string) (set privilegeSet, unknown string, ok bool) {
	for _, id := range ids {
		bit, known := c.bit[id]
		if !known {
			return set, id, false
		}
		set.add(bit)
	}
	return set, "", true
}

// ids lists a set in catalogue order.
func (c *catalog) ids(set *privilegeSet) []string {
	count := 0
	for _, word := range set {
		count += bits.OnesCount64(word)
	}
	ids := slices.Grow([]string(nil), count)
	for i, word := range set {
		for ; word != 0; word &= word - 1 {
			ids = append(ids, c.list[i*64+bits.TrailingZeros64(word)].ID)
		}
	}
	return ids
}

// Privileges returns the catalogue, in the order in which vCenter reports it.
func (c *contents) Privileges() []Privilege { return slices.Clone(c.catalog.list) }

// IsPrivilege reports whether id is in the catalogue.
func (c *contents) IsPrivilege(id string) bool {
	_, known := c.catalog.bit[id]
	return known
}

// DefinePrivileges adds ids to the catalogue, as a vCenter extension would.
// The Admin role gains them. Ids that are there already are skipped.
func (tx *Tx) DefinePrivileges(ids ...string) error {
	grown, err := tx.catalog.with(ids)
	if err != nil || grown == tx.catalog {
		return err
	}
	tx.catalog, tx.changed = grown, true
	admin := *tx.Role(Admin)
	var all privilegeSet
	for bit := range grown.list {
		all.add(bit)
	}
	admin.setPrivileges(grown, all)
	tx.putRole(&admin)
	return nil
}
