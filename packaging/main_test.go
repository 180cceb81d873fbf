package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/internal/testclient"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// platformFolder makes a folder as "make dist" does, with the test's binary for vauthz, and returns that too.
func platformFolder(t *testing.T, platform, name string) (folder string, binary []byte) {
	t.Helper()
	self, err := os.Executable()
	check(t, err)
	binary, err = os.ReadFile(self)
	check(t, err)
	folder = filepath.Join(t.TempDir(), platform)
	check(t, os.Mkdir(folder, 0o700))
	check(t, os.WriteFile(filepath.Join(folder, name), binary, 0o600))
	check(t, os.WriteFile(filepath.Join(folder, "LICENSE"), []byte("terms"), 0o600))
	return folder, binary
}

func TestArchivesUnpackAndMatchTheirChecksums(t *testing.T) {
	t.Parallel()
	mac, binary := platformFolder(t, "darwin-arm64", "vauthz")
	windows, _ := platformFolder(t, "windows-amd64", "vauthz.exe")
	r := release{version: "v1.2.3", out: t.TempDir()}
	check(t, r.pack([]string{mac, windows}))

	script := exec.Command("sh", "-ec", `"$0" -c checksums.txt; tar -xzf vauthz_1.2.3_darwin_arm64.tar.gz; test -x vauthz; test -s THIRD-PARTY`,
		testclient.Program(t, "sha256sum", "shasum"))
	script.Dir = r.out
	const verified = "vauthz_1.2.3_darwin_arm64.tar.gz: OK\nvauthz_1.2.3_windows_amd64.zip: OK\n"
	if output, err := script.CombinedOutput(); err != nil || string(output) != verified {
		t.Fatalf("%v: %s", err, output)
	}
	zipped, err := zip.OpenReader(filepath.Join(r.out, "vauthz_1.2.3_windows_amd64.zip"))
	check(t, err)
	defer zipped.Close()
	for name, files := range map[string]fs.FS{"vauthz": os.DirFS(r.out), "vauthz.exe": zipped} {
		for name, want := range map[string][]byte{name: binary, "LICENSE": []byte("terms")} {
			if got, err := fs.ReadFile(files, name); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s came out with %d bytes of %d: %v", name, len(got), len(want), err)
			}
		}
	}
}

func TestAFailedPackageLeavesNoChecksums(t *testing.T) {
	t.Parallel()
	linux, _ := platformFolder(t, "linux-arm64", "vauthz")
	r := release{out: t.TempDir(), nfpm: testclient.Program(t, "false")}
	if err := r.pack([]string{linux}); err == nil || !strings.Contains(err.Error(), "linux-arm64: nfpm") {
		t.Errorf("got %v", err)
	}
	if _, err := os.Stat(filepath.Join(r.out, "checksums.txt")); err == nil {
		t.Error("checksums.txt was written")
	}
}

func TestNoticesHoldTheTermsOfEveryModule(t *testing.T) {
	t.Parallel()
	text, err := notices([]*debug.Module{{Path: "go.etcd.io/bbolt", Version: "v1"}, {Path: "github.com/hashicorp/hcl/v2", Version: "v2"}})
	check(t, err)
	for _, want := range []string{"go.etcd.io/bbolt@v1: LICENSE", "The MIT License", "hcl/v2@v2: LICENSE", "Mozilla Public License"} {
		if !bytes.Contains(text, []byte(want)) {
			t.Errorf("%q is missing", want)
		}
	}
	if err := appendTerms(new(bytes.Buffer), &debug.Module{Path: "bare"}, t.TempDir()); err == nil || err.Error() != "bare has no licence file" {
		t.Errorf("got %v", err)
	}
}

func TestPackageVersion(t *testing.T) {
	t.Parallel()
	for version, want := range map[string]string{
		"v1.2.3":      "1.2.3",
		"1.2.3-rc.1":  "1.2.3-rc.1",
		"(devel)":     "0.0.0-devel",
		"":            "0.0.0-devel",
		"very/recent": "0.0.0-very.recent",

		"v0.0.0-20260102030405-0123456789ab+dirty": "0.0.0-20260102030405-0123456789ab+dirty",
	} {
		if got := packageVersion(version); got != want {
			t.Errorf("%q: got %q, want %q", version, got, want)
		}
	}
}
