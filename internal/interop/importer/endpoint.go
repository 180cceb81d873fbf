package importer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/vmware/govmomi/property"
	"github.com/vmware/govmomi/view"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/lab"
)

const pageSize = 1000

// Endpoint imports a server through a client that is logged in, by calls that
// change nothing. If progress is not nil, it is told how many items each stage
// has read so far.
func Endpoint(ctx context.Context, c *vim25.Client, progress func(stage string, done int)) (*Result, error) {
	if c.ServiceContent.AuthorizationManager == nil {
		return nil, errors.New("the endpoint has no AuthorizationManager")
	}
	s := &server{model: newModel(), client: c, at: lab.Position{File: c.URL().Host}}
	for _, stage := range []struct {
		name string
		read func(context.Context) error
	}{
		{"roles", s.readRoles}, {"inventory", s.readInventory}, {"permissions", s.readPermissions}, {"accounts", s.readAccounts},
	} {
		s.report = func(done int) {
			if progress != nil {
				progress(stage.name, done)
			}
		}
		s.report(0)
		if err := stage.read(ctx); err != nil {
			return nil, fmt.Errorf("reading the %s of %s: %w", stage.name, s.at, err)
		}
	}
	return s.build()
}

// A server is an endpoint being read into a model.
type server struct {
	*model
	client *vim25.Client
	at     lab.Position
	report func(done int)
}

func (s *server) isVauthz() bool { return s.client.ServiceContent.About.Vendor == "vauthz" }

func (s *server) retrieve(ctx context.Context, ref types.ManagedObjectReference, into any, properties ...string) error {
	return property.DefaultCollector(s.client).RetrieveOne(ctx, ref, properties, into)
}

func (s *server) readRoles(ctx context.Context) error {
	var manager mo.AuthorizationManager
	if err := s.retrieve(ctx, *s.client.ServiceContent.AuthorizationManager, &manager, "roleList", "privilegeList"); err != nil {
		return err
	}
	s.addWireRoles(s.at, manager.RoleList)
	for _, p := range manager.PrivilegeList {
		s.privileges = append(s.privileges, p.PrivId)
	}
	s.chooseVersion()
	s.report(len(s.roles))
	return nil
}

func (s *server) majorVersion() int {
	text, _, _ := strings.Cut(s.client.ServiceContent.About.ApiVersion, ".")
	major, _ := strconv.Atoi(text)
	return major
}

// chooseVersion picks the known version that is nearest to the endpoint's.
func (s *server) chooseVersion() {
	major := s.majorVersion()
	nearest := min(max(major, 7), 9)
	s.version = authz.APIVersion(strconv.Itoa(nearest) + ".0")
	lacksOne := slices.ContainsFunc(builtIn().Privileges(), func(p authz.Privilege) bool { return !slices.Contains(s.privileges, p.ID) })
	switch {
	case s.isVauthz() && s.version == authz.VSphere8 && !lacksOne:
		s.version = "" // as there
	case major != nearest:
		s.note("the endpoint's API version is %s; the lab has %s, the nearest that vauthz knows", spelling.Quote(s.client.ServiceContent.About.ApiVersion), s.version)
	}
}

func (s *server) readInventory(ctx context.Context) error {
	var root mo.Folder
	if err := s.retrieve(ctx, s.client.ServiceContent.RootFolder, &root, "name", "effectiveRole"); err != nil {
		return err
	}
	if !slices.Contains(root.EffectiveRole, int32(authz.Admin)) {
		s.note("this user is not Admin on /; the lab lacks whatever is hidden from it")
	}
	everything, err := view.NewManager(s.client).CreateContainerView(ctx, root.Self, nil, true)
	if err != nil {
		return err
	}
	defer func() { _ = everything.Destroy(ctx) }() // at worst it ends with the session

	collector := s.client.ServiceContent.PropertyCollector
	first, err := methods.RetrievePropertiesEx(ctx, s.client, &types.RetrievePropertiesEx{
		This:    collector,
		SpecSet: []types.PropertyFilterSpec{s.inventorySpec(root.Self, everything.Reference())},
		Options: types.RetrieveOptions{MaxObjects: pageSize},
	})
	if err != nil {
		return err
	}
	for page := first.Returnval; page != nil; {
		for _, content := range page.Objects {
			if err := s.addContent(s.at, content); err != nil {
				return err
			}
		}
		s.report(len(s.objects))
		if page.Token == "" {
			break
		}
		next, err := methods.ContinueRetrievePropertiesEx(ctx, s.client, &types.ContinueRetrievePropertiesEx{This: collector, Token: page.Token})
		if err != nil {
			return err
		}
		page = &next.Returnval
	}
	return nil
}

func (s *server) inventorySpec(root, everything types.ManagedObjectReference) types.PropertyFilterSpec {
	ofPortgroups := []string{"config.distributedVirtualSwitch"}
	// Before vSphere 7, asking for the backing fails the whole call.
	if s.majorVersion() >= 7 {
		ofPortgroups = append(ofPortgroups, "config.backingType")
	}
	return types.PropertyFilterSpec{
		ObjectSet: []types.ObjectSpec{
			{Obj: root},
			{Obj: everything, Skip: new(true), SelectSet: []types.BaseSelectionSpec{&types.TraversalSpec{Type: everything.Type, Path: "view"}}},
		},
		PropSet: []types.PropertySpec{
			{Type: "ManagedEntity", PathSet: []string{"name", "parent"}},
			{Type: "VirtualApp", PathSet: []string{"parentFolder", "parentVApp"}},
			{Type: "DistributedVirtualPortgroup", PathSet: ofPortgroups},
			{Type: "OpaqueNetwork", PathSet: []string{"summary"}},
			{Type: "VirtualMachine", PathSet: []string{
				"parentVApp", "resourcePool", "runtime.host", "runtime.powerState", "config.template", "config.ftInfo",
				"datastore", "network", "config.files.vmPathName", "config.hardware.device", "config.uuid", "config.instanceUuid",
			}},
		},
	}
}

func (s *server) readPermissions(ctx context.Context) error {
	root := s.client.ServiceContent.RootFolder
	onRoot, err := s.readPermissionsOn(ctx, root)
	if err != nil {
		return err
	}
	response, err := methods.RetrieveAllPermissions(ctx, s.client, &types.RetrieveAllPermissions{This: *s.client.ServiceContent.AuthorizationManager})
	if err != nil {
		return err
	}
	all := response.Returnval
	if slices.ContainsFunc(all, func(p types.Permission) bool { return p.Entity == nil }) {
		return s.askEveryEntity(ctx)
	}
	if s.isVauthz() {
		for i := len(onRoot) - countGlobal(all, onRoot); i < len(onRoot); i++ {
			s.permissions[i].global = true
		}
	}
	if len(onRoot) > 0 {
		all = slices.DeleteFunc(all, func(p types.Permission) bool { return p.Entity.Value == root.Value })
	}
	s.addWirePermissions(s.at, all, "")
	s.report(len(s.permissions))
	return nil
}

func (s *server) readPermissionsOn(ctx context.Context, ref types.ManagedObjectReference) ([]types.Permission, error) {
	response, err := methods.RetrieveEntityPermissions(ctx, s.client, &types.RetrieveEntityPermissions{
		This: *s.client.ServiceContent.AuthorizationManager, Entity: ref,
	})
	if err != nil {
		return nil, err
	}
	s.addWirePermissions(s.at, response.Returnval, ref.Value)
	s.report(len(s.permissions))
	return response.Returnval, nil
}

// askEveryEntity is for vcsim, which may not say where a permission lies.
func (s *server) askEveryEntity(ctx context.Context) error {
	for _, id := range slices.Sorted(maps.Keys(s.objects)) {
		if o := s.objects[id]; !o.isRoot() {
			if _, err := s.readPermissionsOn(ctx, types.ManagedObjectReference{Type: string(o.kind), Value: id}); err != nil {
				return err
			}
		}
	}
	return nil
}

// countGlobal returns how many of the permissions that vauthz reports on the
// root are global. It lists them first among all, but last among the root's.
func countGlobal(all, onRoot []types.Permission) int {
	if len(all) < len(onRoot) {
		return 0
	}
	for own := len(onRoot); own > 0; own-- {
		if reflect.DeepEqual(all[:len(onRoot)], slices.Concat(onRoot[own:], onRoot[:own])) {
			return len(onRoot) - own
		}
	}
	return 0
}
