package main

import (
	"encoding/json"
	"encoding/xml"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/explain"
)

const powerOff = "VirtualMachine.Interact.PowerOff"

func TestQueriesAnswerWithTheirExitCode(t *testing.T) {
	t.Parallel()
	base := writeFile(t, "base.yaml", workshop)
	more := writeFile(t, "more.yaml", strings.Replace(workshop, "Alarm.Edit", "Alarm.Create", 1))
	for _, c := range []struct {
		args string
		code int
		want string
	}{
		{"why alice " + powerOff + " /DC0/vm/DC0_H0_VM0", 0, `role operator of group VSPHERE.LOCAL\ops wins`},
		{"why carol " + powerOff + " /DC0/vm/DC0_H0_VM1", 1, "Smallest fix: on /DC0/vm/DC0_H0_VM1, not propagating"},
		{"why alcie " + powerOff + " /", 2, `did you mean "alice"?`},
		{"why alice PowerOff /", 2, "did you mean"},
		{"why alice " + powerOff + " /DC0/vm/DC0_H0_VN0", 2, `did you mean "/DC0/vm/DC0_H0_VM0"?`},
		{"why alice", 2, "missing PRIVILEGE PATH"},
		{"why -lab a -db b x y z", 2, "exclude each other"},
		{"who-can -lab " + base + " Alarm.Edit /dc/vm/prod/web", 0, `user VSPHERE.LOCAL\olga`},
		{"diff " + base + " " + base, 0, "Nobody's rights differ"},
		{"diff " + base + " " + more, 1, "/dc/vm/prod and 3 below\n    + Alarm.Create\n    - Alarm.Edit"},
		{"test " + base, 2, "expects nothing"},
	} {
		args := strings.Fields(c.args)
		if result := runVauthz(t, args...); result.Code != c.code || !strings.Contains(result.Stdout+result.Stderr, c.want) {
			t.Errorf("%s: got %+v, want exit code %d and %q", c.args, result, c.code, c.want)
		}
		if c.code != exitError {
			if result := runVauthz(t, append([]string{args[0], "-json"}, args[1:]...)...); result.Code != c.code || !json.Valid([]byte(result.Stdout)) {
				t.Errorf("%s with -json: got %+v", c.args, result)
			}
		}
	}
}

func TestWhyAgreesForEverySourceAndWithTheServersLog(t *testing.T) {
	t.Parallel()
	labFile := writeFile(t, "lab.yaml", "{users: [{name: bob, password: x}], permissions: [{entity: global, user: bob, role: ReadOnly}]}")
	db := filepath.Join(t.TempDir(), "state.db")
	p := serve(t, "-db", db, "-lab", labFile)
	why := func(source ...string) string {
		return runVauthz(t, append(append([]string{"why", "-json"}, source...), "bob", powerOff, "/DC0/vm/DC0_H0_VM0")...).Stdout
	}
	want := why("-lab", labFile)
	if got := why("-k", "-url", p.urlFor(administrator, "vauthz").String()); got != want {
		t.Errorf("with -url:\n%s\nwant:\n%s", got, want)
	}
	wantContains(t, runVauthz(t, "who-can", "-db", db, powerOff, "/").Stderr, "ask that server with -url")

	p.govc("bob", "x").Fails(denied, "vm.power", "-off", "DC0_H0_VM0")
	var answer explain.Answer
	if err := json.Unmarshal([]byte(want), &answer); err != nil {
		t.Fatal(err)
	}
	wantContains(t, p.log(), "reason="+strconv.Quote(answer.Reason))
	p.stop(os.Interrupt)
	if got := why("-db", db); got != want {
		t.Errorf("with -db:\n%s\nwant:\n%s", got, want)
	}
}

func TestAFailedExpectationShowsItsLineAndReason(t *testing.T) {
	t.Parallel()
	file, junit := writeFile(t, "expect.yaml", `users: [{name: "<b>&"}]
expect:
  - user: olga
    entity: /dc/vm/prod/web
    can: [VirtualMachine.Interact.PowerOn]
    cannot: [Alarm.Edit]
  - {user: "<b>&", entity: /, cannot: [System.View]}
`), filepath.Join(t.TempDir(), "junit.xml")
	result := runVauthz(t, "test", "-lab", writeFile(t, "base.yaml", workshop), "-junit", junit, file)
	wantContains(t, result.Stdout, file+":6: expected that", "comes from role starter of group", "2 passed, 1 failed")
	var suite struct {
		Failures int `xml:"failures,attr"`
		Cases    []struct {
			Name string `xml:"name,attr"`
		} `xml:"testcase"`
	}
	if err := xml.Unmarshal([]byte(readFile(t, junit)), &suite); err != nil || result.Code != 1 || suite.Failures != 1 || len(suite.Cases) != 3 {
		t.Fatalf("exit code %d, %+v, %v", result.Code, suite, err)
	}
	wantContains(t, suite.Cases[2].Name, "<b>&")
	if demo := runVauthz(t, "test", "../../lab/demo.yaml"); demo.Code != 0 {
		t.Errorf("the demo lab fails its own expectations: %+v", demo)
	}
}

func TestNamesAsPeopleTypeThem(t *testing.T) {
	t.Parallel()
	const label = "Virtual machine > Interaction > Power off"
	site := writeFile(t, "site.yaml", `users: [{name: 'CORP\ann'}]
inventory: [{path: /A, type: Datacenter}, {path: /B, type: Datacenter}, {path: /A/vm/web, type: Folder, id: group-v90}, {path: /B/vm/web, type: Folder}]`)
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{"why", "alice", strings.ToLower(powerOff), "DC0_H0_VM0"}, 0, powerOff + " is: " + label},
		{[]string{"why", "alice", label, "/DC0/vm/DC0_H0_VM0", "-json"}, 0, `"privilege": "` + powerOff},
		{[]string{"why", "alice", "Alarm.Edit", "/"}, 1, "Alarms > Modify alarm [model-labelled]"},
		{[]string{"who-can", label, "Folder:group-v90", "-lab", site, "-json"}, 0, "Administrator"},
		{[]string{"why", `CORP\ann`, label, "group-v90", "-lab", site}, 1, "/A/vm/web"},
		{[]string{"why", `CORP\ann`, label, "web", "-lab", site}, 2, `"web" names 2 entities`},
		{[]string{"why", "ann", label, "/", "-lab", site}, 2, `another has; did you mean "ann@corp"?`},
		{[]string{"why", "ops", label, "/"}, 2, `"ops" is a group, not a user`},
		{[]string{"why", "alice", "/DC0", powerOff}, 2, "swapped; the order is USER PRIVILEGE PATH, as in: alice " + powerOff + " /DC0"},
		{[]string{"why", "alice", "VirtualMachine.Interact", "/"}, 2, "is a group of privileges"},
		{[]string{"why", "alice", powerOff, "--", "-json"}, 2, `unknown path, name or id "-json"`},
		{[]string{"privileges", "machine", "power", "off"}, 0, powerOff + "\n  Label:    " + label + "\n  Versions: 7.0 8.0 9.0\n  Calls:    "},
		{[]string{"privileges", "AddNewDisk"}, 0, "ReconfigVM_Task"},
		{[]string{"privileges", "machine", "power", "off", "on"}, 1, "No privilege"},
		{[]string{"privileges", "polish"}, 1, "No privilege"},
	} {
		if result := runVauthz(t, c.args...); result.Code != c.code || !strings.Contains(result.Stdout+result.Stderr, c.want) {
			t.Errorf("%q: got %+v, want exit code %d and %q", c.args, result, c.code, c.want)
		}
	}
}
