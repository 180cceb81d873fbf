package soap

import (
	"maps"
	"net"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/wsdl"
)

func (s *Server) registerWSDL(mux *http.ServeMux) {
	mux.HandleFunc("GET /sdk/vimService.wsdl", s.serveWSDL)
	mux.HandleFunc("GET /sdk", func(w http.ResponseWriter, r *http.Request) {
		if strings.EqualFold(strings.TrimSuffix(r.URL.RawQuery, "="), "wsdl") {
			s.serveWSDL(w, r)
			return
		}
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "POST a SOAP request here, or GET /sdk?wsdl.", http.StatusMethodNotAllowed)
	})
}

func (s *Server) serveWSDL(w http.ResponseWriter, r *http.Request) {
	document, err := describeAPI[s.engine.State().APIVersion()]()
	if err != nil {
		s.log.Error("failed", "path", r.URL.Path, "error", err)
		http.Error(w, "The WSDL cannot be generated: see the server's log.", http.StatusInternalServerError)
		return
	}
	w.Header()["Content-Type"] = xmlContentType
	_, _ = w.Write(document.At(endpointOf(r))) // a client that has gone needs no answer
}

// endpointOf returns the URL of the SOAP endpoint as the sender of r reaches it.
func endpointOf(r *http.Request) string {
	scheme, host := "https", r.Host
	if r.TLS == nil {
		scheme = "http"
	}
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok && host == "" { // HTTP/1.0 needs no Host
		host = local.String()
	}
	return scheme + "://" + host + "/sdk"
}

var describeAPI = func() map[authz.APIVersion]func() (*wsdl.Document, error) {
	byVersion := map[authz.APIVersion]func() (*wsdl.Document, error){}
	for _, v := range append(authz.APIVersions(), "") {
		byVersion[v] = sync.OnceValues(func() (*wsdl.Document, error) {
			var described []wsdl.Operation
			for _, o := range standaloneOperations() {
				described = append(described, wsdl.Operation{Request: o.request, Response: o.response})
			}
			return wsdl.New(wire.AboutVersion(wire.About, v).ApiVersion, described, slices.Concat(propertyTypes(), subtypes()))
		})
	}
	return byVersion
}()

// propertyTypes returns the type of each property that can have a value.
func propertyTypes() []reflect.Type {
	classes := slices.AppendSeq([]string{ // these inherit all their getters
		string(entity.ClusterComputeResource), string(entity.OpaqueNetwork), string(entity.VmwareDistributedVirtualSwitch),
	}, maps.Keys(propertyTable))
	var found []reflect.Type
	for _, name := range classes {
		class := wire.ClassOf(name)
		for _, p := range class.Properties {
			hasGetter := func(declaring string) bool { return propertyTable[declaring][p.Name] != nil }
			if p.Type.Kind() == reflect.Slice || slices.ContainsFunc(class.Lineage, hasGetter) {
				found = append(found, p.Type)
			}
		}
	}
	return found
}

// subtypes returns what the server sends, or looks for, where the API declares a more general type.
func subtypes() []reflect.Type {
	var found []reflect.Type
	for name := range eventCategories {
		event, _ := types.TypeFunc()(name)
		found = append(found, event)
	}
	for _, value := range []types.AnyType{
		types.AlreadyExists{}, types.AuthMinimumAdminPermission{}, types.DuplicateName{}, types.FileNotFound{},
		types.InvalidArgument{}, types.InvalidCollectorVersion{}, types.InvalidDatastore{}, types.InvalidFolder{},
		types.InvalidLocale{}, types.InvalidLogin{}, types.InvalidName{}, types.InvalidPowerState{}, types.InvalidProperty{}, types.InvalidType{},
		types.ManagedObjectNotFound{}, types.MethodNotFound{}, types.NotAuthenticated{}, types.NotFound{}, types.NotImplemented{}, types.NotSupported{},
		types.RemoveFailed{}, types.RequestCanceled{}, types.ResourceInUse{}, types.SystemError{}, types.UserNotFound{},

		types.ClusterComputeResourceSummary{}, types.EventEx{}, types.HostDatastoreBrowserSearchResults{},
		types.OpaqueNetworkSummary{}, types.TaskReasonUser{}, types.TraversalSpec{},

		// A new VM's devices decide which privileges its creation needs.
		types.ParaVirtualSCSIController{}, types.VirtualLsiLogicController{}, types.VirtualNVMEController{},
		types.VirtualDisk{}, types.VirtualDiskFlatVer2BackingInfo{}, types.VirtualDiskRawDiskMappingVer1BackingInfo{},
		types.VirtualDiskRawDiskVer2BackingInfo{}, types.VirtualSCSIPassthrough{}, types.VirtualSCSIPassthroughDeviceBackingInfo{},
		types.VirtualE1000{}, types.VirtualVmxnet3{}, types.VirtualEthernetCardNetworkBackingInfo{},
		types.VirtualEthernetCardDistributedVirtualPortBackingInfo{}, types.VirtualEthernetCardLegacyNetworkBackingInfo{},
		types.VirtualEthernetCardOpaqueNetworkBackingInfo{},
		types.VirtualUSB{}, types.VirtualUSBRemoteHostBackingInfo{}, types.VirtualUSBUSBBackingInfo{},
	} {
		found = append(found, reflect.TypeOf(value))
	}
	return found
}
