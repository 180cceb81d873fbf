package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"

	"github.com/vmware/govmomi/vim25/soap"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/interop/connect"
	"github.com/vauthz/vauthz/internal/interop/importer"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/lab"
	"github.com/vauthz/vauthz/store"
)

const sourceHelp = `
SOURCE is -lab FILE (repeatable), -db FILE or -url URL. With none, it is the demo lab.`

// sourceFlags say which state a query is about.
type sourceFlags struct {
	labs     repeated
	db       string
	endpoint endpointFlags
}

func declareSource(flags *flag.FlagSet) *sourceFlags {
	f := new(sourceFlags)
	flags.Var(&f.labs, "lab", "read this lab `file` (repeatable)")
	flags.StringVar(&f.db, "db", "", "read the database in this `file`, which no server has open")
	f.endpoint.declare(flags, "ask the running server at this `URL`, logged in with govc's variables")
	return f
}

func (f *sourceFlags) check() error {
	if hasLabs, hasDB := len(f.labs) > 0, f.db != ""; hasLabs && hasDB || f.endpoint.url != "" && (hasLabs || hasDB) {
		return usageError("-lab, -db and -url exclude each other")
	}
	return nil
}

// load returns the state. From an endpoint, it understands the names of users.
func (f *sourceFlags) load(ctx context.Context, users ...string) (*authz.State, error) {
	switch hasLabs, hasDB, hasURL := len(f.labs) > 0, f.db != "", f.endpoint.url != ""; {
	case f.check() != nil:
		return nil, f.check()
	case hasDB:
		state, err := store.Read(f.db)
		if errors.Is(err, store.ErrLocked) {
			err = fmt.Errorf("%w; ask that server with -url", err)
		}
		return state, err
	case hasURL:
		var site *importer.Result
		err := f.endpoint.withSession(ctx, func(ctx context.Context, client *connect.Session) (err error) {
			site, err = fetchSite(ctx, client, users...)
			return err
		})
		if err != nil {
			return nil, err
		}
		return site.Lab.Build()
	case !hasLabs:
		fmt.Fprintln(os.Stderr, "No -lab, -db or -url was given, so this is about the demo lab.")
	}
	return buildLabs(f.labs...)
}

func buildLabs(paths ...string) (*authz.State, error) {
	l, err := readLabs(paths)
	if err != nil {
		return nil, err
	}
	state, err := l.Build()
	if err == nil {
		printWarnings(l, state)
	}
	return state, err
}

// fetchSite takes the exact state from a vauthz that will give it, and otherwise imports what SOAP shows.
func fetchSite(ctx context.Context, session *connect.Session, users ...string) (*importer.Result, error) {
	if session.ServiceContent.About.Vendor == "vauthz" {
		var text bytes.Buffer
		if download(ctx, session, server.LabPath, &text) == nil {
			l, err := lab.Parse(session.URL().Host, text.Bytes())
			return &importer.Result{Lab: l, KnowsGlobals: true}, err
		}
		fmt.Fprintln(os.Stderr, "note: you are no administrator there, so this is only what you can see.")
	}
	return importEndpoint(ctx, session, users...)
}

// download copies one of vauthz's own resources, as the client's login.
func download(ctx context.Context, client *connect.Session, path string, to io.Writer) error {
	address := client.URL()
	address.Path, address.RawQuery = path, ""
	reply, err := client.DownloadRequest(ctx, address, &soap.DefaultDownload)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		text, _ := io.ReadAll(io.LimitReader(reply.Body, 200))
		return fmt.Errorf("%s: %s: %q", address.Host, reply.Status, bytes.TrimSpace(text))
	}
	_, err = io.Copy(to, reply.Body)
	return err
}

func declareJSON(flags *flag.FlagSet) *bool { return flags.Bool("json", false, "print JSON") }

// answer prints a query's result as JSON or with printText, and gives the exit status of its verdict.
func answer[T any](asJSON bool, result T, yes bool, printText func()) error {
	if asJSON {
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetIndent("", "  ")
		if err := encoder.Encode(result); err != nil {
			return err
		}
	} else {
		printText()
	}
	if !yes {
		return exitNo
	}
	return nil
}
