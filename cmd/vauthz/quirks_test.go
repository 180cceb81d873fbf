package main

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/vauthz/vauthz/internal/testclient"
)

const quirkySite = `
domains: [{name: corp.example.com, alias: CORP}]
groups: [ops, staff]
users: [{name: ann@corp, fullName: ODD, password: secret, groups: [ops, staff]}, {name: bob, fullName: Robert}]
roles: [{name: tagger, privileges: [InventoryService.Tagging.AttachTag]}]
permissions:
  - {entity: /DC0, group: ops, role: NoCryptoAdmin}
  - {entity: /DC0, group: staff, role: NoAccess}
  - {entity: /DC0/vm/DC0_H0_VM1, user: bob, role: ReadOnly}
  - {entity: global, user: bob, role: tagger}`

// newQuirkySite serves a site as another vendor's, with pairs of patterns and their replacements applied to each reply.
func newQuirkySite(t *testing.T, version string, edits ...string) *liveSite {
	t.Helper()
	s := &liveSite{project: newProject(t), env: append(programEnv(t), "GOVC_INSECURE=true")}
	s.server = serve(t, "-memory", "-api-version", version, "-lab", writeFile(t, "site.yaml", quirkySite))
	s.url = s.server.urlFor(administrator, "vauthz")
	edits = append(edits, "<vendor>vauthz<", "<vendor>VMware, Inc.<")
	s.through(func(body []byte) []byte {
		for pair := range slices.Chunk(edits, 2) {
			body = regexp.MustCompile(pair[0]).ReplaceAll(body, []byte(pair[1]))
		}
		return body
	})
	return s
}

func (s *liveSite) ask(code int, command string, args ...string) string {
	s.t.Helper()
	result := testclient.Run(s.t, s.env, self(s.t), slices.Concat([]string{command, "-url", s.url.String()}, args)...)
	if result.Code != code {
		s.t.Fatalf("%s %q exited with %d, want %d:\n%s%s", command, args, result.Code, code, result.Stdout, result.Stderr)
	}
	return result.Stdout + result.Stderr
}

func (s *liveSite) refusePaths(prefixes ...string) {
	s.intercept(func(w http.ResponseWriter, path, _ string) bool {
		refused := slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(path, prefix) })
		if refused {
			w.WriteHeader(http.StatusNotFound)
		}
		return refused
	})
}

func TestNoOddItemEndsAnImport(t *testing.T) {
	s := newQuirkySite(t, "8.0",
		">ODD<", ">one&#10;"+strings.Repeat("x", 300)+"<",
		`\bnetwork-\d+<`, "HaNetwork-VM Network<",
		`(<entity type="VirtualMachine">)vm-\d+`, "${1}vm-999",
		`<propSet><name>resourcePool</name>.*?</propSet>(.*?)</objects>`,
		`$1<missingSet><path>resourcePool</path><fault><fault xsi:type="NoPermission"></fault></fault></missingSet></objects>`,
		"<name>AutoUpdateUser<", "<name>two&#10;lines<")
	wantContains(t, s.ask(0, "import"),
		"fullName: one xxx", "is cut down to one short line", "id: HaNetwork-VM Network",
		`left out: a permission of "VSPHERE.LOCAL\bob"`, "withheld resourcePool (NoPermission) of vm-", "left out the role",
		`xxx, groups: ['VSPHERE.LOCAL\ops', 'VSPHERE.LOCAL\staff']}`)
}

func TestGlobalPermissionsAreReadByWhateverAPIThereIs(t *testing.T) {
	const global = `{entity: global, user: 'VSPHERE.LOCAL\bob', role: tagger}`
	profile := writeFile(t, "tags.txt", "InventoryService.Tagging.AttachTag\n")
	for name, refused := range map[string][]string{
		"9.0": {"/rest/com/vmware/cis/authz", "/invsvc"}, "8.0": {"/invsvc"}, "7.0": {"/rest", "/api"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newQuirkySite(t, name)
			s.refusePaths(refused...)
			if l := s.ask(0, "import"); !strings.Contains(l, global) || strings.Contains(l, `{entity: /, user: 'VSPHERE.LOCAL\bob'`) {
				t.Errorf("the global permission is not told apart:\n%s", l)
			}
			s.ask(0, "check", "-user", "bob", "-profile", profile)
			wantContains(t, s.ask(1, "check", "-user", "ann@corp.example.com", "-profile", profile), "Missing on global", "must be a global")

			s.refusePaths("/rest", "/api", "/invsvc")
			wantContains(t, s.ask(0, "check", "-user", "ann@corp.example.com", "-profile", profile), "Could not check on global", "as far as it was checked")
		})
	}
}

func TestCompareBlamesNoRuleForACatalogue(t *testing.T) {
	s := newQuirkySite(t, "8.0", `<privileges?>Zone\.Manage</privileges?>`, "", `<privId>Zone\.Manage<`, "<privId>Zone.ObjectAttachable<",
		`(<name>NoCryptoAdmin</name>.*?)<privilege>Alarm.Edit</privilege>`, "$1", `<privileges>Alarm.Edit</privileges>`, "")
	out := s.ask(0, "compare", "-user", "ann@corp.example.com")
	wantContains(t, out, "lacks 1 of vauthz's privileges", "its system role NoCryptoAdmin differs in Alarm.Edit", "Disagreements: 0")
	_, report, _ := strings.Cut(out, "For a bug report")
	wantContains(t, report, "API 8.0.3.0", "NoAccess takes nothing from another group's role: 2", "A VM in a vApp inherits through the vApp: not exercised")
	if name := regexp.MustCompile(`(?i)\b(ann|corp|DC0|ops|127)\b`).FindString(report); name != "" {
		t.Errorf("the report names %s:\n%s", name, report)
	}
	wantContains(t, s.ask(2, "compare", "-user", "ann@corp.example.org"), `if CORP is its short name, write CORP\ann`)
}

func TestCompareGoesOnWhenAnEntityHasGone(t *testing.T) {
	s := newQuirkySite(t, "9.0")
	var destroyed atomic.Bool
	s.intercept(func(_ http.ResponseWriter, _, body string) bool {
		if strings.Contains(body, "FetchUserPrivilegeOnEntities") && !destroyed.Swap(true) {
			s.server.admin().Try("vm.destroy", "DC0_H0_VM0")
		}
		return false
	})
	wantContains(t, s.ask(0, "compare"), `"/DC0/vm/DC0_H0_VM0" is not compared`)
}

func TestCheckTakesTheEndpointsVerdict(t *testing.T) {
	s := newQuirkySite(t, "9.0", `<privileges>Datastore.Browse</privileges>`, "")
	out := s.ask(1, "check", "-user", "ann@corp.example.com", "-profile", "forklift-mtv", "/DC0")
	wantContains(t, out, "Missing on /DC0:\n  Datastore.Browse (Datastore > Browse datastore)\n  Why: the endpoint says so", "Fix: on /DC0, propagating", `CORP\ann is NOT ready`)
}

func TestCallsAreRepeatedAndLimitedAndTheSessionEnds(t *testing.T) {
	s := newQuirkySite(t, "9.0")
	var calls, logouts atomic.Int32
	s.intercept(func(w http.ResponseWriter, _, _ string) bool {
		busy := calls.Add(1) == 3
		if busy {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		return busy
	})
	s.ask(0, "import")

	stuck := make(chan struct{})
	defer close(stuck)
	s.intercept(func(_ http.ResponseWriter, _, body string) bool {
		if strings.Contains(body, "<Logout") {
			logouts.Add(1)
		} else if strings.Contains(body, "RetrieveAllPermissions") {
			<-stuck
		}
		return false
	})
	if wantContains(t, s.ask(2, "import", "-timeout", "3s"), "no answer in time"); logouts.Load() != 1 {
		t.Errorf("it logged out %d times", logouts.Load())
	}
}

func TestGovcsVariablesSayWhereAndAsWhom(t *testing.T) {
	t.Parallel()
	server := serve(t, "-memory")
	address := server.urlFor("nobody", "wrong")
	env := append(programEnv(t), "GOVC_URL="+address.String(), "GOVC_USERNAME="+writeFile(t, "user", administrator+"\n"), "GOVC_INSECURE=TRUE")
	withPassword := append(slices.Clone(env), "GOVC_PASSWORD="+writeFile(t, "password", "vauthz\n"))
	wantContains(t, testclient.Run(t, withPassword, self(t), "import").Stdout, "role: operator")
	wantContains(t, testclient.Run(t, append(withPassword, "GOVC_TLS_HANDSHAKE_TIMEOUT=soon"), self(t), "import").Stderr, "GOVC_TLS_HANDSHAKE_TIMEOUT")

	testclient.Run(t, withPassword, testclient.GovcPath(t), "about")
	address.User = nil
	for range 2 { // the saved session stays
		wantContains(t, testclient.Run(t, append(env, "GOVC_URL="+address.String()), self(t), "import").Stdout, "role: operator")
	}
}
