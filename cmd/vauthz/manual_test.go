package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vauthz/vauthz/internal/testclient"
	"github.com/vauthz/vauthz/internal/text/shell"
)

var (
	consoleBlock   = regexp.MustCompile("(?ms)^```console\n(.*?)^```$")
	consolePrompt  = regexp.MustCompile(`(?m)^\$ `)
	standInCommand = regexp.MustCompile(`(?m)^    vauthz serve (.*)$`)
)

func TestTheReadmeShowsWhatHappens(t *testing.T) {
	t.Parallel()
	followPage(t, readFile(t, "../../README.md"), "")
}

func TestTheTutorialShowsWhatHappens(t *testing.T) {
	t.Parallel()
	page := readFile(t, "../../docs/tutorial.md")
	command := standInCommand.FindStringSubmatch(page)
	if command == nil {
		t.Fatal("the page starts no stand-in for the vCenter")
	}
	followPage(t, page, serve(t, strings.Fields(command[1])...).exportLine)
}

func TestThePipelinePageShowsWhatHappens(t *testing.T) {
	t.Parallel()
	testclient.Program(t, "git")
	followPage(t, readFile(t, "../../docs/pipeline.md"), serve(t, "-memory").exportLine+`
		unset GIT_DIR GIT_INDEX_FILE GIT_WORK_TREE
		export GIT_CONFIG_NOSYSTEM=1 GIT_CONFIG_GLOBAL="$PWD/.gitconfig"
		git config --global user.name Reader
		git config --global user.email reader@example.com`)
}

// followPage does as a reader would. It saves the page's files in an empty directory, types the commands of its
// console blocks into one shell after setUp, and expects the screen to look like those blocks.
func followPage(t *testing.T, page, setUp string) {
	t.Helper()
	dir, bin := t.TempDir(), t.TempDir()
	if err := os.Symlink(self(t), filepath.Join(bin, "vauthz")); err != nil {
		t.Fatal(err)
	}
	save := func(name, content string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, file := range recipeFile.FindAllStringSubmatch(page, -1) {
		save(file[1], file[2])
	}

	var screen, typed strings.Builder
	for _, block := range consoleBlock.FindAllStringSubmatch(page, -1) {
		screen.WriteString(block[1])
	}
	for _, step := range consolePrompt.Split(screen.String(), -1)[1:] {
		command, output, _ := strings.Cut(step, "\n")
		if name, shown := strings.CutPrefix(command, "cat "); shown && !strings.Contains(typed.String(), name) {
			save(name, output) // no command has made it, so the reader does
		}
		fmt.Fprintf(&typed, "prompt %s\n%s\n", shell.Quote(command), command)
	}
	if typed.Len() == 0 {
		t.Fatal("the page has no commands")
	}

	// The prompt passes on the exit status, which the next command may show.
	const prelude = `exec 2>&1; cd "$1" || exit; PATH=$2:$PATH; prompt() { was=$?; printf '$ %s\n' "$1"; return $was; }`
	result := testclient.Run(t, programEnv(t), "sh", "-c", prelude+"\n"+setUp+"\n"+typed.String(), "sh", dir, bin)
	if diff := cmp.Diff(strings.Split(screen.String(), "\n"), strings.Split(result.Stdout, "\n")); diff != "" {
		t.Errorf("-the page +the screen:\n%s", diff)
	}
}
