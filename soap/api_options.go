package soap

import (
	"slices"
	"strings"
	"sync"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// Without a simulator, vCenter's only options are those of the privilege recorder.
type optionTable struct {
	mu     sync.Mutex
	values []types.BaseOptionValue
}

func (t *optionTable) under(name string) []types.BaseOptionValue {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(t.values), func(o types.BaseOptionValue) bool {
		key := o.GetOptionValue().Key
		return name != "" && key != name && (!strings.HasSuffix(name, ".") || !strings.HasPrefix(key, name))
	})
}

func (c *call) queryOptions(req *types.QueryOptions) (*types.QueryOptionsResponse, error) {
	found := c.server.options.under(req.Name)
	if len(found) == 0 && req.Name != "" {
		return nil, wire.NewFault(&types.InvalidName{Name: req.Name})
	}
	return &types.QueryOptionsResponse{Returnval: found}, nil
}

func (c *call) updateOptions(req *types.UpdateOptions) (*types.UpdateOptionsResponse, error) {
	for _, option := range req.ChangedValue {
		if key := option.GetOptionValue().Key; !privcheck.IsOption(key) {
			return nil, wire.Faultf(&types.InvalidName{Name: key}, "Without -vcsim, the only options are the privilege recorder's, such as %s.", privcheck.BufferSize)
		}
	}
	settings, err := c.recorderSettings()
	if err != nil {
		return nil, err
	}
	t := &c.server.options
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, option := range req.ChangedValue {
		t.values = append(slices.DeleteFunc(t.values, func(old types.BaseOptionValue) bool {
			return old.GetOptionValue().Key == option.GetOptionValue().Key
		}), option)
	}
	c.server.checks.Apply(settings)
	return new(types.UpdateOptionsResponse), nil
}

// recorderSettings returns what the call changes in the privilege recorder, if anything.
func (c *call) recorderSettings() (privcheck.Settings, error) {
	var options []types.BaseOptionValue
	if update, ok := c.Body.(*types.UpdateOptions); ok && c.this.AuthzEntity == c.tree().Root() { // a host has options too
		options = update.ChangedValue
	}
	return privcheck.SettingsIn(options)
}

var optionProperties = getters{
	"setting": func(c *call, _ object) types.AnyType { return c.server.options.under("") },
}
