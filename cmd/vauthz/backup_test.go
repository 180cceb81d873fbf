package main

import (
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestBackupAndRestore(t *testing.T) {
	t.Parallel()
	db, backup := filepath.Join(t.TempDir(), "state.db"), filepath.Join(t.TempDir(), "monday.db")
	backUp := func(args ...string) {
		t.Helper()
		if result := runVauthz(t, append([]string{"backup"}, args...)...); result.Code != 0 {
			t.Fatalf("backup %q: %+v", args, result)
		}
		info, err := os.Stat(args[len(args)-1])
		if err != nil || info.Mode() != 0o600 && runtime.GOOS != "windows" {
			t.Fatalf("the copy is %v, %v; want mode 0600", info, err)
		}
	}
	first := serve(t, "-db", db, "-lab", writeFile(t, "lab.yaml", teamLab))
	admin := first.admin()
	admin.Run("role.create", "before")
	admin.Run("permissions.set", "-principal", "ops@vsphere.local", "-group", "-role", "before", "/DC0/vm/DC0_H0_VM0")
	thumbprint := strings.Fields(admin.Run("about.cert", "-thumbprint"))[1]
	backUp("-k", "-url", first.urlFor(administrator, "vauthz").String(), backup)
	admin.Run("role.create", "after")
	first.stop(os.Kill)

	if err := os.Remove(db); err != nil {
		t.Fatal(err)
	}
	backUp("-db", backup, db)
	second := serve(t, "-db", db)
	admin = second.admin()
	admin.Fails("not found", "role.ls", "after")
	admin.Run("role.create", "after")
	wantContains(t, admin.Run("about.cert", "-thumbprint"), thumbprint)
	if got := second.govc("alice", "alices-secret").Run("ls", "/DC0/vm"); got != "/DC0/vm/DC0_H0_VM0" {
		t.Errorf("alice sees %q, want her group's one VM", got)
	}
}

func TestBackupRefusals(t *testing.T) {
	t.Parallel()
	db, dir, taken := filepath.Join(t.TempDir(), "state.db"), t.TempDir(), writeFile(t, "taken.db", "precious")
	onDisk, inMemory, out := serve(t, "-db", db), serve(t, "-memory"), filepath.Join(dir, "out.db")
	for want, args := range map[string][]string{
		"either -url or -db":    {out},
		"missing OUT":           {"-db", db},
		"must name a file":      {"-db", db, "-"},
		"with -url":             {"-db", db, out},
		"not a vauthz database": {"-db", taken, out},
		"already exists":        {"-url", onDisk.urlFor(administrator, "vauthz").String(), taken},
		"takes the Admin role":  {"-url", onDisk.urlFor("bob", "vauthz").String(), out},
		"has no database":       {"-url", inMemory.urlFor(administrator, "vauthz").String(), out},
	} {
		if result := runVauthz(t, append([]string{"backup", "-k"}, args...)...); result.Code != exitError || !strings.Contains(result.Stderr, want) {
			t.Errorf("got %+v, want an error with %q", result, want)
		}
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 || readFile(t, taken) != "precious" {
		t.Errorf("the refusals left %v, or changed a file", left)
	}
}

func TestHealthNeedsNoLoginButABackupDoes(t *testing.T) {
	t.Parallel()
	p := serve(t, "-tls=false")
	for path, want := range map[string]string{"/healthz": "200 OK: ok", "/vauthz/backup": "401 Unauthorized: log in first\n"} {
		reply, err := http.Get(p.url.ResolveReference(&url.URL{Path: path}).String())
		if err != nil {
			t.Fatal(err)
		}
		body, err := io.ReadAll(reply.Body)
		reply.Body.Close()
		if got := reply.Status + ": " + string(body); err != nil || got != want {
			t.Errorf("%s: got %.50q, %v; want %q", path, got, err, want)
		}
	}
}
