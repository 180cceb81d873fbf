package callprivs

import (
	"slices"
	"strings"
	"unicode"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file finds the datastores and networks that a spec names by text.

// DatastoreName returns the name in a path such as "[ds1] web/web.vmx", or "".
func DatastoreName(path string) string {
	if rest, ok := strings.CutPrefix(strings.TrimSpace(path), "["); ok {
		name, _, _ := strings.Cut(rest, "]")
		return FromPathName(name)
	}
	return ""
}

var (
	toPathName   = strings.NewReplacer("]", "%5d", ".vmdk", "%2evmdk")
	fromPathName = strings.NewReplacer("%5d", "]", "%2evmdk", ".vmdk")
)

// PathName returns a datastore's name as it can stand in a disk's path. No stored name has these escapes.
func PathName(datastore string) string { return toPathName.Replace(datastore) }

// FromPathName undoes PathName.
func FromPathName(name string) string { return fromPathName.Replace(name) }

func (s *requirements) onDatastorePath(path, privilege string, places ...*entity.Entity) {
	s.fail(CheckPath(path))
	name := entity.EscapeName(DatastoreName(path))
	s.onNamed("datastore", privilege, places, func(e *entity.Entity) bool { return e.Kind == entity.Datastore && e.Name == name })
}

// CheckPath refuses a path that climbs out of the datastore on which it is judged.
func CheckPath(path string) error {
	separates := func(r rune) bool { return strings.ContainsRune(`/\]`, r) || unicode.IsSpace(r) }
	if slices.Contains(strings.FieldsFunc(path, separates), "..") {
		return wire.Faultf(&types.InvalidDatastorePath{DatastorePath: path}, "Invalid datastore path '%s'.", path)
	}
	return nil
}

// onFile adds the datastore of a new file. One that names none goes where the VM's own files do.
func (s *requirements) onFile(file *types.VirtualDeviceFileBackingInfo, places ...*entity.Entity) {
	if s.fail(CheckPath(file.FileName)); DatastoreName(file.FileName) != "" {
		s.onDatastorePath(file.FileName, allocateSpace, places...)
	}
	if file.Datastore != nil && file.Datastore.Value != "" {
		s.need(s.locate(*file.Datastore), allocateSpace)
	}
}

const assignNetwork = "Network.Assign"

func (s *requirements) onNetwork(backing types.BaseVirtualDeviceBackingInfo, places ...*entity.Entity) {
	named := func(name string) func(*entity.Entity) bool {
		return func(e *entity.Entity) bool { return e.Kind.IsNetwork() && e.Name == entity.EscapeName(name) }
	}
	switch b := backing.(type) {
	case *types.VirtualEthernetCardNetworkBackingInfo:
		if b.Network != nil {
			s.need(s.locate(*b.Network), assignNetwork)
		}
		if b.Network == nil || b.DeviceName != "" {
			s.onNamed("network", assignNetwork, places, named(b.DeviceName))
		}
	case *types.VirtualEthernetCardLegacyNetworkBackingInfo:
		s.onNamed("network", assignNetwork, places, named(b.DeviceName))
	case *types.VirtualEthernetCardDistributedVirtualPortBackingInfo:
		s.onPortgroup(b.Port.PortgroupKey)
	case *types.VirtualEthernetCardOpaqueNetworkBackingInfo: // the tree does not know its id
		s.onNamed("network", assignNetwork, places, func(e *entity.Entity) bool { return e.Kind == entity.OpaqueNetwork })
	}
}

func (s *requirements) onPortgroup(key string) {
	s.need(s.locate(wire.Ref{Type: string(entity.DistributedVirtualPortgroup), Value: key}), assignNetwork)
}

// onPort adds a distributed port's group, or the switch of one that is in none.
func (s *requirements) onPort(port *types.DistributedVirtualSwitchPortConnection, places ...*entity.Entity) {
	if port.PortgroupKey != "" {
		s.onPortgroup(port.PortgroupKey)
		return
	}
	s.onNamed("network", assignNetwork, places, func(e *entity.Entity) bool {
		return e.Kind.IsSwitch() && s.resolver.Property(wire.RefOf(e), "uuid") == port.SwitchUuid
	})
}

// onNamed needs a privilege on every match in one folder of the places'
// datacenters. So that a name which matches nothing gets round no check, it
// then needs the privilege on those datacenters.
func (s *requirements) onNamed(folder, privilege string, places []*entity.Entity, match func(*entity.Entity) bool) {
	var datacenters []*entity.Entity
	for _, place := range places {
		if dc := s.tree.Datacenter(place); dc != nil && !slices.Contains(datacenters, dc) {
			datacenters = append(datacenters, dc)
		}
	}
	before := len(s.needs)
	for _, dc := range datacenters {
		for e := range s.tree.Subtree(s.tree.Child(dc, folder)) {
			s.needIf(match(e), e, privilege)
		}
	}
	if len(s.needs) > before {
		return
	}
	for _, dc := range datacenters {
		s.need(dc, privilege)
	}
	s.needIf(len(datacenters) == 0, s.tree.Root(), privilege)
}
