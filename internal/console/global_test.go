package console_test

import (
	"testing"

	"github.com/vauthz/vauthz"
)

const editTag = "InventoryService.Tagging.EditTag"

const globalLab = `
users: [{name: onroot, password: pw}, {name: onlyglobal, password: pw}]
roles: [{name: tagger, privileges: [` + editTag + `]}]
permissions:
  - {entity: /, user: onroot, role: tagger}
  - {entity: global, user: onlyglobal, role: tagger, propagate: false}
`

func TestTheTreeAnswersForTagsAtTheGlobalLevel(t *testing.T) {
	s := start(t, vauthz.WithLab(globalLab))
	s.logIn("onroot").get("/ui/?privilege="+editTag+"&entity="+s.id(web)).
		want("denied "+editTag, "is judged at the global level", "It must be a global permission", "On global , propagating").
		wantNo("badge allowed")
	s.logIn("administrator").get("/ui/?entity=global&privilege="+editTag).want("allowed "+editTag, "It is built in")
}

func TestAGlobalPermissionAloneIsEnoughToLogIn(t *testing.T) {
	s := start(t, vauthz.WithLab(globalLab))
	s.Client(t, "onlyglobal")
	v := s.logIn("onlyglobal")
	v.get("/ui/?entity=global&privilege="+editTag).want("denied "+editTag, "It does not propagate")
	v.get("/ui/activity").want("System.View on global")
	v.crawl(func(p page) { p.wantNo("secret", "/DC") }, "/ui/", "/ui/activity")
}
