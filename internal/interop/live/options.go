package live

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/interop/connect"
	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/text/shell"
)

// recording has the values of VMware's own sample.
var recording = []types.BaseOptionValue{
	&types.OptionValue{Key: privcheck.BufferSize, Value: "5000000"},
	&types.OptionValue{Key: privcheck.CleanupInterval, Value: "1000"},
}

// switchOn sees to it that the recorder is on. restore is to be called even after an error.
func (t Take) switchOn(ctx context.Context) (restore func() error, err error) {
	restore = func() error { return nil }
	if t.Session.ServiceContent.Setting == nil {
		return restore, errors.New("the endpoint has no options, and so no privilege recorder")
	}
	manager := object.NewOptionManager(t.Session.Client.Client, *t.Session.ServiceContent.Setting)
	var before []types.BaseOptionValue // of the two that are set, and then the buffer's size under its other name
	for _, key := range []string{privcheck.BufferSize, privcheck.CleanupInterval, privcheck.OtherSpelling(privcheck.BufferSize)} {
		found, err := manager.Query(ctx, key)
		if err != nil && !fault.Is(err, new(types.InvalidName)) {
			return restore, fmt.Errorf("reading the option %s: %w", key, err)
		}
		before = append(before, append(found, &types.OptionValue{Key: key, Value: "0"})[0])
	}
	isSet := func(o types.BaseOptionValue) bool {
		return strings.TrimLeft(fmt.Sprint(o.GetOptionValue().Value), "0") != ""
	}
	switch {
	case isSet(before[0]) || isSet(before[2]):
		return restore, nil
	case !t.Enable:
		return restore, fmt.Errorf("the privilege recorder is off; -enable sets %s and %s while the command runs", privcheck.BufferSize, privcheck.CleanupInterval)
	}
	err = manager.Update(ctx, recording)
	if !fault.Is(err, new(types.NoPermission)) { // after any other error it may have happened all the same
		restore = func() error { return putBack(ctx, manager, before[:2]) }
	}
	if err != nil {
		err = fmt.Errorf("switching the recorder on, which takes Global.Settings: %w", err)
	}
	return restore, err
}

func putBack(ctx context.Context, manager *object.OptionManager, options []types.BaseOptionValue) error {
	ctx, cancel := connect.Tidily(ctx)
	defer cancel()
	err := manager.Update(ctx, options)
	if err == nil {
		return nil
	}
	var lines strings.Builder
	for _, o := range options {
		fmt.Fprintf(&lines, "\n  govc option.set %s %s", o.GetOptionValue().Key, shell.Quote(fmt.Sprint(o.GetOptionValue().Value)))
	}
	return fmt.Errorf("the recorder may still be on (%w); switch it off with:%s", err, &lines)
}
