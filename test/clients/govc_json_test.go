package clients_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/internal/testclient"
	"github.com/vauthz/vauthz/vcsim"
)

func TestGovcSpeaksVIJSON(t *testing.T) {
	t.Parallel()
	srv := vauthz.Start(t, vauthz.WithLab(govcLab), vcsim.Simulate())
	env := append(testclient.Env(t), "GOVC_VI_JSON=1", "GOVC_INSECURE=true", "GOVC_PERSIST_SESSION=true")
	govc := func(user, command, want string, more ...string) string {
		t.Helper()
		result := testclient.Run(t, append(env, "GOVC_URL="+srv.URLFor(user).String()), testclient.GovcPath(t), append(strings.Fields(command), more...)...)
		if said := result.Stdout + result.Stderr; !strings.Contains(said, want) || (result.Code != 0) != (want == govcDenied) {
			t.Errorf("govc %s: got %+v, want %q", command, result, want)
		}
		return result.Stdout
	}
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, []byte("content"), 0o600); err != nil {
		t.Fatal(err)
	}

	const admin = "administrator"
	govc("reader", "vm.power -off DC0_H0_VM0", govcDenied)
	govc(admin, "role.create stopper VirtualMachine.Interact.PowerOff", "")
	govc(admin, "permissions.set -principal reader -role stopper /DC0", "")
	govc("reader", "vm.power -off DC0_H0_VM0", "OK")
	govc("reader", "vm.info DC0_H0_VM0", "poweredOff")
	govc(admin, "datastore.upload", "", file, "file") // files go by the cookie
	govc(admin, "datastore.download file -", "content")
	if sessions := govc(admin, "session.ls", "reader"); strings.Count(sessions, "govc/") != 2 {
		t.Errorf("want one saved session for each user:\n%s", sessions)
	}
}
