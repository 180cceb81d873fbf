package lab_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/lab"
)

func TestParseKeepsEveryKey(t *testing.T) {
	at := func(line int) lab.Position { return lab.Position{File: "a", Line: line} }
	equal(t, parse(t, `allowAdminOverride: true
privileges: [X.Y]
groups: [g, {name: h, fullName: H, groups: [g]}]
users:
  - name: no
    fullName: 1.50
    password: 0123
    groups: [true]
roles: [{name: r, id: -2147483648, privileges: [X.Y]}]
inventory: [{path: p, type: t, id: 007, pool: a, host: b, primary: c, switch: d, template: False, poweredOn: yes}]
permissions: [{entity: e, user: u, group: g, role: r, propagate: false}]
remove: {roles: [r], users: [u], groups: [g], permissions: [{entity: e, user: u, group: g}]}
expect: [{user: u, entity: e, can: [a], cannot: [b]}]
`), &lab.Lab{
		AllowAdminOverride: true,
		Privileges:         []lab.Name{{at(2), "X.Y"}},
		Groups:             []lab.Group{{Position: at(3), Name: "g"}, {at(3), "h", "H", []string{"g"}}},
		Users:              []lab.User{{at(5), "no", "1.50", "0123", []string{"true"}}},
		Roles:              []lab.Role{{at(9), "r", new(int32(-2147483648)), nil, []string{"X.Y"}, nil}},
		HasInventory:       true,
		Inventory:          []lab.Entity{{at(10), "p", "t", "007", "a", "b", "c", "d", new(false), new(true), nil, nil, nil, "", ""}},
		Permissions:        []lab.Permission{{at(11), "e", "u", "g", "r", new(false), ""}},
		Remove: lab.Removals{
			Roles: []lab.Name{{at(12), "r"}}, Users: []lab.Name{{at(12), "u"}}, Groups: []lab.Name{{at(12), "g"}},
			Permissions: []lab.Revocation{{at(12), "e", "u", "g"}},
		},
		Expect: []lab.Expectation{{at(13), "u", "e", []string{"a"}, []string{"b"}}},
	})
}

func TestEmptyFiles(t *testing.T) {
	for _, file := range []string{"", "# a comment", "---\n", "{}", "---\nusers: []\n---\n", "\xff\xfe"} {
		equal(t, parse(t, file), &lab.Lab{})
	}
}

func TestAnchorsAndMergeKeys(t *testing.T) {
	users := parse(t, `users:
  - &first {name: a, password: p, groups: &both [g, h]}
  - {<<: *first, name: b}
  - {name: c, <<: [{password: q}, *first], groups: *both}
`).Users
	var got []string
	for _, u := range users {
		got = append(got, fmt.Sprint(u.Name, " ", u.Password, u.Groups))
	}
	equal(t, got, []string{"a p[g h]", "b p[g h]", "c q[g h]"})
}

func TestMalformedFiles(t *testing.T) {
	const backslash = `; write DOMAIN\name in single quotes or none`
	refusals(t, map[string]string{
		"\npermission: []":                   `a:2: unknown key "permission"; did you mean "permissions"?`,
		"users:\n- name: a\n  full name: A":  `a:3: unknown key "full name"; did you mean "fullName"?`,
		"roles: [{colour: red}]":             `a:1: unknown key "colour"; use one of name, id, description, privileges`,
		"users: []\nroles: []\nusers: []":    `a:3: the key "users" is already on line 1`,
		"[a]: b":                             `a:1: a key must be a word, not a list`,
		"- a":                                `a:1: a lab file must be a mapping of keys to values, not a list`,
		"users: {name: a}":                   `a:1: "users" must be a list, not a mapping of keys to values`,
		"users: [a]":                         `a:1: an item of "users" must be a mapping of keys to values, not a single value`,
		"groups:\n- name:\u00a0g":            `a:2: an item of "groups" has a colon; put a plain space after it, or the name in quotes`,
		"inventory:":                         `a:1: "inventory" has no value; give it a list or leave it out`,
		"groups: [~]":                        `a:1: an item of "groups" has no value; leave it out, or put null, ~ or a value that starts with # or & in quotes`,
		"users: [{name: a, password: ''}]":   `a:1: "password" is empty; leave it out for a user who cannot log in`,
		"allowAdminOverride: 2":              `a:1: "allowAdminOverride" must be true or false`,
		"roles: [{name: r, id: 2147483648}]": `a:1: "id" must be a whole number from -2147483648 to 2147483647`,
		"users: []\n---\nroles: []":          `a:2: a second YAML document starts here; put each in a file of its own`,
		"users: &a [*a]":                     `a:1: an alias lies inside its own anchor`,
		"users: []\n\nroles: [a}":            `a:3: not valid YAML: did not find expected ',' or ']'`,
		"users: []\nroles: a: b":             `a:2: not valid YAML: mapping values are not allowed in this context`,
		"users: []\n# \x7f":                  `a:2: not valid YAML: control characters are not allowed`,
		`groups: ["CORP\Admins"]`:            `a:1: not valid YAML: found unknown escape character` + backslash,
		`groups: ["CORP\Leads"]`:             `a:1: an item of "groups" has an unprintable character` + backslash,
		"PK\x03\x04":                         `a: not a text file: line 1 has the control character U+0003`,
		"users:\n\t- a": "a:2: not valid YAML: found character that cannot start any token; " +
			"indent with spaces, and put a value that starts with @, % or ` in quotes",

		"groups:\n- g\n- G@vsphere.local":                     `a:3: the group "G@vsphere.local" is already on line 2`,
		"users:\n- name: u\n- name: vsphere.local\\U":         `a:3: the user "vsphere.local\U" is already on line 2`,
		"roles:\n- name: r\n- name: r":                        `a:3: the role "r" is already on line 2`,
		"inventory:\n- path: /a%2Fb\n- path: a%2fb/":          `a:3: the path "a%2fb/" is already on line 2`,
		"user: []\nroles: [{name: r, id: x, privileges: []}]": "a:1: unknown key \"user\"; did you mean \"users\"?\n" + `a:2: "id" must be a whole number from -2147483648 to 2147483647`,
	})
}

func TestErrorsHoldNoPassword(t *testing.T) {
	for _, password := range []string{
		"password: *hunter2", "password: !hunter2", "password: !x hunter2", "password: &hunter2 ", "password: [hunter2]",
		"password: {hunter2}", "password: a,hunter2", "password:hunter2", "password=hunter2", "password hunter2",
		"pasword: hunter2", "password: @hunter2", `password: "\hunter2"`, "password: hunter2, password: hunter2",
	} {
		_, err := load("# *hunter2\nusers: [{name: a, " + password + "}]")
		if err == nil || strings.Contains(err.Error(), "unter2") || !strings.HasPrefix(err.Error(), "a:2: ") {
			t.Errorf("%s: %v", password, err)
		}
	}
}

func TestAliasExpansionIsBounded(t *testing.T) {
	var file strings.Builder
	file.WriteString("groups:\n- &g0 {name: g}\n")
	for i := range 40 {
		fmt.Fprintf(&file, "- &g%d {<<: [*g%d, *g%[2]d]}\n", i+1, i)
	}
	if _, err := load(file.String()); err == nil || !strings.HasSuffix(err.Error(), "aliases expand to more than 64 MiB") {
		t.Error(err)
	}
}

func TestErrorCountIsBounded(t *testing.T) {
	for _, item := range []string{"[x],", "x,"} {
		_, err := load("roles: [{name: r, privileges: [" + strings.Repeat(item, 1000) + "]}]")
		lines := strings.Split(fmt.Sprint(err), "\n")
		equal(t, lines[min(20, len(lines)):], []string{"too many errors; only the first 20 are shown"})
	}
}

func TestReadNamesEveryBadFile(t *testing.T) {
	_, err := lab.Read("testdata/absent.yaml", "testdata/example.yaml", "testdata")
	if !errors.Is(err, fs.ErrNotExist) || strings.Count(err.Error(), "testdata") != 2 {
		t.Error(err)
	}
}

func FuzzParseAndBuild(f *testing.F) {
	for _, path := range []string{"testdata/example.yaml", "demo.yaml", "default-tree.yaml"} {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(data))
	}
	f.Add(tangledInventory)
	f.Add(withoutBuiltIns)
	f.Add("users: [&a {name: a, groups: [Administrators]}, {<<: *a, name: b}]\nprivileges: [X.Y]")
	f.Fuzz(func(t *testing.T, file string) {
		s, err := load(file)
		if err == nil {
			if err := s.Verify(); err != nil {
				t.Fatal(err)
			}
		} else if !strings.HasPrefix(err.Error(), "a:") {
			t.Fatalf("the error names no file: %v", err)
		}
	})
}
