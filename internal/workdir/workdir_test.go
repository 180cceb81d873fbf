package workdir_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/vauthz/vauthz/internal/workdir"
)

func write(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o700)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestNoWriteInACopyReachesAnOriginalFile(t *testing.T) {
	from, elsewhere := t.TempDir(), t.TempDir()
	inside, outside := write(t, from, "sub/state", "real"), write(t, elsewhere, "state", "real")
	temp := filepath.Dir(write(t, from, "tmp/own", ""))
	absent := filepath.Join(elsewhere, "absent")
	for name, target := range map[string]string{"absolute": inside, "relative": "sub/state", "outside": outside, "folder": filepath.Dir(inside), "dangling": absent} {
		if err := os.Symlink(target, filepath.Join(from, name)); err != nil {
			t.Skip("no symbolic links here:", err)
		}
	}
	to := filepath.Join(temp, "copy")
	if err := workdir.Copy(from, to, temp); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"sub/state", "absolute", "relative", "outside", "folder/state"} {
		if info, err := os.Stat(filepath.Join(to, name)); err != nil || info.Size() != 4 || info.Mode()&0o100 == 0 {
			t.Errorf("%s is %v, %v", name, info, err)
		}
		write(t, to, name, "fake")
	}
	write(t, to, "dangling", "fake")
	for path, want := range map[string]string{inside: "real", outside: "real", absent: ""} {
		if got, _ := os.ReadFile(path); string(got) != want {
			t.Errorf("%s has %q", path, got)
		}
	}
}

func TestStateAndBackendsAreFound(t *testing.T) {
	const state, backend, neither = "state", "backend", ""
	for _, c := range []struct{ name, content, want string }{
		{"terraform.tfstate", "{}", state},
		{"terraform.tfstate.d/prod/terraform.tfstate", "{}", state},
		{"envs/prod/main.tf", "terraform {\n  backend \"s3\" {\n  }\n}", backend},
		{"main.tofu", "terraform {\r\n  backend pg {}\r\n}", backend},
		{"main.tf", "terraform {\n  cloud {\n  }\n}", backend},
		{"main.tf", `terraform { backend "local" { path = "../prod.tfstate" } }`, backend},
		{"main.tf.json", `{"terraform": {"backend": {"consul": {}}}}`, backend},
		{"terragrunt.hcl", "remote_state {\n}", backend},
		{".terraform/terraform.tfstate", `{"backend": {"type": "azurerm"}}`, backend},
		{".terraform/terraform.tfstate", `{"backend": {"type": "local", "config": {"path": null}}}`, neither},
		{".terraform/modules/m/main.tf", `terraform { backend "s3" {} }`, neither},
		{"main.tf", `terraform { backend "local" { path = "own.tfstate" } }`, neither},
		{"main.tf", "# backend \"s3\" {}\n/*\nbackend \"s3\" {}\n*/", neither},
		{"notes.txt", `backend "s3" {}`, neither},
	} {
		dir := t.TempDir()
		write(t, dir, c.name, c.content)
		want := map[string]workdir.Terraform{state: {State: filepath.FromSlash(c.name)}, backend: {Backend: filepath.FromSlash(c.name)}}[c.want]
		if got := workdir.FindTerraform(dir); got != want {
			t.Errorf("%s with %q: got %+v, want %+v", c.name, c.content, got, want)
		}
	}
}
