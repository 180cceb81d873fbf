// Package allservices gives every simulator in a program the services of the vcsim
// program that package vcsim leaves out: VSLM, CNS, vSAN, EAM and the further REST APIs.
// All are guarded. Import it for that effect:
//
//	import _ "github.com/vauthz/vauthz/vcsim/allservices"
//
// A test that uses vcsim.Enforce can import single services from govmomi instead.
package allservices

import (
	cns "github.com/vmware/govmomi/cns/simulator"
	eam "github.com/vmware/govmomi/eam/simulator"
	"github.com/vmware/govmomi/simulator"
	vslm "github.com/vmware/govmomi/vslm/simulator"

	"github.com/vauthz/vauthz/vcsim/internal/optional"
)

func init() { optional.Register(openSOAP) }

func openSOAP(service *simulator.Service, _ *simulator.Registry) {
	service.RegisterSDK(cns.New())
	service.RegisterSDK(eam.New())
	service.RegisterSDK(newVSAN())
	service.RegisterSDK(vslm.New())
}
