package soap

import (
	"reflect"
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// filterResponse takes out of the backend's answer what the caller may not see.
func (c *call) filterResponse(response types.AnyType) {
	result := reflect.ValueOf(response).Elem().FieldByName("Returnval")
	if !result.IsValid() {
		return
	}
	defer c.correct(result.Addr().Interface())
	defer c.filterAnswer(response)
	hidden := func(ref wire.Ref) bool { return !c.canRead(ref) }
	if c.this.Class.Is("SearchIndex") {
		if first, ok := reflect.TypeAssert[**wire.Ref](result.Addr()); ok && *first != nil && hidden(**first) {
			*first = c.firstReadableMatch()
		}
		for _, ref := range wire.Refs(result.Interface()) {
			if e := wire.EntityOf(c.tree(), ref); e != nil && !hidden(ref) {
				_ = c.Require(authz.Need{Entity: e, Privileges: []string{authz.SystemRead}}) // as in found
			}
		}
	}
	switch value := result.Addr().Interface().(type) {
	case *[]wire.Ref:
		if c.this.Class.Is("SearchIndex") {
			*value = slices.DeleteFunc(*value, hidden)
		} else {
			*value = c.visibleAmong(*value)
		}
	case *[]types.TaskInfo:
		*value = c.readableTasks(*value)
	case *[]types.DistributedVirtualPort:
		for _, port := range *value {
			if peer := port.Connectee; peer != nil && peer.ConnectedEntity != nil && hidden(*peer.ConnectedEntity) {
				peer.ConnectedEntity = nil
			}
		}
	}
}

// firstReadableMatch repeats a search for all that match. It returns nil if the caller may read none.
func (c *call) firstReadableMatch() *wire.Ref {
	all := wire.Request{This: c.This}
	switch req := c.Body.(type) {
	case *types.FindByUuid:
		all.Method, all.Body = "FindAllByUuid", new(types.FindAllByUuid(*req))
	case *types.FindByIp:
		all.Method, all.Body = "FindAllByIp", new(types.FindAllByIp(*req))
	case *types.FindByDnsName:
		all.Method, all.Body = "FindAllByDnsName", new(types.FindAllByDnsName(*req))
	default:
		return nil
	}
	response, err := c.server.backend.Call(c.backendSession(), all, c.mayHaveChanged)
	if err != nil {
		return nil // a fault would tell of the hidden match
	}
	matches, _ := wire.Parameter(response, "returnval")
	for _, ref := range wire.Refs(matches) {
		if c.canRead(ref) {
			return &ref
		}
	}
	return nil
}
