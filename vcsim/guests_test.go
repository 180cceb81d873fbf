package vcsim_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/vcsim"
)

type guestProbe struct {
	*object.VirtualMachine
	t *testing.T
}

func probeGuest(t *testing.T, srv *vauthz.Server, name string) guestProbe {
	return guestProbe{object.NewVirtualMachine(srv.Client(t, "administrator").Client, srv.Ref(t, "/DC0/vm/"+name)), t}
}

func startWithGuests(t *testing.T) *vauthz.Server {
	t.Parallel()
	return vauthz.Start(t, vcsim.Simulate(), func(c *server.Config) error { c.Guests = true; return nil })
}

func (p guestProbe) done(task *object.Task, err error) {
	p.t.Helper()
	_, err = finish(p.t)(task, err)
	ok(p.t, err)
}

// routedAddress returns the VM's address, if each property has it and a default gateway is on its network.
func (p guestProbe) routedAddress() string {
	p.t.Helper()
	var vm mo.VirtualMachine
	ok(p.t, p.Properties(p.t.Context(), p.Reference(), []string{"guest", "summary"}, &vm))
	address := vm.Guest.IpAddress
	if vm.Summary.Guest.IpAddress != address {
		p.t.Errorf("the summary has %q and the guest %q", vm.Summary.Guest.IpAddress, address)
	}
	if address == "" {
		return ""
	}
	nic, route := vm.Guest.Net[0], vm.Guest.IpStack[0].IpRouteConfig.IpRoute[0]
	network := netip.PrefixFrom(netip.MustParseAddr(nic.IpConfig.IpAddress[0].IpAddress), int(nic.IpConfig.IpAddress[0].PrefixLength))
	if !slices.Equal(nic.IpAddress, []string{address}) || network.Addr().String() != address ||
		route.Network != "0.0.0.0" || !network.Contains(netip.MustParseAddr(route.Gateway.IpAddress)) {
		p.t.Errorf("%s is on the card as %v and %v, with the route %+v", address, nic.IpAddress, network, route)
	}
	return address
}

func TestARunningVMReportsAGuest(t *testing.T) {
	srv := startWithGuests(t)
	ctx, vm := t.Context(), probeGuest(t, srv, "DC0_H0_VM0")
	vm.done(vm.PowerOff(ctx))
	awaited := make(chan string, 1)
	go func() {
		address, _ := probeGuest(t, srv, "DC0_H0_VM0").WaitForIP(ctx)
		awaited <- address
	}()
	vm.done(vm.PowerOn(ctx))
	address := vm.routedAddress()
	if !netip.MustParsePrefix("198.18.0.0/15").Contains(netip.MustParseAddr(address)) || <-awaited != address {
		t.Errorf("the address is %s, want the awaited one, in the range for benchmarks", address)
	}
	if other := probeGuest(t, srv, "DC0_H0_VM1").routedAddress(); other == address {
		t.Errorf("two VMs have %s", address)
	}
	if found, err := object.NewSearchIndex(vm.Client()).FindByIp(ctx, nil, address, true); err != nil || found == nil || found.Reference() != vm.Reference() {
		t.Errorf("a search for %s finds %v (%v)", address, found, err)
	}
	ok(t, vm.RebootGuest(ctx))
	if running, err := vm.IsToolsRunning(ctx); !running {
		t.Errorf("the tools do not run (%v)", err)
	}

	ok(t, vm.ShutdownGuest(ctx))
	if running, err := vm.IsToolsRunning(ctx); running || err != nil || vm.routedAddress() != "" {
		t.Errorf("the guest has outlived its shutdown (%v)", err)
	}
}

func TestAnAddressThatIsSetWins(t *testing.T) {
	srv := startWithGuests(t)
	ctx, set, customized := t.Context(), probeGuest(t, srv, "DC0_H0_VM0"), probeGuest(t, srv, "DC0_H0_VM1")
	set.routedAddress()
	set.done(set.Reconfigure(ctx, types.VirtualMachineConfigSpec{
		ExtraConfig: []types.BaseOptionValue{&types.OptionValue{Key: "SET.guest.ipAddress", Value: "192.0.2.7"}},
	}))
	customized.done(customized.PowerOff(ctx))
	customized.done(customized.Customize(ctx, types.CustomizationSpec{
		Identity:      &types.CustomizationLinuxPrep{HostName: &types.CustomizationFixedName{Name: "host"}},
		NicSettingMap: []types.CustomizationAdapterMapping{{Adapter: types.CustomizationIPSettings{Ip: &types.CustomizationFixedIp{IpAddress: "192.0.2.8"}}}},
	}))
	customized.done(customized.PowerOn(ctx))
	if a, b := set.routedAddress(), customized.routedAddress(); a != "192.0.2.7" || b != "192.0.2.8" {
		t.Errorf("the addresses are %q and %q, want 192.0.2.7 and 192.0.2.8", a, b)
	}
}

func TestNoGuestIsReportedUnasked(t *testing.T) {
	t.Parallel()
	if address := probeGuest(t, vauthz.Start(t, vcsim.Simulate()), "DC0_H0_VM0").routedAddress(); address != "" {
		t.Errorf("the VM has the address %s", address)
	}
}
