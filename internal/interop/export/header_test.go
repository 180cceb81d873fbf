package export_test

import (
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/interop/export"
)

func TestEveryFormatSaysWhatItNeedsChangesAndLeaves(t *testing.T) {
	state := stateOf(t, `
privileges: [Backup.Run]
apiVersion: "7.0"
groups: [Zeta, builders]
users: [{name: Bob}, {name: ci@example.com, groups: [builders]}]
roles: [{name: operator, description: Runs backups, privileges: [Backup.Run]}]
permissions:
  - {entity: /DC0, group: Zeta, role: ReadOnly}
  - {entity: /DC0, group: builders, role: operator}
  - {entity: /DC0, user: ci@example.com, role: operator}
  - {entity: global, group: builders, role: ReadOnly}`)
	for _, write := range []func(state, base *authz.State) string{export.Govc, export.Terraform, export.PowerCLI} {
		wantAll(t, write(state, stateOf(t, site)),
			`# The group VSPHERE.LOCAL\builders must exist.`,
			`# The user EXAMPLE.COM\ci must be a member of the group VSPHERE.LOCAL\builders.`,
			"# If the vCenter shows EXAMPLE.COM by a short name",
			"not built in: Backup.Run.", "# The lab is for vSphere 7.0.",
			"# WARNING: this changes the existing role operator",
			`# WARNING: the permission of group VSPHERE.LOCAL\Zeta on /DC0, with the role operator, is replaced.`,
			"# The description of the role operator is left out.",
			`# The permission of user VSPHERE.LOCAL\Bob on /DC0/host/DC0_C0 is left in place`)
	}
}
