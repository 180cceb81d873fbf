package browser

import (
	"flag"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

var screenshots = flag.String("screenshots", "", "save a picture of every view in this `folder`")

func TestLoginAndLogout(t *testing.T) {
	b := serve(t).browse()
	b.open("roles")
	b.fillLogin("bob", "wrong")
	b.want("[role=alert]", "password is wrong")
	b.do(chromedp.Focus(chromedp.CSS("[name=password]")), chromedp.KeyEvent(password))
	b.follow(click(".card button"))
	b.want("nav [aria-current]", "Roles")
	b.wantAll("#viewer", `VSPHERE.LOCAL\bob`)
	b.follow(click("header button"))
	b.open("roles")
	b.wantAll("h1", "Log in")
}

func TestTwoRolesSideBySide(t *testing.T) {
	b := serve(t).logIn("bob", "roles")
	b.do(click(`.row:has([title=operator])`))
	b.want(".groups tr", "VirtualMachine.Interact", "4 of", "PowerOff PowerOn Reset Suspend")
	b.wantAll(".uses tbody tr", `/DC0 group VSPHERE.LOCAL\ops yes`)
	b.do(choose("with", "developer"))
	b.follow(click(".titled button"))
	b.wantAll("#tally", "3 in both, 4 only in operator, 3 only in developer.")
	b.want(".comparison .differs", "PowerOn has lacks")
	b.want(".comparison .differs", "CreateSnapshot lacks has")
	b.want(".comparison tr:not(.differs)", "Read has has")
}

const markup = `"'><img src=x onerror=alert(1)><script>alert(2)&amp;{{.}}`

func TestMarkupStaysText(t *testing.T) {
	s := serve(t, "-lab", writeFile(t, "lab.yaml", strings.ReplaceAll(`
users: [{name: 'NAME', password: vauthz}]
roles: [{name: 'NAME'}]
inventory: [{path: /DC0, type: Datacenter}, {path: '/DC0/vm/NAME', type: Folder}]
permissions: [{entity: '/DC0/vm/NAME', user: 'NAME', role: 'NAME'}]
`, "NAME", strings.ReplaceAll(markup, "'", "''"))))
	s.govc(markup).Fails("denied", "folder.create", "/DC0/vm/"+markup+"/new")
	name := url.QueryEscape(markup)
	b := s.logIn(markup, "")
	b.want("#viewer", markup)
	for _, page := range []string{"?q=" + name, "activity", "roles?role=" + name + "&with=Admin", "roles?role=no" + name} {
		b.open(page)
		if !strings.Contains(page, "role=") {
			b.do(click("#list .row"))
			b.want("#detail .won", markup)
		}
		b.want("main", markup[2:])
		if n := evaluate[int](b, `document.querySelectorAll("main img, main script").length`); n > 0 {
			t.Errorf("%s has %d elements made from a name", page, n)
		}
	}
}

func TestEveryViewFitsInLightAndDark(t *testing.T) {
	s := serve(t)
	s.govc("alice").Run("vm.power", "-off", "DC0_H0_VM0")
	s.govc("bob").Fails("denied", "folder.create", "/DC0/vm/scratch")
	s.govc("carol").Fails("denied", "vm.power", "-off", "DC0_H0_VM1")
	b := s.logIn(administrator, "")
	for _, view := range []struct{ name, page, click, shows string }{
		{"tree", "?user=dave@example.com", "", ".legend"},
		{"why", "?user=carol&privilege=" + powerOff, row("/DC0/vm/DC0_H0_VM1"), ".chain"},
		{"search", "?user=dave@example.com&q=c0", row("/DC0/vm/DC0_C0_RP0_VM0"), ".others"},
		{"activity", "activity", "#denied .row", ".chain"},
		{"role", "roles?role=VirtualMachinePowerUser", "", ".groups"},
		{"comparison", "roles?role=operator&with=developer", "", ".comparison"},
		{"problem", "?entity=vm-0", "", ".problem"},
		{"login", "login", "", ".card"},
	} {
		b.open(view.page)
		if view.click != "" {
			b.do(click(view.click))
		}
		b.want(view.shows)
		light, dark := b.look(view.name+"-light", "light", 1440), b.look(view.name+"-dark", "dark", 1440)
		if b.look(view.name+"-narrow", "light", 600); light == dark {
			t.Errorf("%s has the background %s in both schemes", view.name, light)
		}
	}
}

// look checks that nothing scrolls sideways, and returns the colour of the background.
func (b tab) look(name, scheme string, width int64) string {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia,
		emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
	must(b.t, err)
	b.do(chromedp.EmulateViewport(width, 900))
	if evaluate[bool](b, `[...document.querySelectorAll("html, #list, #detail")].some(e => e.scrollWidth > e.clientWidth)`) {
		b.t.Errorf("%s scrolls sideways", name)
	}
	if *screenshots != "" {
		picture, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
		must(b.t, err)
		must(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o644))
	}
	return evaluate[string](b, `getComputedStyle(document.body).backgroundColor`)
}
