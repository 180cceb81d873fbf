package live

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/activity/record"
	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// creators has, by kind, the privileges whose check on a container comes before such an entity is made in it.
var creators = map[entity.Kind][]string{
	entity.VirtualMachine: {"VirtualMachine.Inventory.Create", "VirtualMachine.Inventory.CreateFromExisting", "VirtualMachine.Inventory.Register"},
	entity.Folder:         {"Folder.Create"}, entity.StoragePod: {"Folder.Create"}, entity.Datacenter: {"Datacenter.Create"},
	entity.ResourcePool: {"Resource.CreatePool"}, entity.VirtualApp: {"VApp.Create"}, entity.ClusterComputeResource: {"Host.Inventory.CreateCluster"},
}

// place puts each item on the site's entities.
func (w *watch) place(items []item, content types.ServiceContent, findings *Findings) {
	managers := mo.References(content, true)
	for i, check := range items {
		o := check.Object
		var places [][]*entity.Entity
		switch {
		case o == privcheck.GlobalObject || o.Type == string(authz.GlobalLevel().Kind):
			places = [][]*entity.Entity{{authz.GlobalLevel()}}
		case strings.HasPrefix(o.Type, "InventoryService") || strings.HasPrefix(o.Type, "com.vmware.content.") || strings.HasPrefix(o.Type, "com.vmware.cis.tagging."):
			places = [][]*entity.Entity{{authz.UnderGlobal(entity.Kind(o.Type), o.ID, o.ID)}}
		case o.Type == "ServiceInstance" || slices.ContainsFunc(managers, func(ref wire.Ref) bool { return ref.Value == o.ID }):
			places = [][]*entity.Entity{{w.site.Root()}}
		default:
			if n := w.newcomers[o.ID]; w.site.ByID(o.ID) == nil && (n == nil || n.parents == nil) {
				w.guessParents(o, items[:i], findings)
			}
			places = w.placesOf(o)
		}
		for _, lineage := range places {
			findings.Checks = append(findings.Checks, record.ListedCheck{Lineage: lineage, Privilege: check.Privilege})
		}
		if places == nil && !authz.IsSystemPrivilege(check.Privilege) {
			findings.Unplaced = append(findings.Unplaced, fmt.Sprintf("%s on %s %s", check.Privilege, o.Type, o.ID))
		}
	}
}

// guessParents places an entity that came and went between two looks: it was wherever such a one could be made.
func (w *watch) guessParents(o privcheck.Object, earlier []item, findings *Findings) {
	n := &newcomer{name: o.ID}
	for _, check := range earlier {
		if slices.Contains(creators[entity.Kind(o.Type)], check.Privilege) && check.Object != o && !slices.Contains(n.parents, check.Object.ID) {
			n.parents = append(n.parents, check.Object.ID)
		}
	}
	if w.newcomers[o.ID] = n; len(n.parents) > 1 {
		findings.Warnings = append(findings.Warnings, fmt.Sprintf("%s %s came and went unseen, so it is taken to have been in each place where the command made one.", o.Type, o.ID))
	}
}

// placesOf returns an entity of the site alone, and a newcomer with each of the site's under which it has been.
func (w *watch) placesOf(o privcheck.Object) (places [][]*entity.Entity) {
	if e := w.site.ByID(o.ID); e != nil {
		return [][]*entity.Entity{{e}}
	}
	const noKey = math.MaxUint32
	ids := []string{o.ID}
	for i := 0; i < len(ids); i++ {
		if e := w.site.ByID(ids[i]); e != nil {
			standIn := &entity.Entity{Key: noKey, Parent: e.Key, ID: o.ID, Kind: entity.Kind(o.Type), Name: w.newcomers[o.ID].name}
			places = append(places, []*entity.Entity{standIn, e})
		} else if n := w.newcomers[ids[i]]; n != nil {
			ids = append(ids, slices.DeleteFunc(slices.Clone(n.parents), func(id string) bool { return slices.Contains(ids, id) })...)
		}
	}
	return places
}
