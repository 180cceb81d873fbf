package importer

import (
	"context"
	"maps"
	"reflect"
	"slices"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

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
			if _, err := s.readPermissionsOn(ctx, types.ManagedObjectReference{Type: string(o.kind), Value: id}); isFault(err) {
				s.note("left out the permissions of %s: %v", o, err)
			} else if err != nil {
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

// readGlobals marks those of the root folder's permissions that are global, and adds any that SOAP did not report.
func (s *server) readGlobals(ctx context.Context) error {
	if s.knowsGlobals = s.isVauthz(); s.knowsGlobals || s.source.Globals == nil || !s.client.IsVC() {
		return nil
	}
	globals, err := s.source.Globals(ctx)
	if err != nil {
		s.note("global permissions cannot be told from those on /, so tags and libraries may be judged wrongly (%v)", err)
		return ctx.Err()
	}
	root := s.client.ServiceContent.RootFolder.Value
	for _, g := range globals {
		i := slices.IndexFunc(s.permissions, func(p permission) bool {
			return p.on.id == root && !p.global && p.roleID == g.RoleId && p.propagate == g.Propagate &&
				folded(principalOf(p.principal, *p.group)) == folded(principalOf(g.Principal, g.Group))
		})
		if i < 0 {
			i = len(s.permissions)
			s.addWirePermissions(s.at, []types.Permission{g}, root)
		}
		s.permissions[i].global = true
	}
	s.knowsGlobals = true
	return nil
}
