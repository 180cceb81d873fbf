package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/internal/testclient"
)

var (
	recipeFile    = regexp.MustCompile("(?ms)^`([\\w.]+)`:\n\n```\\w+\n(.*?)^```$")
	recipeCommand = regexp.MustCompile(`(?m)^\$ (.*)$`)
)

// A recipeKitchen is a directory with the files of one section of docs/recipes.md.
type recipeKitchen struct {
	t        *testing.T
	dir      string
	env      []string
	commands []string
}

func openRecipe(t *testing.T, heading string, env ...string) recipeKitchen {
	_, section, _ := strings.Cut(readFile(t, "../../docs/recipes.md"), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	k := recipeKitchen{t: t, dir: t.TempDir(), env: append(append(programEnv(t), "HOME="+t.TempDir()), env...)}
	for _, file := range recipeFile.FindAllStringSubmatch(section, -1) {
		if err := os.WriteFile(filepath.Join(k.dir, file[1]), []byte(file[2]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, command := range recipeCommand.FindAllStringSubmatch(section, -1) {
		k.commands = append(k.commands, command[1])
	}
	return k
}

// cook runs the two commands that name a role's file: its recording and its replay. It returns the file and the replay's output.
func (k recipeKitchen) cook(role string) (recorded, output string) {
	k.t.Helper()
	ran := 0
	for _, command := range k.commands {
		if args, ok := strings.CutPrefix(command, "vauthz "); ok && strings.Contains(args, " "+role+" ") {
			result := testclient.Run(k.t, k.env, "sh", "-c", `cd "$1" && exec "$0" `+args, self(k.t), k.dir)
			if output = result.Stdout + result.Stderr; result.Code != 0 {
				k.t.Fatalf("%s exits %d:\n%s", command, result.Code, output)
			}
			ran++
		}
	}
	if ran != 2 || strings.Contains(output, "vauthz: denied") {
		k.t.Fatalf("want a recording of %s and a replay with no denial; %d commands ran, and the last said:\n%s", role, ran, output)
	}
	return readFile(k.t, filepath.Join(k.dir, role)), output
}

func TestTheGovcRecipe(t *testing.T) {
	t.Parallel()
	role, output := openRecipe(t, "govc").cook("role.yaml")
	wantContains(t, role, "VirtualMachine.Provisioning.Clone", "VirtualMachine.Config.CPUCount", "VirtualMachine.Interact.PowerOn")
	wantContains(t, output, "\n198.18.")
}

func TestTheAnsibleRecipe(t *testing.T) {
	t.Parallel()
	testclient.Program(t, "ansible-playbook")
	const python = "/usr/bin/python3" // Debian's packages are for this one
	if _, err := os.Stat(python); err != nil || testclient.Run(t, nil, python, "-c", "import pyVmomi, ansible_collections.community.vmware").Code != 0 {
		testclient.Missing(t, python+" lacks pyVmomi or the collection community.vmware")
	}
	k := openRecipe(t, "Ansible", "LC_ALL=C.UTF-8", "ANSIBLE_PIPELINING=true", "ANSIBLE_REMOTE_TEMP="+t.TempDir())
	role, output := k.cook("role.yaml")
	wantContains(t, role, "VirtualMachine.State.CreateSnapshot")
	wantContains(t, output, "changed=1")
}

func TestThePackerRecipe(t *testing.T) {
	t.Parallel()
	testclient.Program(t, "packer")
	for builder, privileges := range map[string][]string{
		"iso": {
			"VirtualMachine.Inventory.Create", "VirtualMachine.Interact.PutUsbScanCodes", "VirtualMachine.Interact.PowerOff",
			"VirtualMachine.Provisioning.MarkAsTemplate",
		},
		"clone": {"VirtualMachine.Provisioning.Clone", "VirtualMachine.State.CreateSnapshot", "VirtualMachine.Interact.PowerOn"},
	} {
		t.Run(builder, func(t *testing.T) {
			t.Parallel()
			role, output := openRecipe(t, "Packer", "CHECKPOINT_DISABLE=1").cook(builder + ".yaml") // or Packer asks its maker for news
			wantContains(t, role, privileges...)
			wantContains(t, output, "Build 'vsphere-"+builder+".vm' finished")
		})
	}
}
