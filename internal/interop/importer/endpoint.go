package importer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/vmware/govmomi/fault"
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

// Source is an endpoint to import.
type Source struct {
	// Client is logged in, and Login is the name with which.
	Client *vim25.Client
	Login  string
	// Users are names that the lab is to understand, whichever name of their domain they have.
	Users []string
	// Globals, if set, reads the global permissions.
	Globals func(context.Context) ([]types.Permission, error)
	// Progress, if set, is told how many items each stage has read so far.
	Progress func(stage string, done int)
}

// Endpoint imports a server by calls that change nothing.
func Endpoint(ctx context.Context, source Source) (*Result, error) {
	c := source.Client
	if c.ServiceContent.AuthorizationManager == nil || c.ServiceContent.ViewManager == nil {
		return nil, errors.New("the endpoint has no AuthorizationManager, or no ViewManager")
	}
	s := &server{model: newModel(), source: source, client: c, at: lab.Position{File: c.URL().Host}}
	s.live = true
	for _, stage := range []struct {
		name string
		read func(context.Context) error
	}{
		{"roles", s.readRoles}, {"inventory", s.readInventory}, {"permissions", s.readPermissions},
		{"global permissions", s.readGlobals}, {"accounts", s.readAccounts}, {"domains", s.readAliases},
	} {
		s.report = func(done int) {
			if source.Progress != nil {
				source.Progress(stage.name, done)
			}
		}
		s.report(0)
		if err := stage.read(ctx); err != nil {
			return nil, fmt.Errorf("reading the %s of %s: %w", stage.name, s.at, err)
		}
	}
	systemRoles := map[string][]string{}
	for _, r := range s.roles {
		if !r.custom {
			systemRoles[r.name] = r.privileges
		}
	}
	catalogue := slices.Clone(s.privileges)
	s.dropMisfits()
	result, err := s.build()
	if err == nil {
		result.Catalogue, result.SystemRoles, result.KnowsGlobals = catalogue, systemRoles, s.knowsGlobals
	}
	return result, err
}

// A server is an endpoint being read into a model.
type server struct {
	*model
	source       Source
	knowsGlobals bool
	domainList   []string
	client       *vim25.Client
	at           lab.Position
	report       func(done int)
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

// readInventory starts again if something goes from under the pages.
func (s *server) readInventory(ctx context.Context) (err error) {
	const attempts = 3
	notes := s.notes
	for range attempts {
		s.objects, s.withheld, s.notes = map[string]*object{}, map[string][]string{}, notes
		if err = s.readPages(ctx); !isGone(err) && !fault.Is(err, new(types.InvalidArgument)) {
			break
		}
	}
	for _, gap := range slices.Sorted(maps.Keys(s.withheld)) {
		s.note("the endpoint withheld %s of %s", gap, strings.Join(s.withheld[gap], ", "))
	}
	return err
}

func isGone(err error) bool { return fault.Is(err, new(types.ManagedObjectNotFound)) }

func (s *server) readPages(ctx context.Context) error {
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
