package main

import (
	"context"
	_ "embed"
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/vauthz/vauthz/internal/text/spelling"
)

// The scripts know nothing of the command line: they ask completeVerb. Packages install these same files.
var (
	//go:embed completion/vauthz.bash
	bashScript string
	//go:embed completion/vauthz.zsh
	zshScript string
	//go:embed completion/vauthz.fish
	fishScript string
	//go:embed completion/vauthz.ps1
	powerShellScript string

	completionScripts = map[string]string{"bash": bashScript, "zsh": zshScript, "fish": fishScript, "powershell": powerShellScript}
)

var completionCommand = &command{
	name:     "completion",
	synopsis: "bash|zsh|fish|powershell",
	summary:  "print the script that completes commands in a shell",
	help: `
Prints a script that completes commands, flags, privilege ids and profile names.
Load it from the shell's start-up file:

  bash         eval "$(vauthz completion bash)"
  zsh          eval "$(vauthz completion zsh)"       (after compinit)
  fish         vauthz completion fish | source
  powershell   vauthz completion powershell | Out-String | Invoke-Expression

Example:
  vauthz completion fish > ~/.config/fish/completions/vauthz.fish`,
	prepare: func(*flag.FlagSet) action { return printCompletionScript },
}

func printCompletionScript(_ context.Context, args []string) error {
	if err := expectArgs(args, "SHELL"); err != nil {
		return err
	}
	script, ok := completionScripts[args[0]]
	if !ok {
		shells := slices.Sorted(maps.Keys(completionScripts))
		return usageError(fmt.Sprintf("unknown shell %q%s", args[0], spelling.Hint(args[0], slices.Values(shells))))
	}
	_, err := os.Stdout.WriteString(script)
	return err
}
