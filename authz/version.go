package authz

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/vauthz/vauthz/internal/text/tsv"
)

// APIVersion is a release of vSphere. It decides the catalogue of privileges,
// and so the system roles. The zero value has the catalogue of VSphere9.
type APIVersion string

// The versions whose catalogues are known.
const (
	VSphere7 APIVersion = "7.0"
	VSphere8 APIVersion = "8.0"
	VSphere9 APIVersion = "9.0"
)

// APIVersions returns the known versions, oldest first.
func APIVersions() []APIVersion { return []APIVersion{VSphere7, VSphere8, VSphere9} }

// Check returns an error unless v is a known version, or zero.
func (v APIVersion) Check() error {
	if v != "" && !slices.Contains(APIVersions(), v) {
		return refuse(ErrInvalidArgument, "apiVersion", "unknown API version %q; give 7.0, 8.0 or 9.0", string(v))
	}
	return nil
}

// Has reports whether a privilege is built into the version.
func (v APIVersion) Has(privilege string) bool {
	if v.Check() != nil {
		return false
	}
	_, known := v.builtin().catalog.bit[privilege]
	return known
}

// A release is what a version starts with.
type release struct {
	catalog *catalog
	roles   []*Role
}

var releases = func() map[APIVersion]func() release {
	all := map[APIVersion]func() release{}
	for _, v := range APIVersions() {
		all[v] = sync.OnceValue(func() release {
			c := &catalog{bit: map[string]int{}}
			for row := range tsv.Rows(privilegeTable, 4) {
				if row[3] == "" || strings.Contains(row[3], string(v)) {
					c.append(row[0], row[1], row[2] == "parent")
				}
			}
			return release{c, builtinRoles(c)}
		})
	}
	return all
}()

func (v APIVersion) builtin() release { return releases[cmp.Or(v, VSphere9)]() }

// APIVersion returns the version that was set, or zero.
func (c *contents) APIVersion() APIVersion { return c.version }

// SetAPIVersion exchanges the catalogue and the system roles for those of a
// version. What DefinePrivileges added is kept. It is refused while another
// role has a privilege that would be gone.
func (tx *Tx) SetAPIVersion(v APIVersion) error {
	if err := v.Check(); err != nil || v == tx.version {
		return err
	}
	return tx.Try(func() error {
		extra, old, next := tx.extraPrivileges(), tx.Roles(), v.builtin()
		tx.version, tx.catalog = v, next.catalog
		for _, role := range next.roles {
			if role.System {
				tx.putRole(role)
			}
		}
		if err := tx.DefinePrivileges(extra...); err != nil {
			return err
		}
		for _, role := range slices.DeleteFunc(old, func(r *Role) bool { return r.System }) {
			set, gone, ok := tx.catalog.set(role.Privileges)
			if !ok {
				return refuse(ErrInvalidArgument, "apiVersion", "the role %s has %s, which vSphere %s lacks", role.Name, gone, cmp.Or(v, VSphere9))
			}
			renumbered := *role
			renumbered.set = set
			tx.putRole(&renumbered)
		}
		return nil
	})
}

func (c *contents) extraPrivileges() (ids []string) {
	for _, p := range c.catalog.list[len(c.version.builtin().catalog.list):] {
		ids = append(ids, p.ID)
	}
	return ids
}
