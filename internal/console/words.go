package console

import (
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

var kinds = map[entity.Kind]struct{ word, icon string }{
	entity.Folder:                         {"Folder", "folder"},
	entity.Datacenter:                     {"Datacenter", "datacenter"},
	entity.ComputeResource:                {"Standalone host", "host"},
	entity.ClusterComputeResource:         {"Cluster", "cluster"},
	entity.HostSystem:                     {"Host", "host"},
	entity.ResourcePool:                   {"Resource pool", "pool"},
	entity.VirtualApp:                     {"vApp", "pool"},
	entity.VirtualMachine:                 {"Virtual machine", "vm"},
	entity.Datastore:                      {"Datastore", "datastore"},
	entity.StoragePod:                     {"Datastore cluster", "datastore"},
	entity.Network:                        {"Network", "network"},
	entity.OpaqueNetwork:                  {"Opaque network", "network"},
	entity.DistributedVirtualSwitch:       {"Distributed switch", "network"},
	entity.VmwareDistributedVirtualSwitch: {"Distributed switch", "network"},
	entity.DistributedVirtualPortgroup:    {"Port group", "network"},
}

func kindOf(e *entity.Entity) (word, icon string) { return kinds[e.Kind].word, kinds[e.Kind].icon }

// A badge is a state in words. Its class gives it a colour and a sign besides.
type badge struct{ Class, Words string }

var (
	setHere     = badge{"set", "set here"}
	overridden  = badge{"overridden", "overridden here"}
	inherited   = badge{"inherited", "inherited"}
	onlyVisible = badge{"visible", "only visible"}
	noAccess    = badge{"none", "no access"}

	allowed = badge{"allowed", "allowed"}
	denied  = badge{"denied", "denied"}
	waived  = badge{"waived", "would be denied"}
)

func verdict(isAllowed bool) badge {
	if isAllowed {
		return allowed
	}
	return denied
}

// A standing is a user's effective role on an entity, and how it came about.
type standing struct {
	Roles  string
	Origin badge
}

func standingOf(state *authz.State, e *entity.Entity, evidence *authz.Explanation) standing {
	names := make([]string, len(evidence.Roles))
	for i, id := range evidence.Roles {
		names[i] = state.Role(id).Name
	}
	s, owner := standing{strings.Join(names, " + "), inherited}, state.Tree().Owner(e)
	switch winners := evidence.Winners(); {
	case evidence.RevealedBy != nil:
		s.Origin = onlyVisible
	case len(winners) == 0:
		s.Origin = noAccess
	case !authz.IsUnderGlobal(e) && slices.ContainsFunc(winners, func(p authz.Permission) bool { return p.Entity == owner.Key }):
		if s.Origin = setHere; displacesRole(evidence) {
			s.Origin = overridden
		}
	}
	return s
}

// displacesRole reports whether the winners cost the user a role that it would otherwise have.
func displacesRole(evidence *authz.Explanation) bool {
	for _, step := range slices.Concat(evidence.Chains...) {
		for _, f := range step.Findings {
			if (f.Outcome == authz.Overridden || f.Outcome == authz.ReplacedByUser) && !slices.Contains(evidence.Roles, f.Permission.Role) {
				return true
			}
		}
	}
	return false
}

func compareNames(a, b string) int {
	if order := strings.Compare(strings.ToLower(a), strings.ToLower(b)); order != 0 {
		return order
	}
	return strings.Compare(a, b)
}
