package importer

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/vauthz/vauthz/entity"
)

// A machine is a row of RVTools' vInfo, which tells of a VM's surroundings by name.
type machine struct {
	row
	template bool
}

func (m *model) addMachineRows(rows []row) error {
	for _, r := range rows {
		template, err := r.flag(colTemplate)
		if err = cmp.Or(r.require(colVM, colDatacenter), err); err != nil {
			return err
		}
		if !r.has(colFolder) {
			return errorAt(r.at, "the row has no Folder, from which a VM inherits; export all of vInfo, or add the output of %s", findCommand)
		}
		m.machines = append(m.machines, machine{r, template != nil && *template})
	}
	return nil
}

// A surveyor finds objects by name, and makes up those that no other file has.
type surveyor struct {
	*model
	root     *object
	children map[[2]string]*object // by parent and name
	hosts    map[[2]string]*object // by datacenter and name
	at       row
}

func (m *model) placeMachines() {
	if len(m.machines) == 0 {
		return
	}
	s := surveyor{model: m, root: &object{id: entity.RootID}, children: map[[2]string]*object{}, hosts: map[[2]string]*object{}}
	for _, id := range slices.Sorted(maps.Keys(m.objects)) {
		if o := m.objects[id]; o.isRoot() {
			s.root = o
		} else {
			s.children[[2]string{o.parent, entity.EscapeName(o.name)}] = o
		}
	}
	// Only a pool's path tells where a host is, and a template has none.
	slices.SortStableFunc(m.machines, func(a, b machine) int { return cmp.Compare(min(len(b.text(colPool)), 1), min(len(a.text(colPool)), 1)) })
	for _, vm := range m.machines {
		s.at = vm.row
		s.place(vm)
	}
	m.note("vInfo has only VMs and what holds them; for datastores, networks and empty folders add the output of %s", findCommand)
}

func (s *surveyor) child(parent *object, kind entity.Kind, name, id string) *object {
	place := [2]string{parent.id, entity.EscapeName(name)}
	o := cmp.Or(s.objects[id], s.children[place])
	if o == nil || id != "" && !o.idUnknown && o.id != id {
		o = &object{at: s.at.at, kind: kind, id: cmp.Or(id, "unknown "+strconv.Itoa(len(s.objects))), idUnknown: id == "", name: name, parent: parent.id}
		s.objects[o.id], s.children[place] = o, o
	}
	if o.idUnknown && id != "" { // an earlier row only passed through it
		o.realID = id
	}
	return o
}

func (s *surveyor) descend(from *object, kind entity.Kind, names []string, lastID string) *object {
	for i, name := range names {
		id := ""
		if i == len(names)-1 {
			id = lastID
		}
		from = s.child(from, kind, name, id)
	}
	return from
}

// split cuts a path at the datacenter. RVTools leaves out the folders vm and host, unless it starts at the root's own name.
func (s *surveyor) split(c column, hidden string) (above, below []string) {
	steps := strings.FieldsFunc(s.at.text(c), func(r rune) bool { return r == '/' })
	at := slices.Index(steps, s.at.text(colDatacenter))
	if at < 0 {
		return nil, steps
	}
	if above, below = steps[:at], steps[at+1:]; at > 0 && steps[0] == rootName {
		if above = above[1:]; len(below) > 0 && below[0] == hidden {
			below = below[1:]
		}
	}
	return above, below
}

func (s *surveyor) place(vm machine) {
	above, folders := s.split(colFolder, "vm")
	abovePool, steps := s.split(colPool, "host")
	if len(above) == 0 {
		above = abovePool
	}
	datacenter := s.child(s.descend(s.root, entity.Folder, above, ""), entity.Datacenter, vm.text(colDatacenter), "")
	host, pool := s.compute(datacenter, steps)
	var parent *object
	if vApp := vm.text(colVApp); vApp != "" && pool != nil && pool.name == vApp {
		pool.kind, parent = entity.VirtualApp, pool
	} else {
		parent = s.descend(datacenter, entity.Folder, append([]string{"vm"}, folders...), vm.text(colFolderID))
	}
	o := s.child(parent, entity.VirtualMachine, vm.text(colVM), vm.text(colVMID))
	o.onlyNamed, o.template, o.poweredOn = false, vm.template, headingKey(vm.text(colPower)) == "poweredon"
	if host != nil {
		o.host = host.id
	}
	if pool != nil {
		o.pool = pool.id
	}
}

// compute takes the steps of a pool's path below the datacenter: folders, the compute resource, and pools.
func (s *surveyor) compute(datacenter *object, steps []string) (host, pool *object) {
	hostName, kind := s.at.text(colHost), entity.ClusterComputeResource
	name, known := cmp.Or(s.at.text(colCluster), hostName), [2]string{datacenter.id, hostName}
	if s.at.text(colCluster) == "" {
		kind = entity.ComputeResource
	}
	var folders, pools []string
	if at := slices.Index(steps, "Resources"); at > 0 {
		folders, name, pools = steps[:at-1], steps[at-1], steps[at:]
	} else if len(steps) > 0 {
		pools = append([]string{"Resources"}, slices.DeleteFunc(steps, func(step string) bool { return step == "Resources" })...)
	}
	if host = s.hosts[known]; name == "" || host != nil && pools == nil {
		return host, nil
	}
	compute := s.child(s.descend(datacenter, entity.Folder, append([]string{"host"}, folders...), ""), kind, name, "")
	if hostName != "" {
		host = s.child(compute, entity.HostSystem, hostName, "")
		s.hosts[known] = host
	}
	if pools != nil {
		pool = s.descend(compute, entity.ResourcePool, pools, "")
	}
	return host, pool
}
