package record

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/grantplan"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

// describeReach says what a propagating grant exposes, and how to avoid that.
func describeReach(path string, g grantplan.Grant, reach grantplan.Reach) string {
	total, kinds := 0, slices.Collect(maps.Keys(reach.Objects))
	slices.SortFunc(kinds, func(a, b entity.Kind) int { return cmp.Compare(rank(a), rank(b)) })
	counts := make([]string, len(kinds))
	for i, kind := range kinds {
		total += reach.Objects[kind]
		counts[i] = fmt.Sprintf("%d %s", reach.Objects[kind], kind)
	}
	if authz.IsGlobal(g.Entity) {
		return fmt.Sprintf("Reach: the global grant covers every tag and library, and %s of the inventory.\n%s", count(total, "existing object"), remedy(g.Entity))
	}
	if total == 0 {
		return "Reach: the grant on " + path + " exposes no existing object below it."
	}
	what := "read access"
	if gained := slices.DeleteFunc(reach.Privileges, authz.IsSystemPrivilege); len(gained) > 0 {
		what = spelling.Some(gravestFirst(gained))
	}
	return fmt.Sprintf("Reach: the grant on %s gives %s on %s (%s).\n%s", path, what, count(total, "existing object"), strings.Join(counts, ", "), remedy(g.Entity))
}

// rank puts VMs first.
func rank(k entity.Kind) entity.Kind {
	if k == entity.VirtualMachine {
		return ""
	}
	return k
}

func gravestFirst(privileges []string) []string {
	deletes := slices.DeleteFunc(slices.Clone(privileges), func(id string) bool { return !strings.Contains(id, "Delete") })
	return append(deletes, slices.DeleteFunc(privileges, func(id string) bool { return slices.Contains(deletes, id) })...)
}

func remedy(on *entity.Entity) string {
	switch {
	case authz.IsGlobal(on):
		return "Tags and libraries can be granted nowhere else. To hide part of the inventory, give the user NoAccess there."
	case on.Kind.IsCompute() || on.Kind.IsPool():
		return "To narrow it, give the command a resource pool of its own, made beforehand, and record again."
	}
	return "To narrow it, give the command a folder of its own, made beforehand, and record again."
}
