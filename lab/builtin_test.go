package lab_test

import (
	"sync"
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/lab"
)

func TestDemoMeetsItsExpectations(t *testing.T) {
	demo := lab.Demo()
	s, err := demo.Build()
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range demo.Expect {
		for want, privileges := range map[bool][]string{true: e.Can, false: e.Cannot} {
			for _, id := range privileges {
				if got := s.Subject(authz.User(e.User)).Can(s.Tree().Find(e.Entity), id); got != want {
					t.Errorf("%s: %s holds %s: %t", e.Position, e.User, id, got)
				}
			}
		}
	}
	for _, user := range []string{"administrator@vsphere.local", "alice", "bob", "carol", `EXAMPLE.COM\dave`} {
		if s.Authenticate(user, lab.DefaultPassword) == nil {
			t.Errorf("%s cannot log in", user)
		}
	}
}

func TestDefaultTree(t *testing.T) {
	const (
		standalone = "VirtualMachine /DC0/host/DC0_H0/Resources /DC0/host/DC0_H0/DC0_H0 on"
		clustered  = "VirtualMachine /DC0/host/DC0_C0/Resources /DC0/host/DC0_C0/DC0_C0_H0 on"
		portGroup  = "DistributedVirtualPortgroup /DC0/network/DVS0"
	)
	s, got := build(t), map[string]string{}
	for e := range s.Tree().All() {
		path := s.Tree().Path(e)
		got[path] = e.ID + " " + links(s, path)
	}
	equal(t, got, map[string]string{
		"/":                             "group-d1 Folder",
		"/DC0":                          "datacenter-1 Datacenter",
		"/DC0/datastore":                "group-4 Folder",
		"/DC0/datastore/LocalDS_0":      "datastore-59 Datastore",
		"/DC0/host":                     "group-3 Folder",
		"/DC0/host/DC0_C0":              "domain-c28 ClusterComputeResource",
		"/DC0/host/DC0_C0/DC0_C0_H0":    "host-37 HostSystem",
		"/DC0/host/DC0_C0/DC0_C0_H1":    "host-47 HostSystem",
		"/DC0/host/DC0_C0/DC0_C0_H2":    "host-57 HostSystem",
		"/DC0/host/DC0_C0/Resources":    "resgroup-27 ResourcePool",
		"/DC0/host/DC0_H0":              "domain-s24 ComputeResource",
		"/DC0/host/DC0_H0/DC0_H0":       "host-21 HostSystem",
		"/DC0/host/DC0_H0/Resources":    "resgroup-23 ResourcePool",
		"/DC0/network":                  "group-5 Folder",
		"/DC0/network/DC0_DVPG0":        "dvportgroup-12 " + portGroup,
		"/DC0/network/DVS0":             "dvs-8 DistributedVirtualSwitch",
		"/DC0/network/DVS0-DVUplinks-8": "dvportgroup-10 " + portGroup,
		"/DC0/network/VM Network":       "network-6 Network",
		"/DC0/vm":                       "group-2 Folder",
		"/DC0/vm/DC0_C0_RP0_VM0":        "vm-68 " + clustered,
		"/DC0/vm/DC0_C0_RP0_VM1":        "vm-71 " + clustered,
		"/DC0/vm/DC0_H0_VM0":            "vm-62 " + standalone,
		"/DC0/vm/DC0_H0_VM1":            "vm-65 " + standalone,
	})
}

func TestConcurrentBuildsAreIndependent(t *testing.T) {
	var builds sync.WaitGroup
	for _, name := range []string{"a", "b", "c", "d"} {
		builds.Go(func() {
			l := lab.Lab{Users: []lab.User{{Name: name}}, Inventory: []lab.Entity{{Path: name, Type: "Folder"}}}
			if s, err := l.Build(); err != nil || len(s.Accounts()) != 3 || s.Tree().Len() != 2 {
				t.Errorf("the state of %s is not its own: %v", name, err)
			}
		})
	}
	builds.Wait()
}
