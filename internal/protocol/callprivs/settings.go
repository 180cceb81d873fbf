package callprivs

import (
	"cmp"
	"slices"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// byMember needs, for each member that a spec sets, its privilege or else the general one.
func (s *requirements) byMember(spec types.AnyType, privileges map[string]string, general string) {
	before := len(s.needs)
	for _, member := range wire.SetMembers(spec) {
		s.needIf(member != "configVersion", s.this, cmp.Or(privileges[member], general))
	}
	s.needIf(len(s.needs) == before, s.this, general)
}

func reconfigurePortgroup(s *requirements, r *types.ReconfigureDVPortgroup_Task) {
	s.byMember(&r.Spec, map[string]string{"policy": "DVPortgroup.PolicyOp", "scope": "DVPortgroup.ScopeOp"}, "DVPortgroup.Modify")
}

func reconfigureSwitch(s *requirements, r *types.ReconfigureDvs_Task) {
	s.byMember(r.Spec, map[string]string{
		"policy": "DVSwitch.PolicyOp", "defaultPortConfig": "DVSwitch.PortSetting", "vspanConfigSpec": "DVSwitch.Vspan", "host": "DVSwitch.HostOp",
	}, "DVSwitch.Modify")
	if r.Spec != nil {
		for _, member := range r.Spec.GetDVSConfigSpec().Host {
			s.need(s.locate(member.Host), hostNetwork)
		}
	}
}

// queryOptions leaves vCenter's client settings open to whoever sees anything.
func queryOptions(s *requirements, r *types.QueryOptions) {
	subtree, _, _ := strings.Cut(r.Name, ".")
	s.needIf(s.this.Key != entity.RootKey || subtree != "client", s.this, authz.SystemRead)
}

func updateOptions(s *requirements, _ types.AnyType) {
	s.needIf(s.this.Key == entity.RootKey, s.this, "Global.Settings")
	s.needIf(s.this.Key != entity.RootKey, s.this, "Host.Config.AdvancedConfig")
}

func queryPerformance(s *requirements, r *types.QueryPerf) {
	for _, query := range r.QuerySpec {
		s.need(s.locate(query.Entity), authz.SystemRead)
	}
}

func queryHostPerformance(s *requirements, r *types.QueryPerfComposite) {
	if host := s.locate(r.QuerySpec.Entity); host != nil {
		s.need(host, authz.SystemRead)
		s.needOnEach(slices.Collect(s.tree.Referrers(host)), authz.SystemRead)
	}
}

// setCustomValue needs what the field's definition names. A privilege that does not exist counts as none named.
func setCustomValue(s *requirements, request types.AnyType) {
	fields, _ := s.resolver.Property(wire.Ref{Type: "CustomFieldsManager", Value: "CustomFieldsManager"}, "field").([]types.CustomFieldDef)
	const general = "Global.SetCustomField"
	for _, field := range fields {
		if field.Name != textIn(request, "key") {
			continue
		}
		if policy := field.FieldInstancePrivileges; policy != nil && slices.Contains(adminPrivileges(s.resolver), policy.UpdatePrivilege) {
			s.need(s.this, policy.UpdatePrivilege)
		} else {
			s.need(s.this, general)
		}
	}
	s.needIf(len(s.needs) == 0, s.this, general)
}

func (s *requirements) defineAlarm(spec types.BaseAlarmSpec, on *entity.Entity) {
	s.needIf(spec != nil && runsScript(spec.GetAlarmSpec().Action), on, "Global.ScriptAction")
}

func runsScript(action types.BaseAlarmAction) bool {
	switch action := action.(type) {
	case *types.GroupAlarmAction:
		return slices.ContainsFunc(action.Action, runsScript)
	case *types.AlarmTriggeringAction:
		_, ok := action.Action.(*types.RunScriptAction)
		return ok
	}
	return false
}

var ticketPrivileges = map[string]string{
	"device": "DeviceConnection", "webRemoteDevice": "DeviceConnection", "guestControl": "GuestControl", "guestIntegrity": "GuestControl",
}

func acquireTicket(s *requirements, r *types.AcquireTicket) {
	s.need(s.this, "VirtualMachine.Interact."+cmp.Or(ticketPrivileges[r.TicketType], "ConsoleInteract"))
}
