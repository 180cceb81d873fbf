package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheSimulatorsTreeAndPermissionsSurviveARestart(t *testing.T) {
	t.Parallel()
	db := filepath.Join(t.TempDir(), "state.db")
	first := serve(t, "-vcsim", "-db", db)
	admin := first.admin()
	for _, command := range []string{
		"folder.create /DC0/vm/prod",
		"vm.clone -vm DC0_H0_VM0 -folder /DC0/vm/prod -host DC0_H0 web",
		"vm.change -vm web -m 2048",
		"snapshot.create -vm web before",
		"vm.destroy DC0_H0_VM1",
		"permissions.set -principal bob -role VirtualMachinePowerUser /DC0/vm/prod/web",
	} {
		admin.Run(strings.Fields(command)...)
	}
	first.govc("alice", "vauthz").Fails(denied, "snapshot.create", "-vm", "web", "mine")
	inventory := admin.Run("find", "-l", "-i", "/")
	first.stop(os.Kill)

	second := serve(t, "-vcsim", "-db", db)
	if got := second.admin().Run("find", "-l", "-i", "/"); got != inventory {
		t.Errorf("the inventory was\n%s\nand is\n%s", inventory, got)
	}
	bob := second.govc("bob", "vauthz")
	wantContains(t, bob.Run("vm.info", "-r", "web"), "poweredOn", "LocalDS_0", "DC0_DVPG0")
	bob.Run("snapshot.create", "-vm", "web", "after")
	bob.Fails(denied, "snapshot.create", "-vm", "DC0_H0_VM0", "after")
	second.admin().Run("vm.clone", "-vm", "web", "-host", "DC0_H0", "web2")
}

func TestServeSaysWhenItOnlyAudits(t *testing.T) {
	t.Parallel()
	p := serve(t, "-memory", "-audit")
	p.govc("bob", "vauthz").Run("vm.power", "-off", "DC0_H0_VM0")
	wantContains(t, p.log(), "NOT enforced", "would deny", "VirtualMachine.Interact.PowerOff")
}
