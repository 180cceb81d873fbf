package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/interop/connect"
	"github.com/vauthz/vauthz/internal/interop/export"
	"github.com/vauthz/vauthz/internal/interop/importer"
	"github.com/vauthz/vauthz/lab"
)

var importCommand = &command{
	name:     "import",
	synopsis: "FILE... | -url URL",
	summary:  "make a lab file from a vCenter, or from files exported from one",
	help: `
Writes a lab file to standard output. With -url it makes read-only calls, logged
in with govc's variables. Files are recognized by content: what govc, PowerCLI,
Ansible, Terraform and RVTools write, and lists of privileges by id or by label.

Example:
  vauthz import -url https://vcenter.example.com/sdk > site.yaml
  vauthz import usage.json tree.txt > site.yaml`,
	prepare: func(flags *flag.FlagSet) action {
		var endpoint endpointFlags
		endpoint.declare(flags, "read the vSphere endpoint at this `URL`")
		return func(ctx context.Context, files []string) (err error) {
			var imported *importer.Result
			switch {
			case len(files) > 0 && endpoint.url != "", len(files) == 0 && !endpoint.isGiven():
				return usageError("give either files or -url")
			case len(files) > 0:
				imported, err = noted(importer.Files(files...))
			default:
				err = endpoint.withSession(ctx, func(ctx context.Context, client *connect.Session) (err error) {
					imported, err = importEndpoint(ctx, client)
					return err
				})
			}
			if err == nil {
				_, err = os.Stdout.Write(imported.Lab.Marshal())
			}
			return err
		}
	},
}

// importEndpoint reads a site, in which the given users' names are to be understood.
func importEndpoint(ctx context.Context, session *connect.Session, users ...string) (*importer.Result, error) {
	var shown progress
	result, err := importer.Endpoint(ctx, importer.Source{
		Client: session.Client.Client, Login: session.User(), Users: users, Globals: session.GlobalPermissions, Progress: shown.update,
	})
	shown.clear()
	return noted(result, err)
}

func noted(result *importer.Result, err error) (*importer.Result, error) {
	if err != nil {
		return nil, err
	}
	for _, note := range result.Notes {
		fmt.Fprintln(os.Stderr, "note:", note)
	}
	return result, nil
}

var exportScripts = map[string]func(state, base *authz.State) string{
	"govc":      export.Govc,
	"terraform": export.Terraform,
	"powercli":  export.PowerCLI,
}

var exportCommand = &command{
	name:     "export",
	synopsis: "[SOURCE] [-base FILE]... [-format lab|govc|terraform|powercli]",
	summary:  "write a state as a lab file, or as a script for a real vCenter",
	help: `
Writes to standard output a lab file that loads back to the same state, passwords
aside, or a script that creates the same roles and permissions on a vCenter.
With -base, the script has only what differs from those labs, which are read
before any -lab. Read the comment at its top before you run it.
` + sourceHelp + `

Example:
  vauthz export -base site.yaml -lab role.yaml -format govc > grant.sh`,
	prepare: func(flags *flag.FlagSet) action {
		f := exportFlags{source: declareSource(flags)}
		flags.Var(&f.bases, "base", "leave out what this lab `file` has, since the vCenter has it already (repeatable)")
		flags.Func("format", "`lab` (the default), govc, terraform or powercli", func(name string) error {
			if f.script = exportScripts[name]; f.script == nil && name != "lab" {
				return usageError("it is lab, govc, terraform or powercli")
			}
			return nil
		})
		return f.run
	},
}

type exportFlags struct {
	source *sourceFlags
	bases  repeated
	script func(state, base *authz.State) string // nil for a lab
}

func (f *exportFlags) run(ctx context.Context, args []string) error {
	base, err := f.loadBase()
	if err != nil {
		return err
	}
	return withState(f.source, nil, func(state *authz.State, _ []string) (err error) {
		if f.script == nil {
			_, err = os.Stdout.Write(lab.FromState(state).Marshal())
		} else {
			_, err = os.Stdout.WriteString(f.script(state, base))
		}
		return err
	})(ctx, args)
}

// loadBase returns the state of the -base files, if any, and puts them under the source's labs.
func (f *exportFlags) loadBase() (*authz.State, error) {
	switch labs := f.source.labs; {
	case len(f.bases) == 0:
		if f.script != nil && len(labs) > 1 {
			fmt.Fprintln(os.Stderr, "note: the script has all of these labs. Give what the vCenter has already with -base.")
		}
		return nil, nil
	case f.script == nil:
		return nil, usageError("-base needs -format govc, terraform or powercli")
	case len(labs) > 0:
		f.source.labs = slices.Concat(f.bases, slices.DeleteFunc(labs, func(path string) bool { return slices.Contains(f.bases, path) }))
	case f.source.db == "" && f.source.endpoint.url == "":
		return nil, usageError("-base needs -lab, -db or -url")
	}
	l, err := lab.Read(f.bases...)
	if err != nil {
		return nil, err
	}
	return l.Build()
}
