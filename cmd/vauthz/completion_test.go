package main

import (
	"flag"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vauthz/vauthz/internal/testclient"
)

// offeredFor completes the last word of a line, as the scripts would show it.
func offeredFor(line string) (words []string) {
	typed := strings.Split(line, " ")
	o := complete(typed[:len(typed)-1], typed[len(typed)-1])
	for _, c := range o.candidates {
		words = append(words, c.word)
	}
	if o.files && words == nil {
		return []string{":files"}
	}
	return words
}

func TestWhatIsCompleted(t *testing.T) {
	t.Parallel()
	const powerOn = "VirtualMachine.Interact.PowerOn"
	for line, want := range map[string]string{
		"wh":                                    "why who-can",
		"he":                                    "help",
		"help ser":                              "serve",
		"help serve ":                           "",
		"nonsense ":                             "",
		"serve -tls":                            "-tls -tls-cert -tls-key",
		"serve --mem":                           "--memory",
		"serve -dc wrong -mem":                  "-memory",
		"serve -unknown ":                       "",
		"serve -tls=":                           "-tls=false -tls=true",
		"serve -memory ":                        "",
		"serve -api-version ":                   "7.0 8.0 9.0",
		"serve -lab ":                           ":files",
		"serve -lab=":                           ":files",
		"serve -load ":                          ":files",
		"serve -password -":                     "",
		"export -format ":                       "govc powercli terraform lab",
		"export -format=t":                      "-format=terraform",
		"check -profile vsphere-cs":             "vsphere-csi",
		"check -profile ./":                     ":files",
		"why " + powerOn:                        "",
		"why alice " + powerOn:                  powerOn,
		"why -json alice -lab a " + powerOn:     powerOn,
		"why alice " + powerOn + " / -js":       "-json",
		"why alice " + powerOn + " " + powerOn:  "",
		"who-can " + strings.ToLower(powerOn):   powerOn,
		"privileges -json machine " + powerOn:   powerOn,
		"account -url https://example.com add-": "add-group add-user",
		"account join add-":                     "",
		"completion ":                           "bash fish powershell zsh",
		"test a b ":                             ":files",
		"import ":                               ":files",
		"backup -db a ":                         ":files",
		"diff a ":                               ":files",
		"diff a b ":                             "",
		"run -scr":                              "-scratch",
		"run -- govc -scr":                      ":files",
		"run govc -api-version ":                ":files",
	} {
		if got := strings.Join(offeredFor(line), " "); got != want {
			t.Errorf("%q: got %q, want %q", line, got, want)
		}
	}
}

func TestEveryFlagIsCompleted(t *testing.T) {
	t.Parallel()
	for _, c := range commands {
		flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
		c.prepare(flags)
		offered := offeredFor(c.name + " -")
		flags.VisitAll(func(f *flag.Flag) {
			if !slices.Contains(offered, "-"+f.Name) {
				t.Errorf("%s -%s is not offered", c.name, f.Name)
			}
		})
	}
}

func TestCompletionNamesAnUnknownShell(t *testing.T) {
	t.Parallel()
	result := runVauthz(t, "completion", "bsh")
	if result.Code != exitError || result.Stdout != "" {
		t.Errorf("got %+v", result)
	}
	wantContains(t, result.Stderr, `unknown shell "bsh"`, "bash|zsh|fish|powershell")
}

// shellDrivers press Tab after each of their arguments, and write the line that results to the file "lines".
var shellDrivers = map[string]string{
	"bash": `{
		echo 'eval "$(vauthz completion bash)"'
		printf '%s\t\005 >>lines\001echo \n' "$@"
	} | bash --norc -i`,
	"zsh": `zmodload zsh/zpty
		zpty shell zsh -f -i
		zpty -w shell 'bindkey -e; autoload compinit; compinit -u -D; eval "$(vauthz completion zsh)"'
		for line in "$@"; zpty -w shell "$line"$'\t\005 >>lines\001echo '
		zpty -w shell exit
		zpty -r shell`,
	"fish": `vauthz completion fish | source
		for line in $argv
			set -l found (complete -C $line | string split -f1 \t)
			set -q found[1]; and set line (string replace -r '[^ ]*$' -- "$found" $line)
			echo $line >>lines
		end`,
}

func TestShellsComplete(t *testing.T) {
	t.Parallel()
	for shell, driver := range shellDrivers {
		t.Run(shell, func(t *testing.T) {
			t.Parallel()
			pressTab(t, shell, driver)
		})
	}
}

func pressTab(t *testing.T, shell, driver string) {
	t.Helper()
	completed := map[string]string{
		"vauthz who":                       "vauthz who-can",
		"vauthz serve -listen :1 -mem":     "vauthz serve -listen :1 -memory",
		"vauthz export -format=terr":       "vauthz export -format=terraform",
		"vauthz check -profile vsphere-cs": "vauthz check -profile vsphere-csi",
		"vauthz why a@b.c network.assi":    "vauthz why a@b.c Network.Assign",
		"vauthz serve -lab si":             "vauthz serve -lab site.yaml",
		"vauthz serve -lab=si":             "vauthz serve -lab=site.yaml",
		"vauthz serve -password si":        "vauthz serve -password si",
	}
	typed := slices.Sorted(maps.Keys(completed))
	program, dir := testclient.Program(t, shell), filepath.Dir(writeFile(t, "site.yaml", ""))
	if err := os.Symlink(self(t), filepath.Join(dir, "vauthz")); err != nil {
		t.Fatal(err)
	}
	env := append(programEnv(t), "HOME="+dir, "TERM=xterm", "INPUTRC="+os.DevNull, "PATH="+dir+":"+os.Getenv("PATH"))
	result := testclient.Run(t, append(env, pwshEnv...), program, append([]string{writeFile(t, "driver.ps1", "cd\n"+driver)}, typed...)...)
	var want []string
	for _, line := range typed {
		want = append(want, completed[line])
	}
	got := strings.Split(strings.TrimSpace(readFile(t, filepath.Join(dir, "lines"))), "\n")
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s\n%+v", diff, result)
	}
}
