package vcsim

import (
	"fmt"
	"net"
	"os"
	"strconv"

	"github.com/vmware/govmomi/simulator"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/lab"
	"github.com/vauthz/vauthz/vcsim/internal/bridge"
)

// simulatorTag is what the vcsim program adds to the names of its product and its hosts' vendor.
const simulatorTag = " (govmomi simulator)"

// newModel returns a simulator with the given inventory, for vauthz's own listener.
func newModel(m *server.Model, config *server.Config) (*simulator.Model, error) {
	model := simulator.VPX()
	model.ServiceContent.About = wire.About
	model.ServiceContent.About.FullName += simulatorTag
	model.DelayConfig = simulator.DelayConfig{Delay: config.Delays.All, MethodDelay: config.Delays.ByMethod, DelayJitter: config.Delays.Jitter}
	model.Datacenter, model.Folder, model.Autostart = m.Datacenters, m.Folders, m.Autostart
	model.Cluster, model.ClusterHost, model.Host = m.Clusters, m.ClusterHosts, m.StandaloneHosts
	model.Pool, model.App, model.Machine = m.Pools, m.Apps, m.Machines
	model.Datastore, model.Pod = m.Datastores, m.Pods
	model.Portgroup, model.PortgroupNSX, model.OpaqueNetwork = m.Portgroups, m.NSXPortgroups, m.NSXOpaqueNetworks

	if m.Load != "" {
		if err := bridge.Load(model, m.Load); err != nil {
			return nil, err
		}
	} else {
		if err := bridge.Create(model); err != nil {
			return nil, err
		}
		labelHosts(model.Map(), config.Listen)
		labelSwitches(model.Map())
	}
	model.Service.RegisterSDK(model.Map())
	return model, nil
}

// labelHosts does to a model's hosts what the vcsim program does to the template of all hosts.
func labelHosts(registry *simulator.Registry, listen string) {
	address, port, _ := net.SplitHostPort(listen)
	for _, object := range registry.All("HostSystem") {
		summary := &object.(*simulator.HostSystem).Summary
		summary.Hardware = new(*summary.Hardware)
		summary.Hardware.Vendor += simulatorTag
		summary.ManagementServerIp = address
		if number, _ := strconv.ParseUint(port, 10, 16); number != 0 && os.Getenv("VCSIM_HOST_PORT_UNIQUE") != "true" { // with that, govmomi numbers them
			summary.Config.Port = int32(number)
		}
	}
}

// labelSwitches gives a model's switches the product that they have in the vcsim program. They copy the server's.
func labelSwitches(registry *simulator.Registry) {
	about := simulator.VPX().ServiceContent.About
	for _, object := range registry.All("") {
		if dvs, ok := object.(*simulator.DistributedVirtualSwitch); ok && dvs.Summary.ProductInfo != nil {
			product := dvs.Summary.ProductInfo
			product.Vendor, product.Version, product.Build = about.Vendor, about.Version, about.Build
		}
	}
}

// buildOnModel exchanges the empty simulator for the configured model, and puts the lab
// on top. That waits until here because a database that is kept needs the empty one.
func (d *deployment) buildOnModel(l *lab.Lab) (*authz.State, error) {
	m, saved := d.config.Model, new(lab.Lab)
	if m.Saved != nil {
		var err error
		if saved, err = m.Saved(); err != nil {
			return nil, err
		}
	}
	state, err := d.adoptModel(saved)
	switch {
	case err != nil && m.Load != "":
		return nil, fmt.Errorf("loading %s: %w", m.Load, err)
	case err != nil:
		return nil, fmt.Errorf("creating the model: %w", err)
	}
	return state.Edit(l.Apply)
}

func (d *deployment) adoptModel(saved *lab.Lab) (_ *authz.State, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the simulator takes saved files on trust
			err = fmt.Errorf("an object is missing or incomplete (%v)", cause)
		}
	}()
	model, err := newModel(d.config.Model, d.config)
	if err != nil {
		return nil, err
	}
	next, err := deploy(model, d.config)
	if err != nil {
		model.Remove()
		return nil, err
	}
	d.model.Remove()
	d.model, d.Bridge = model, next.Bridge
	defer d.Disown()
	return d.Adopt(saved)
}
