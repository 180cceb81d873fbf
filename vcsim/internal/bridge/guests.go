package bridge

import (
	"cmp"
	"net/netip"
	"slices"
	"sync"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// The simulator's VMs have no guest, so a tool that waits for one's address waits for ever. This
// file makes a running VM report one. It fills blanks in what is read and stores nothing in the
// VM, so whatever a client has set wins, and nothing is left to clear at a power-off.

var (
	guestNetwork = netip.MustParsePrefix("198.18.0.0/15") // reserved for benchmarks, and not routed
	guestGateway = guestNetwork.Addr().Next()
)

const toolsRunning = string(types.VirtualMachineToolsRunningStatusGuestToolsRunning)

// ReportGuests makes every running VM report tools, an address and a default route. Call it before Start.
func (b *Bridge) ReportGuests() {
	b.guests = &guests{addresses: map[card]netip.Addr{}, last: guestGateway}
}

// guests gives each network card an address when it is first asked for, and the same one from then on.
type guests struct {
	mu        sync.Mutex
	addresses map[card]netip.Addr
	last      netip.Addr
}

type card struct {
	vm  wire.Ref
	key int32
}

func (g *guests) addressOf(c card) string {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.addresses[c].IsValid() {
		if g.last = g.last.Next(); !guestNetwork.Contains(g.last.Next()) {
			g.last = guestGateway.Next()
		}
		g.addresses[c] = g.last
	}
	return g.addresses[c].String()
}

func hasGuest(vm *simulator.VirtualMachine) bool {
	return vm.Guest != nil && vm.Runtime.PowerState == types.VirtualMachinePowerStatePoweredOn
}

// lacksTools reports whether a VM's tools are as the simulator made them.
func lacksTools(vm *simulator.VirtualMachine) bool {
	return vm.Guest.ToolsStatus == "" || vm.Guest.ToolsStatus == types.VirtualMachineToolsStatusToolsNotInstalled
}

// complete adds the guest to a copy of a VM's property. A nil g adds nothing.
func (g *guests) complete(vm *simulator.VirtualMachine, value types.AnyType) types.AnyType {
	if g == nil || !hasGuest(vm) {
		return value
	}
	switch v := value.(type) {
	case types.GuestInfo:
		return g.infoOf(vm)
	case types.VirtualMachineSummary:
		if summary := v.Guest; summary != nil {
			info := g.infoOf(vm)
			summary.IpAddress = cmp.Or(summary.IpAddress, info.IpAddress)
			summary.ToolsStatus, summary.ToolsRunningStatus = info.ToolsStatus, info.ToolsRunningStatus
		}
	}
	return value
}

func (g *guests) infoOf(vm *simulator.VirtualMachine) types.GuestInfo {
	info := clone(*vm.Guest)
	info.GuestState = cmp.Or(info.GuestState, string(types.VirtualMachineGuestStateRunning))
	if lacksTools(vm) {
		info.ToolsStatus, info.ToolsRunningStatus = types.VirtualMachineToolsStatusToolsOk, toolsRunning
	}
	isSet := info.IpAddress != ""
	for i := range info.Net {
		nic := &info.Net[i]
		var prefixLength int32 // a set address has none, which puts the gateway on its network
		if nic.IpAddress = slices.DeleteFunc(nic.IpAddress, func(a string) bool { return a == "" }); len(nic.IpAddress) == 0 {
			if isSet {
				continue
			}
			nic.IpAddress, prefixLength = []string{g.addressOf(card{vm.Self, nic.DeviceConfigId})}, int32(guestNetwork.Bits())
		}
		if nic.IpConfig = cmp.Or(nic.IpConfig, new(types.NetIpConfigInfo)); len(nic.IpConfig.IpAddress) == 0 {
			nic.IpConfig.IpAddress = []types.NetIpConfigInfoIpAddress{{
				IpAddress: nic.IpAddress[0], PrefixLength: prefixLength, State: string(types.NetIpConfigInfoIpAddressStatusPreferred),
			}}
		}
		info.IpAddress = cmp.Or(info.IpAddress, nic.IpAddress[0])
	}
	if len(info.IpStack) == 0 && len(info.Net) > 0 {
		route := types.NetIpRouteConfigInfoIpRoute{Network: "0.0.0.0", Gateway: types.NetIpRouteConfigInfoGateway{IpAddress: guestGateway.String(), Device: "0"}}
		info.IpStack = []types.GuestStackInfo{{IpRouteConfig: &types.NetIpRouteConfigInfo{IpRoute: []types.NetIpRouteConfigInfoIpRoute{route}}}}
	}
	return info
}

type rebootingGuest struct{ *simulator.VirtualMachine }

// RebootGuest finds the tools running, unless a client has said otherwise.
func (vm *rebootingGuest) RebootGuest(ctx *simulator.Context, req *types.RebootGuest) soap.HasFault {
	if hasGuest(vm.VirtualMachine) && lacksTools(vm.VirtualMachine) {
		defer func(status string) { vm.Guest.ToolsRunningStatus = status }(vm.Guest.ToolsRunningStatus)
		vm.Guest.ToolsRunningStatus = toolsRunning
	}
	return vm.VirtualMachine.RebootGuest(ctx, req)
}

// guestIndex also finds a VM by the address that it reports.
type guestIndex struct {
	*simulator.SearchIndex
	guests *guests
}

func (s *guestIndex) FindAllByIp(ctx *simulator.Context, req *types.FindAllByIp) soap.HasFault { //nolint:revive // the wire name
	reply := s.SearchIndex.FindAllByIp(ctx, req).(*methods.FindAllByIpBody)
	if address, err := netip.ParseAddr(req.Ip); err != nil || !req.VmSearch || !guestNetwork.Contains(address) {
		return reply
	}
	for _, object := range ctx.Map.All("VirtualMachine") {
		if vm, ok := object.(*simulator.VirtualMachine); ok && hasGuest(vm) && vm.Guest.IpAddress == "" && s.guests.infoOf(vm).IpAddress == req.Ip {
			reply.Res.Returnval = append(reply.Res.Returnval, vm.Self)
		}
	}
	return reply
}

func (s *guestIndex) FindByIp(ctx *simulator.Context, req *types.FindByIp) soap.HasFault { //nolint:revive // the wire name
	var first types.FindByIpResponse
	if all := s.FindAllByIp(ctx, (*types.FindAllByIp)(req)).(*methods.FindAllByIpBody).Res.Returnval; len(all) > 0 {
		first.Returnval = &all[0]
	}
	return &methods.FindByIpBody{Res: &first}
}
