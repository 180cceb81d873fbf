package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
	"golang.org/x/term"

	"github.com/vauthz/vauthz/internal/interop/connect"
)

var accountCommand = &command{
	name:     "account",
	synopsis: "[-url URL] ACTION NAME [GROUP]",
	summary:  "change the users and groups of a running server",
	help: `
Changes an account on a running vauthz, logged in with govc's variables.
Passwords are read from standard input. The actions are:

  add-user NAME        remove-user NAME       set-password NAME
  add-group NAME       remove-group NAME
  join NAME GROUP      leave NAME GROUP       (NAME is a user, or else a group)

Example:
  vauthz account add-user erin@example.com < password.txt
  vauthz account join erin@example.com ops`,
	prepare: func(flags *flag.FlagSet) action {
		var endpoint endpointFlags
		endpoint.declare(flags, "the server's `URL` [GOVC_URL]")
		return func(ctx context.Context, args []string) error {
			change, err := parseAccountChange(args)
			if err != nil {
				return err
			}
			if endpoint.changes = true; !endpoint.isGiven() {
				return usageError("no server: give -url or set GOVC_URL")
			}
			return endpoint.withSession(ctx, change.apply)
		}
	},
}

// accountOperands names what follows each action.
var accountOperands = map[string][]string{
	"add-user": {"NAME"}, "remove-user": {"NAME"}, "set-password": {"NAME"},
	"add-group": {"NAME"}, "remove-group": {"NAME"},
	"join": {"NAME", "GROUP"}, "leave": {"NAME", "GROUP"},
}

type accountChange struct {
	action, name, group, password string
}

func parseAccountChange(args []string) (c accountChange, err error) {
	if len(args) == 0 {
		return c, usageError("missing ACTION")
	}
	operands, ok := accountOperands[args[0]]
	if !ok {
		return c, usageError(fmt.Sprintf("unknown action %q; see vauthz account -h", args[0]))
	}
	if err = expectArgs(args[1:], operands...); err != nil {
		return c, err
	}
	if c.action, c.name = args[0], args[1]; len(operands) > 1 {
		c.group = args[2]
	}
	if c.action == "add-user" || c.action == "set-password" {
		c.password, err = readPassword()
	}
	return c, err
}

// readPassword keeps the password out of the command line, where others could see it.
func readPassword() (string, error) {
	var line string
	var err error
	if stdin := int(os.Stdin.Fd()); term.IsTerminal(stdin) {
		fmt.Fprint(os.Stderr, "New password: ")
		var typed []byte
		typed, err = term.ReadPassword(stdin)
		line = string(typed)
		fmt.Fprintln(os.Stderr)
	} else if line, err = bufio.NewReader(os.Stdin).ReadString('\n'); errors.Is(err, io.EOF) {
		err = nil
	}
	if line = strings.TrimRight(line, "\r\n"); line == "" && err == nil {
		err = errors.New("no password on standard input")
	}
	return line, err
}

func (c accountChange) apply(ctx context.Context, client *connect.Session) (err error) {
	if client.ServiceContent.AccountManager == nil {
		return errors.New("this server has no account manager")
	}
	manager, spec := *client.ServiceContent.AccountManager, &types.HostAccountSpec{Id: c.name, Password: c.password}
	switch c.action {
	case "add-user":
		_, err = methods.CreateUser(ctx, client, &types.CreateUser{This: manager, User: spec})
	case "set-password":
		_, err = methods.UpdateUser(ctx, client, &types.UpdateUser{This: manager, User: spec})
	case "remove-user":
		_, err = methods.RemoveUser(ctx, client, &types.RemoveUser{This: manager, UserName: c.name})
	case "add-group":
		_, err = methods.CreateGroup(ctx, client, &types.CreateGroup{This: manager, Group: spec})
	case "remove-group":
		_, err = methods.RemoveGroup(ctx, client, &types.RemoveGroup{This: manager, GroupName: c.name})
	case "join":
		_, err = methods.AssignUserToGroup(ctx, client, &types.AssignUserToGroup{This: manager, User: c.name, Group: c.group})
	case "leave":
		_, err = methods.UnassignUserFromGroup(ctx, client, &types.UnassignUserFromGroup{This: manager, User: c.name, Group: c.group})
	}
	return err
}
