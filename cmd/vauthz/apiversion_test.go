package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheAPIVersionIsKeptChangedAndImported(t *testing.T) {
	t.Parallel()
	db := filepath.Join(t.TempDir(), "state.db")
	labFile := writeFile(t, "lab.yaml", "apiVersion: 9.0\nroles: [{name: netflow, privileges: [DVSwitch.Ipfix]}]")
	first := serve(t, "-db", db, "-lab", labFile, "-api-version", "7.0")
	wantContains(t, first.admin().Run("about"), "7.0.3")
	first.stop(os.Kill)

	wantContains(t, runVauthz(t, "serve", "-db", db, "-listen", "127.0.0.1:0", "-api-version", "8.0").Stderr, "netflow has DVSwitch.Ipfix")
	kept := serve(t, "-db", db)
	imported := runVauthz(t, "import", "-url", kept.urlFor("administrator@vsphere.local", "vauthz").String(), "-k").Stdout
	if !strings.HasPrefix(imported, "apiVersion: '7.0'\nroles:") {
		t.Errorf("the import does not start with the version alone:\n%s", imported)
	}
	kept.admin().Run("role.remove", "netflow")
	kept.stop(os.Kill)

	wantContains(t, serve(t, "-db", db, "-api-version", "9.0").admin().Run("about"), "9.0.0")
	wantContains(t, runVauthz(t, "run", "-api-version", "6.7", "--", "true").Stderr, "give 7.0, 8.0 or 9.0")
}
