package privcheck

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// The options that switch the recorder on. VMware's sample has this prefix, and its reference another.
const (
	optionPrefix    = "config.vpxd.privCheck."
	otherPrefix     = "config.vpxd.privilegeChecks."
	BufferSize      = optionPrefix + "bufferSize"
	CleanupInterval = optionPrefix + "cleanupInterval"
	pageSize        = optionPrefix + "pageSize"
)

func canonical(key string) string { return strings.Replace(key, otherPrefix, optionPrefix, 1) }

// OtherSpelling returns an option's key as the reference has it.
func OtherSpelling(key string) string { return strings.Replace(key, optionPrefix, otherPrefix, 1) }

// IsOption reports whether a key is one of the recorder's.
func IsOption(key string) bool {
	key = canonical(key)
	return key == BufferSize || key == CleanupInterval || key == pageSize
}

// Settings are the recorder's options in an update.
type Settings map[string]int64

// SettingsIn returns the recorder's among options, and refuses a bad value.
func SettingsIn(options []types.BaseOptionValue) (Settings, error) {
	settings := Settings{}
	for _, base := range options {
		option := base.GetOptionValue()
		if !IsOption(option.Key) {
			continue
		}
		n, err := strconv.ParseUint(fmt.Sprint(option.Value), 10, 31)
		if err != nil {
			return nil, wire.Faultf(&types.InvalidArgument{InvalidProperty: option.Key}, "%s must be a whole number, or 0 for none.", option.Key)
		}
		settings[canonical(option.Key)] = int64(n)
	}
	return settings, nil
}

// Apply puts settings into effect. A buffer of size zero is off, and empty.
func (l *Log) Apply(settings Settings) {
	if size, given := settings[BufferSize]; given {
		l.resize(size)
	}
	if size, given := settings[pageSize]; given {
		l.pageSize.Store(size)
	}
}
