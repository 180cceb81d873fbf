package console_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/lab"
)

func TestNoPageNamesWhatIsHidden(t *testing.T) {
	s := start(t)
	for _, user := range []string{"member", "delegate", "colleague", "administrator"} {
		_, _ = s.tryPowerOn(user, web), s.tryPowerOn(user, secretVM) // some are denied, and some find it on
	}
	roots := []string{"/ui/", "/ui/?q=e", "/ui/?privilege=" + powerOn, "/ui/?privilege=System.View", "/ui/activity"}
	hidden := []string{"secret", s.id(secretVM), s.id("/DC/host/secret-cluster")}
	s.logIn("member").crawl(func(p page) { p.wantNo(hidden...).wantNo("outsiders", "stranger") }, roots...)
	s.logIn("delegate").crawl(func(p page) { p.wantNo(hidden...) }, append(roots, "/ui/?user=colleague")...)

	// The same pages do have those names for one who may see them.
	admin := s.logIn("administrator")
	admin.get("/ui/?user=colleague&entity="+s.id(web)).want("secret-pool wins operator", "secret-host", "neither chain")
	admin.get("/ui/activity").want(secretVM)
	admin.get("/ui/roles?role=operator").want("outsiders")
}

func TestAHiddenEntityAnswersLikeAMissingOne(t *testing.T) {
	s := start(t)
	v := s.logIn("member")
	for _, path := range []string{"/ui/?entity=", "/ui/children?parent="} {
		hidden, missing := v.get(path+s.id(secretVM)).wantStatus(http.StatusNotFound), v.get(path+"vm-0")
		if got := strings.ReplaceAll(hidden.body, s.id(secretVM), "vm-0"); got != missing.body {
			t.Errorf("%s: got %s, want %s", path, got, missing.body)
		}
	}
	v.get("/ui/?q=" + secretVM).want("0 found")
	v.get("/ui/?q=" + s.id(secretVM)).want("0 found")
	v.get("/ui/?q=" + web).want("1 found")
}

func TestOtherUsersTakeTheRightToListThem(t *testing.T) {
	s := start(t)
	member, delegate := s.logIn("member"), s.logIn("delegate")
	for _, name := range []string{"colleague", "nobody"} {
		member.get("/ui/?user=" + name).wantStatus(http.StatusForbidden).want("Authorization.ModifyPermissions")
		member.get("/ui/children?parent=group-d1&user=" + name).wantStatus(http.StatusForbidden)
	}
	delegate.get("/ui/?user=nobody").wantStatus(http.StatusNotFound)

	// RetrieveEntityPermissions tells a reader what is inherited, but not the name of its source.
	delegate.get("/ui/?user=colleague&entity="+s.id(web)).want("has ReadOnly + operator", "An object you cannot see wins operator")
	delegate.get("/ui/?entity=" + s.id(web)).want(`VSPHERE.LOCAL\member ReadOnly on /DC/vm/open in VSPHERE.LOCAL\team`)
	member.get("/ui/?entity="+s.id(web)).
		want(`VSPHERE.LOCAL\team group ReadOnly on /DC/vm/open`, `VSPHERE.LOCAL\colleague operator on an object you cannot see`).
		wantNo(`in <bdi>VSPHERE.LOCAL\team`)
}

func TestOthersActivityIsForAdministrators(t *testing.T) {
	s := start(t)
	s.memberCannotPowerOn(web)
	listing := s.logIn("administrator").get("/ui/activity").want(`denied PowerOnVM_Task by VSPHERE.LOCAL\member`)
	paths := listing.links()
	check := paths[slices.IndexFunc(paths, func(path string) bool { return strings.Contains(path, "check=") })]
	s.logIn("member").get(check).want("It lacked "+powerOn+" on "+web, "wins ReadOnly", "Smallest fix")

	delegate := s.logIn("delegate")
	delegate.get("/ui/activity").wantStatus(http.StatusOK).wantNo("member")
	delegate.get(check).wantStatus(http.StatusNotFound)
	delegate.get("/ui/activity?user=member").wantStatus(http.StatusForbidden)
	delegate.get("/ui/activity/lab?user=member").wantStatus(http.StatusForbidden)

	// The explanation is that of its time.
	must(t, s.Apply("permissions: [{entity: /DC/vm/open/web, user: member, role: operator}]"))
	s.logIn("member").get(check).want("has ReadOnly", "See how they stand now")

	must(t, s.Update(func(tx *authz.Tx) error { return tx.RemoveAccount(authz.User("member")) }))
	must(t, s.Apply("users: [{name: member, password: pw, groups: [team]}]"))
	namesake := s.logIn("member")
	namesake.get(check).wantStatus(http.StatusNotFound)
	namesake.get("/ui/activity/lab").want("lacked nothing")
}

func TestALabFileHasWhatItsReaderMaySee(t *testing.T) {
	s := start(t)
	s.memberCannotPowerOn(web)
	s.memberCannotPowerOn(secretVM)
	for viewer, want := range map[string][]string{"member": {web}, "administrator": {web, secretVM}} {
		file := s.logIn(viewer).get("/ui/activity/lab?user=member").wantStatus(http.StatusOK)
		l, err := lab.Parse("download", []byte(file.body))
		must(t, err)
		var got []string
		for _, p := range l.Permissions {
			got = append(got, p.Entity)
		}
		if !slices.Equal(got, want) || strings.Contains(file.body, "left out") != (viewer == "member") {
			t.Errorf("%s gets:\n%s\nwant grants on %q", viewer, file.body, want)
		}
	}
}

func TestAQuestionMayGiveNamesAndLabels(t *testing.T) {
	v := start(t).logIn("member")
	for _, name := range []string{"web", web} {
		v.get("/ui/?privilege=virtual+machine+>+interaction+>+power+on&entity="+name).wantStatus(http.StatusOK).want(powerOn, web)
	}
	hidden, missing := v.get("/ui/?entity=secret-vm").wantStatus(http.StatusNotFound), v.get("/ui/?entity=absent-vm")
	if strings.ReplaceAll(hidden.body, "secret-vm", "absent-vm") != missing.body {
		t.Errorf("got %s, want %s", hidden.body, missing.body)
	}
}
