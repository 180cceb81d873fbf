package soap

import (
	"slices"

	"github.com/vmware/govmomi/vim25/types"
)

// correct mends, in place, what the simulator says that a client could not use.
// target points to a property's value or a method's result.
func (c *call) correct(target types.AnyType) {
	switch value := target.(type) {
	case *types.TaskInfo:
		// The simulator names a manager here, and a client with types cannot read that.
		if !hasEntity(value) {
			value.Entity, value.EntityName = nil, ""
		}
	case *[]types.TaskInfo:
		for i := range *value {
			c.correct(&(*value)[i])
		}
	case *[]types.AlarmState:
		for i := range *value {
			state := &(*value)[i]
			state.EventKey = c.server.events.keyOfSimulated(state.EventKey)
		}
	}
}

func corrected[T any](c *call, value T) T {
	c.correct(&value)
	return value
}

// keyOfSimulated returns the key in the log of the event that the simulator knows by key, or zero.
func (l *eventLog) keyOfSimulated(key int32) int32 {
	for _, e := range slices.Backward(l.all()) {
		if key != 0 && e.simulatedKey == key {
			return e.GetEvent().Key
		}
	}
	return 0
}
