package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/internal/naming"
	"github.com/vauthz/vauthz/internal/text/shell"
	"github.com/vauthz/vauthz/lab"
)

const globalHelp = `
PRIVILEGE is an id in any case, or a label such as "Datastore > Browse datastore".
PATH may be a unique name, a managed object id or "global". Privileges of tags and
libraries are judged there whatever it is.`

var whyCommand = &command{
	name:     "why",
	synopsis: "[SOURCE] [-json] USER PRIVILEGE PATH",
	summary:  "say whether a user holds a privilege on an entity, and why",
	help: `
Shows the chains of inheritance, the permission that won and those that did not,
and for a denial the smallest grant that would fix it. Exits 0 if allowed, 1 if not.
` + globalHelp + sourceHelp + `

Example:
  vauthz why carol VirtualMachine.Interact.PowerOff /DC0/vm/DC0_H0_VM1`,
	prepare: func(flags *flag.FlagSet) action {
		source, asJSON := declareSource(flags), declareJSON(flags)
		return withState(source, []string{"USER", "PRIVILEGE", "PATH"}, func(state *authz.State, args []string) error {
			a, err := explain.Why(state, args[0], args[1], args[2])
			if err != nil {
				return err
			}
			return answer(*asJSON, a, a.Allowed, func() { fmt.Print(a) })
		})
	},
}

var whoCanCommand = &command{
	name:     "who-can",
	synopsis: "[SOURCE] [-json] PRIVILEGE PATH",
	summary:  "list who holds a privilege on an entity",
	help: `
Lists users and groups, each with the permission responsible. A group is listed
if membership of it alone is enough. Exits 1 if there is nobody.
` + globalHelp + sourceHelp + `

Example:
  vauthz who-can VirtualMachine.Interact.PowerOff /DC0/vm/DC0_H0_VM1`,
	prepare: func(flags *flag.FlagSet) action {
		source, asJSON := declareSource(flags), declareJSON(flags)
		return withState(source, []string{"PRIVILEGE", "PATH"}, func(state *authz.State, args []string) error {
			holders, err := explain.WhoCan(state, args[0], args[1])
			if err != nil {
				return err
			}
			id, _ := naming.Privilege(state, args[0])
			if note := explain.GlobalNote(id); note != "" && args[1] != lab.Global {
				fmt.Fprintln(os.Stderr, note)
			}
			return answer(*asJSON, holders, len(holders) > 0, func() { printHolders(holders) })
		})
	},
}

func withState(source *sourceFlags, argNames []string, use func(*authz.State, []string) error) action {
	return func(ctx context.Context, args []string) error {
		if err := expectArgs(args, argNames...); err != nil {
			return err
		}
		var users []string
		if i := slices.Index(argNames, "USER"); i >= 0 {
			users = args[i : i+1]
		}
		state, err := source.load(ctx, users...)
		if err != nil {
			return err
		}
		err = use(state, args)
		if _, isAnswer := errors.AsType[exitCode](err); err == nil || isAnswer {
			return err
		}
		return cmp.Or(swapped(state, argNames, args), err)
	}
}

// swapped explains arguments that would all be right in another order.
func swapped(state *authz.State, argNames, args []string) error {
	fits := func(name, arg string) bool {
		var err error
		switch name {
		case "USER":
			_, err = naming.User(state, arg)
		case "PRIVILEGE":
			_, err = naming.Privilege(state, arg)
		default:
			_, err = naming.Entity(state, arg)
		}
		return err == nil
	}
	var ordered []string
	for rest := slices.Clone(args); len(ordered) < len(argNames); {
		i := slices.IndexFunc(rest, func(arg string) bool { return fits(argNames[len(ordered)], arg) })
		if i < 0 {
			return nil
		}
		ordered, rest = append(ordered, rest[i]), slices.Delete(rest, i, i+1)
	}
	if slices.Equal(ordered, args) {
		return nil
	}
	for i, arg := range ordered {
		ordered[i] = shell.Quote(arg)
	}
	return fmt.Errorf("the arguments are swapped; the order is %s, as in: %s", strings.Join(argNames, " "), strings.Join(ordered, " "))
}

func printHolders(holders []explain.Holder) {
	if len(holders) == 0 {
		fmt.Println("Nobody.")
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, h := range holders {
		through := make([]string, len(h.Through))
		for i, p := range h.Through {
			through[i] = p.String()
		}
		fmt.Fprintf(table, "%s\t%s\n", authz.Principal{Name: h.Principal, Group: h.Group},
			cmp.Or(strings.Join(through, "; "), "implied by something visible below"))
	}
	table.Flush()
}

var diffCommand = &command{
	name:     "diff",
	synopsis: "[-json] OLD NEW",
	summary:  "show who gains and who loses which privileges between two labs",
	help: `
Compares what each user and group holds globally and on each entity of NEW, matched
by path, and sums that up by subtree. Exits 0 if nobody's rights differ, 1 if anyone's do.

Example:
  vauthz diff <(git show main:lab.yaml) lab.yaml`,
	prepare: func(flags *flag.FlagSet) action {
		asJSON := declareJSON(flags)
		return func(_ context.Context, args []string) error {
			if err := expectArgs(args, "OLD", "NEW"); err != nil {
				return err
			}
			before, oldErr := buildLabs(args[0])
			after, newErr := buildLabs(args[1])
			if err := errors.Join(oldErr, newErr); err != nil {
				return err
			}
			differences := explain.Diff(before, after)
			return answer(*asJSON, differences, len(differences) == 0, func() {
				if len(differences) == 0 {
					fmt.Println("Nobody's rights differ.")
				}
				for _, d := range differences {
					fmt.Print(d)
				}
			})
		}
	},
}
