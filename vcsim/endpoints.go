package vcsim

import (
	"crypto/tls"
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"sync"

	lookup "github.com/vmware/govmomi/lookup/simulator"
	pbm "github.com/vmware/govmomi/pbm/simulator"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/ssoadmin"
	sso "github.com/vmware/govmomi/ssoadmin/simulator"
	vapi "github.com/vmware/govmomi/vapi/simulator"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/vcsim/internal/bridge"
	"github.com/vauthz/vauthz/vcsim/internal/guard"
	"github.com/vauthz/vauthz/vcsim/internal/optional"
	"github.com/vauthz/vauthz/vcsim/internal/policies"
)

// Mount is part of server.Simulator.
func (d *deployment) Mount(mux *http.ServeMux, base *url.URL, certificate *tls.Certificate) {
	if !d.isAttached() {
		d.openServices(base, certificate)
	}
	d.guard.Register(mux, guard.Simulator{
		Service: d.model.Service, Cookie: d.Cookie, System: d.system, CheckHostAccess: d.checkHostAccess, Hold: d.Hold,
		OpenPages: d.config.Model != nil && server.IsLoopback(d.config.Listen),
		Policies:  &policies.Defaults, StoragePolicy: d.StoragePolicy,
		Services:    services{d, d.Services()},
		Materialize: d.Materialize, MaterializeFiles: d.MaterializeFiles, Export: d.Export,
	})
}

// services is a guard.Services.
type services struct {
	*deployment
	*bridge.OtherServices
}

// openServices does for a simulator behind vauthz's listener what
// Service.NewServer does for one with its own.
func (d *deployment) openServices(base *url.URL, certificate *tls.Certificate) {
	service, registry := d.model.Service, d.model.Map()
	service.Listen = &url.URL{Scheme: base.Scheme, Host: base.Host, Path: vim25.Path, User: d.system}
	sessions := registry.SessionManager()
	sessions.ServiceHostName = base.Host
	if certificate != nil {
		sessions.TLS = func() *tls.Config { return &tls.Config{Certificates: []tls.Certificate{*certificate}} }
	}

	options := registry.OptionManager()
	settings := []types.BaseOptionValue{&types.OptionValue{Key: "vcsim.server.url", Value: base.JoinPath(vim25.Path).String()}}
	for _, setting := range options.Setting {
		option := *setting.GetOptionValue() // the originals are shared by all simulators
		if text, ok := option.Value.(string); ok && strings.HasSuffix(option.Key, ".uri") {
			if address, err := url.Parse(text); err == nil {
				address.Scheme, address.Host = base.Scheme, base.Host
				option.Value = address.String()
			}
		}
		settings = append(settings, &option)
	}
	options.Setting = settings

	service.ServeMux.HandleFunc("/folder/", service.ServeDatastore)
	service.ServeMux.HandleFunc("/guestFile/", simulator.ServeGuest)
	service.ServeMux.HandleFunc("/nfc/", simulator.ServeNFC)
	service.ServeMux.HandleFunc("/sdk/vsanServiceVersions.xml", service.ServiceVersionsVsan)
	service.RegisterSDK(lookup.New())
	policies.Defaults.Lock()
	service.RegisterSDK(pbm.New())
	policies.Defaults.Unlock()
	service.RegisterSDK(sso.New(registry, service.Listen), ssoadmin.SystemPath)
	patterns, rest := vapi.New(service.Listen, registry)
	for _, pattern := range patterns {
		service.Handle(pattern, rest)
	}
	optional.Open(service, registry)
}

// attached holds, by *simulator.Service, what to do when a caller's model starts its server.
var attached sync.Map

func init() {
	// This runs after the hooks of the simulators imported above. Those of others may
	// run later, and then add their routes to the mux that is already behind the guard.
	simulator.RegisterEndpoint(func(service *simulator.Service, _ *simulator.Registry) {
		policies.Defaults.Unlock()
		if takeOver, ok := attached.Load(service); ok {
			takeOver.(func())()
		}
	})
}

// Host is part of server.Simulator.
func (d *deployment) Host(certificate *tls.Certificate, mount func(*url.URL, *tls.Certificate) http.Handler) bool {
	if !d.isAttached() {
		return false
	}
	service := d.model.Service
	service.RegisterEndpoints = true
	service.Listen.User = d.system // the REST service takes its copy before the hook
	attached.Store(service, func() {
		service.Listen.User = d.defaultLogin
		switch config := service.TLS; {
		case config == nil:
			certificate = nil
		case len(config.Certificates) > 0:
			certificate = &config.Certificates[0]
		default:
			config.Certificates = []tls.Certificate{*certificate}
		}
		// The server has taken service.ServeMux as its handler, but not yet started.
		// Its routes move to another mux, which only vauthz's guards can reach.
		outer, inner := service.ServeMux, http.NewServeMux()
		reflect.ValueOf(inner).Elem().Set(reflect.ValueOf(outer).Elem())
		reflect.ValueOf(outer).Elem().SetZero()
		service.ServeMux = inner
		outer.Handle("/", mount(&url.URL{Scheme: service.Listen.Scheme, Host: service.Listen.Host}, certificate))
	})
	return true
}
