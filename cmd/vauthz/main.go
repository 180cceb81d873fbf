// Vauthz emulates vCenter's authorization. Run "vauthz help" for its commands.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/internal/text/spelling"
)

const (
	exitNo    = exitCode(1)
	exitError = 2
)

// A command is one verb of the command line.
type command struct {
	name     string
	synopsis string // what follows the name
	summary  string
	help     string // ends with an example
	// prepare declares the flags and returns what to run once they are parsed.
	prepare func(*flag.FlagSet) action
}

// An action dies of a signal at once, unless it has something to tidy and catches it; see stop.go.
type action func(ctx context.Context, args []string) error

var commands = []*command{
	serveCommand, runCommand, recordCommand, checkCommand, whyCommand, whoCanCommand, privilegesCommand, testCommand, diffCommand,
	importCommand, exportCommand, compareCommand, accountCommand, backupCommand, completionCommand, versionCommand,
}

// exitCode ends the program with nothing more to say.
type exitCode int

func (c exitCode) Error() string { return fmt.Sprintf("exit status %d", int(c)) }

// usageError is a mistake on the command line.
type usageError string

func (e usageError) Error() string { return string(e) }

func main() {
	os.Exit(run(context.Background(), os.Args[1:]))
}

func run(ctx context.Context, args []string) int {
	if len(args) == 0 {
		printOverview(os.Stderr)
		return exitError
	}
	if slices.Contains([]string{"help", "-h", "-help", "--help"}, args[0]) {
		if len(args) == 1 {
			printOverview(os.Stdout)
			return 0
		}
		args = []string{args[1], "-h"}
	}
	if args[0] == completeVerb {
		return printCompletions(args[1:])
	}
	var names []string
	for _, c := range commands {
		if c.name == args[0] {
			return c.run(ctx, args[1:])
		}
		names = append(names, c.name)
	}
	fmt.Fprintf(os.Stderr, "vauthz: unknown command %q%s\n", args[0], spelling.Hint(args[0], slices.Values(names)))
	return exitError
}

func (c *command) run(ctx context.Context, args []string) int {
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	act := c.prepare(flags)
	args, err := c.parse(flags, args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		c.printHelp(flags)
		return 0
	case err != nil:
		err = usageError(err.Error())
	default:
		err = act(ctx, args)
	}
	if err == nil {
		return 0
	}
	if code, ok := errors.AsType[exitCode](err); ok {
		return int(code)
	}
	fmt.Fprintf(os.Stderr, "vauthz %s: %v\n", c.name, err)
	if _, ok := errors.AsType[usageError](err); ok {
		fmt.Fprintf(os.Stderr, "usage: vauthz %s %s\n", c.name, c.synopsis)
	}
	return exitError
}

// parse takes flags after the arguments too, unless those are a command of their own.
func (c *command) parse(flags *flag.FlagSet, args []string) (plain []string, _ error) {
	if strings.Contains(c.synopsis, "COMMAND") {
		err := flags.Parse(args)
		return flags.Args(), err
	}
	for len(args) > 0 {
		name, _, _ := strings.Cut(strings.TrimLeft(args[0], "-"), "=")
		isFlag := strings.HasPrefix(args[0], "-") && (len(plain) == 0 || flags.Lookup(name) != nil || name == "h" || name == "help")
		if !isFlag && args[0] != "--" || args[0] == "-" {
			plain, args = append(plain, args[0]), args[1:]
			continue
		}
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		if taken := len(args) - flags.NArg(); args[taken-1] == "--" {
			return append(plain, flags.Args()...), nil
		}
		args = flags.Args()
	}
	return plain, nil
}

func (c *command) printHelp(flags *flag.FlagSet) {
	fmt.Printf("usage: vauthz %s %s\n\n%s\n", c.name, c.synopsis, strings.TrimSpace(c.help))
	var defaults strings.Builder
	flags.SetOutput(&defaults)
	if flags.PrintDefaults(); defaults.Len() > 0 {
		fmt.Printf("\nFlags:\n%s", &defaults)
	}
}

func printOverview(w io.Writer) {
	fmt.Fprint(w, "vauthz is vCenter's authorization without a vCenter.\n\nusage: vauthz COMMAND [FLAGS] [ARGUMENTS]\n\n")
	for _, c := range commands {
		fmt.Fprintf(w, "  %-10s %s\n", c.name, c.summary)
	}
	fmt.Fprint(w, "\nRun \"vauthz COMMAND -h\" for flags and an example.\nThe exit status is 0 for yes, 1 for no and 2 for an error.\n")
}

// repeated is a flag that may be given many times.
type repeated []string

func (r *repeated) String() string { return strings.Join(*r, ", ") }

func (r *repeated) Set(value string) error {
	*r = append(*r, value)
	return nil
}

// given reports whether a flag was on the command line.
func given(flags *flag.FlagSet, name string) (found bool) {
	flags.Visit(func(f *flag.Flag) { found = found || f.Name == name })
	return found
}

// expectArgs refuses any other number of arguments than there are names.
func expectArgs(args []string, names ...string) error {
	switch {
	case len(args) < len(names):
		return usageError("missing " + strings.Join(names[len(args):], " "))
	case len(args) > len(names):
		return usageError(fmt.Sprintf("unexpected argument %q", args[len(names)]))
	}
	return nil
}
