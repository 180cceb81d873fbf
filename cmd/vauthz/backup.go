package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"

	"github.com/vauthz/vauthz/internal/interop/connect"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/store"
)

var backupCommand = &command{
	name:     "backup",
	synopsis: "(-url URL | -db FILE) OUT",
	summary:  "copy the database of a running server, or a database file",
	help: `
Writes a consistent copy of the whole database to the new file OUT, and checks
it. The copy holds password hashes and the TLS key. To restore, serve it with
-db, or copy it back with this command.

Example:
  vauthz backup -url "$GOVC_URL" monday.db
  vauthz backup -db monday.db vauthz.db`,
	prepare: func(flags *flag.FlagSet) action {
		f := new(backupFlags)
		flags.StringVar(&f.db, "db", "", "copy the database in this `file`, which no server has open")
		f.endpoint.declare(flags, "copy from the running server at this `URL`, as an administrator")
		return f.backUp
	},
}

type backupFlags struct {
	db       string
	endpoint endpointFlags
}

func (f *backupFlags) backUp(ctx context.Context, args []string) error {
	if err := expectArgs(args, "OUT"); err != nil {
		return err
	}
	switch {
	case (f.db == "") == (f.endpoint.url == ""):
		return usageError("give either -url or -db")
	case args[0] == "" || args[0] == "-":
		return usageError("OUT must name a file")
	}
	ctx, release := cancelOnSignal(ctx) // so that no draft is left
	defer release()
	err := store.Import(args[0], func(out io.Writer) error {
		if f.db != "" {
			return store.Copy(out, f.db)
		}
		return f.endpoint.withSession(ctx, func(ctx context.Context, client *connect.Session) error {
			return download(ctx, client, server.BackupPath, out)
		})
	})
	switch {
	case errors.Is(err, fs.ErrExist):
		return fmt.Errorf("%w; choose another name, or move it away", err)
	case errors.Is(err, store.ErrLocked):
		return fmt.Errorf("%w; back up that server with -url", err)
	}
	return err
}
