package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/interop/importer"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/lab"
	"github.com/vauthz/vauthz/vcsim"
)

// maxDelay is a day in milliseconds.
const maxDelay = 24 * 60 * 60 * 1000

// simulatorFlags are vcsim's own flags, with its meanings and defaults.
type simulatorFlags struct {
	set       *flag.FlagSet
	model     server.Model
	counts    []countFlag
	delays    server.Delays
	trace     bool
	traceFile string
	version   authz.APIVersion
}

type countFlag struct {
	name   string
	value  *int
	preset int
	of     string
}

func declareSimulator(flags *flag.FlagSet) *simulatorFlags {
	f := &simulatorFlags{set: flags}
	m := &f.model
	f.counts = []countFlag{
		{"dc", &m.Datacenters, 1, "datacenters"},
		{"folder", &m.Folders, 0, "datacenters that lie in a folder and have subfolders"},
		{"cluster", &m.Clusters, 1, "clusters in each datacenter"},
		{"host", &m.ClusterHosts, 3, "hosts in each cluster"},
		{"standalone-host", &m.StandaloneHosts, 1, "standalone hosts in each datacenter"},
		{"pool", &m.Pools, 0, "resource pools in each cluster"},
		{"app", &m.Apps, 0, "vApps in each cluster"},
		{"vm", &m.Machines, 2, "VMs in each pool, vApp and standalone host"},
		{"ds", &m.Datastores, 1, "datastores in each datacenter"},
		{"pod", &m.Pods, 0, "storage pods in each datacenter"},
		{"pg", &m.Portgroups, 1, "port groups in each datacenter"},
		{"pg-nsx", &m.NSXPortgroups, 0, "NSX port groups in each datacenter"},
		{"nsx", &m.NSXOpaqueNetworks, 0, "NSX opaque networks in each datacenter"},
	}
	for _, count := range f.counts {
		flags.IntVar(count.value, count.name, count.preset, "model: the `number` of "+count.of)
	}
	flags.BoolVar(&m.Autostart, "autostart", true, "model: power the VMs on")
	flags.StringVar(&m.Load, "load", "", "model: take the inventory, roles and permissions from this `folder` of govc object.save")
	declareAPIVersion(flags, &f.version)
	flags.IntVar(&f.delays.All, "delay", 0, "delay every SOAP method by so many `milliseconds`")
	flags.Func("method-delay", "delay these methods or tasks further, as `NAME:MILLISECONDS,...`", f.setMethodDelays)
	flags.Float64Var(&f.delays.Jitter, "delay-jitter", 0, "vary the delays by this `ratio` of standard deviation to mean, such as 0.5")
	flags.BoolVar(&f.trace, "trace", false, "print SOAP messages, without passwords and cookies, on standard error")
	flags.StringVar(&f.traceFile, "trace-file", "", "write the trace to this `file`")
	return f
}

func declareAPIVersion(flags *flag.FlagSet, version *authz.APIVersion) {
	flags.Func("api-version", "take the privileges and version numbers of this vSphere `release`: 7.0, 8.0 or 9.0", func(text string) error {
		if *version = authz.APIVersion(text); text == "" {
			return errors.New("give 7.0, 8.0 or 9.0")
		}
		return version.Check()
	})
}

func (f *simulatorFlags) setMethodDelays(list string) error {
	f.delays.ByMethod = map[string]int{}
	if list == "" {
		return nil
	}
	for entry := range strings.SplitSeq(list, ",") {
		name, number, _ := strings.Cut(strings.TrimSpace(entry), ":")
		delay, err := strconv.Atoi(number)
		if name == "" || err != nil || delay < 0 || delay > maxDelay {
			return fmt.Errorf("%q is not NAME:MILLISECONDS, with 0 to %d of them", entry, maxDelay)
		}
		f.delays.ByMethod[name] = delay
	}
	return nil
}

// hasModel reports whether a flag describes the inventory.
func (f *simulatorFlags) hasModel() bool {
	return f.model.Load != "" || given(f.set, "autostart") || slices.ContainsFunc(f.counts, func(c countFlag) bool { return given(f.set, c.name) })
}

// anyGiven reports whether a flag asks for the simulator.
func (f *simulatorFlags) anyGiven() bool {
	return f.hasModel() || slices.ContainsFunc([]string{"delay", "method-delay", "delay-jitter", "trace", "trace-file"},
		func(name string) bool { return given(f.set, name) })
}

func (f *simulatorFlags) check() error {
	for _, count := range f.counts {
		if *count.value < 0 || *count.value > server.MaxModelEntities {
			return fmt.Errorf("-%s must be from 0 to %d, not %d", count.name, server.MaxModelEntities, *count.value)
		}
	}
	if f.delays.All < 0 || f.delays.All > maxDelay {
		return fmt.Errorf("-delay must be from 0 to %d milliseconds, not %d", maxDelay, f.delays.All)
	}
	if inRange := f.delays.Jitter >= 0 && f.delays.Jitter <= 100; !inRange { // NaN is not
		return fmt.Errorf("-delay-jitter must be from 0 to 100, not %v", f.delays.Jitter)
	}
	return f.model.Check()
}

// configure puts the simulator that the flags describe behind a server.
func (f *simulatorFlags) configure(c *server.Config) error {
	if err := f.check(); err != nil {
		return usageError(err.Error())
	}
	if c.Delays = f.delays; f.hasModel() {
		c.Model = &f.model
	}
	if f.model.Load != "" {
		f.model.Saved = sync.OnceValues(func() (*lab.Lab, error) { return readSavedAccess(f.model.Load) })
	}
	if f.traceFile != "" {
		file, err := os.OpenFile(f.traceFile, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600) // unbuffered, and open until the process ends
		if err != nil {
			return fmt.Errorf("-trace-file: %w", err)
		}
		c.Trace = file
	} else if f.trace {
		c.Trace = os.Stderr
	}
	return vcsim.Simulate()(c)
}

// readLabs reads lab files. A model takes the place of the demo lab, and -api-version that of their apiVersion.
func (f *simulatorFlags) readLabs(paths []string) (l *lab.Lab, err error) {
	if len(paths) == 0 && f.hasModel() {
		l = new(lab.Lab)
	} else if l, err = readLabs(paths); err != nil {
		return nil, err
	}
	if f.version != "" {
		l.APIVersion = lab.Name{Name: string(f.version)}
	}
	return l, nil
}

// origin names what a new state is made from.
func (f *simulatorFlags) origin(labs repeated) string {
	var sources []string
	if f.model.Load != "" {
		sources = append(sources, f.model.Load)
	} else if f.hasModel() {
		sources = append(sources, "the model flags")
	}
	if len(labs) > 0 {
		sources = append(sources, labs.String())
	}
	if len(sources) == 0 {
		return "the demo lab"
	}
	return strings.Join(sources, " and ")
}

// accounts returns a state with the users that a server will have. With a model, the rest of the lab must wait for its inventory.
func (f *simulatorFlags) accounts(l *lab.Lab) (*authz.State, error) {
	if !f.hasModel() {
		return l.Build()
	}
	if f.model.Load != "" {
		saved, err := f.model.Saved()
		if err != nil {
			return nil, err
		}
		l = lab.Merge(saved, l)
	}
	return (&lab.Lab{HasInventory: true, Domains: l.Domains, Groups: l.Groups, Users: l.Users}).Build()
}

// readSavedAccess returns the roles, accounts and permissions in a folder of govc
// object.save, but for what would take rights from the built-in administrator.
func readSavedAccess(folder string) (*lab.Lab, error) {
	info, err := os.Stat(folder)
	if err == nil && !info.IsDir() {
		err = errors.New(folder + " is not a folder")
	}
	var imported *importer.Result
	if err == nil {
		imported, err = importer.Files(folder)
	}
	if err != nil {
		return nil, fmt.Errorf("-load: %w", err)
	}
	l := imported.Lab
	l.Inventory, l.Remove = nil, lab.Removals{Roles: l.Remove.Roles}
	l.Permissions = slices.DeleteFunc(l.Permissions, func(p lab.Permission) bool {
		return p.User != "" && strings.EqualFold(authz.User(p.User).Name, authz.Administrator)
	})
	return l, nil
}
