package main

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/lab"
)

// Beyond loopback the server starts only if no built-in password is left, so one variable must replace them all.
func TestTheImagesCommandNeedsOnlyAPassword(t *testing.T) {
	t.Parallel()
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	_, command, _ := strings.Cut(readFile(t, filepath.Join(root, "Dockerfile")), "\nCMD ")
	here := strings.NewReplacer(":8989", "127.0.0.1:0", "/data", t.TempDir(), "/etc/vauthz/lab.yaml", root+"/packaging/image-lab.yaml")
	var args []string
	if err := json.Unmarshal([]byte(here.Replace(command)), &args); err != nil || len(args) == 0 || args[0] != "serve" {
		t.Fatalf("CMD is %q: %v", command, err)
	}
	p := serve(t, append(args[1:], "-password", "mine")...)
	if strings.Contains(p.log(), "warning") {
		t.Errorf("the image starts with a warning:\n%s", p.log())
	}
	wantContains(t, p.govc(administrator, "mine").Run("ls", "/DC0/vm"), "DC0_H0_VM0")
	p.admin().Fails("incorrect user name or password", "ls")
	for _, user := range lab.Demo().Users {
		p.govc(user.Name, lab.DefaultPassword).Fails("incorrect user name or password", "ls")
	}
}
