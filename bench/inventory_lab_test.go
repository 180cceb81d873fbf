//go:build linux

package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/lab"
)

// An inventorySize is a number of clusters. Each comes with its hosts, and with
// a team that has a group, users, a folder of VMs and permissions on them.
type inventorySize struct {
	name     string
	clusters int
}

const (
	inventoryVMsPerCluster         = 450
	inventoryHostsPerCluster       = 25
	inventoryUsersPerCluster       = 50
	inventoryPermissionsPerCluster = 100

	// inventoryAuditor can read the VMs of every tenth team, and no others.
	inventoryAuditor = "auditor"
)

var (
	inventoryTiny    = inventorySize{"0.01x", 1}
	inventoryTenth   = inventorySize{"0.1x", 10}
	inventoryFull    = inventorySize{"1x", 100} // 45,000 VMs, 2,500 hosts, 5,000 users, 10,000 permissions
	inventoryTenfold = inventorySize{"10x", 1000}
)

func (s inventorySize) vms() int { return s.clusters * inventoryVMsPerCluster }

// file writes the lab and returns its path.
func (s inventorySize) file(b *testing.B) string {
	b.Helper()
	path := filepath.Join(b.TempDir(), "lab.yaml")
	if err := os.WriteFile(path, s.lab().Marshal(), 0o600); err != nil {
		b.Fatal(err)
	}
	return path
}

func (s inventorySize) lab() *lab.Lab {
	l := &lab.Lab{
		Users:     []lab.User{{Name: inventoryAuditor}},
		Roles:     []lab.Role{{Name: "operator", Privileges: []string{"VirtualMachine.Interact.PowerOn"}}},
		Inventory: []lab.Entity{{Path: "/DC0", Type: entity.Datacenter}},
	}
	for i := range s.clusters {
		inventoryAddTeam(l, i)
	}
	return l
}

func inventoryAddTeam(l *lab.Lab, number int) {
	team := fmt.Sprintf("team%d", number)
	folder, cluster := "/DC0/vm/"+team, fmt.Sprintf("/DC0/host/C%d", number)
	host := func(i int) string { return fmt.Sprintf("%s/esx%d", cluster, i%inventoryHostsPerCluster) }
	user := func(i int) string { return fmt.Sprintf("%s-user%d", team, i%inventoryUsersPerCluster) }
	vm := func(i int) string { return fmt.Sprintf("%s/%s-vm%d", folder, team, i) }

	l.Groups = append(l.Groups, lab.Group{Name: team})
	for i := range inventoryUsersPerCluster {
		l.Users = append(l.Users, lab.User{Name: user(i), Password: lab.DefaultPassword, Groups: []string{team}})
	}
	l.Inventory = append(l.Inventory, lab.Entity{Path: folder, Type: entity.Folder}, lab.Entity{Path: cluster, Type: entity.ClusterComputeResource})
	for i := range inventoryHostsPerCluster {
		l.Inventory = append(l.Inventory, lab.Entity{Path: host(i), Type: entity.HostSystem})
	}
	for i := range inventoryVMsPerCluster {
		l.Inventory = append(l.Inventory, lab.Entity{Path: vm(i), Type: entity.VirtualMachine, Host: host(i)})
	}
	permissions := []lab.Permission{{Entity: folder, Group: team, Role: "ReadOnly"}, {Entity: cluster, Group: team, Role: "ReadOnly"}}
	if number%10 == 0 {
		permissions = append(permissions, lab.Permission{Entity: folder, User: inventoryAuditor, Role: "ReadOnly"})
	}
	for i := len(permissions); i < inventoryPermissionsPerCluster; i++ {
		permissions = append(permissions, lab.Permission{Entity: vm(i), User: user(i), Role: "operator"})
	}
	l.Permissions = append(l.Permissions, permissions...)
}
