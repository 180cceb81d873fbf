package browser

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// What these tests expect of the demo lab is what its comments and expectations say.

func TestTreeShowsHowEachRoleComesAbout(t *testing.T) {
	inBothModes(t, func(_ *testing.T, s server) {
		b := s.logIn(administrator, "")
		b.do(choose("user", "carol"), choose("privilege", powerOff))
		b.follow(click(".toolbar button"))
		b.want(row("/"), "View", "only visible", "denied")
		b.want(row("/DC0"), "operator", "set here", "allowed")
		b.want(row("/DC0/vm"), "operator", "part of DC0", "allowed")
		b.want(row("/DC0/vm/DC0_H0_VM0"), "operator", "inherited", "allowed")
		b.want(row("/DC0/vm/DC0_H0_VM1"), "ReadOnly", "overridden here", "denied")

		b.do(click(row("/DC0/vm/DC0_H0_VM1")))
		b.want(".answer", "denied", powerOff, `VSPHERE.LOCAL\carol has ReadOnly`)
		b.wantAll(".chain h3", "Through its folder", "Through its pool")
		b.wantCount(".finding.won", 1)
		b.want(".wins:last-child .won", "wins ReadOnly", `user VSPHERE.LOCAL\carol`, "lacks the privilege")
		b.want(".lost", "VirtualMachinePowerUser", `group VSPHERE.LOCAL\oncall`, "gives way to the user's own")
		b.want(".lost", "operator", `group VSPHERE.LOCAL\ops`, "overridden by a nearer permission")
		b.want(".fix", "/DC0/vm/DC0_H0_VM1", powerOff)
		b.wantAll(".others tbody th", `VSPHERE.LOCAL\Administrator`, `VSPHERE.LOCAL\Administrators group`, `VSPHERE.LOCAL\alice`,
			`VSPHERE.LOCAL\oncall group`, `VSPHERE.LOCAL\ops group`)
	})
}

func TestAnAddressCanBeShared(t *testing.T) {
	s := serve(t)
	b := s.logIn(administrator, "?user=dave@example.com")
	b.do(click(row("/DC0/vm/DC0_C0_RP0_VM0")))
	b.want("#detail h2", "DC0_C0_RP0_VM0")
	shared := strings.TrimPrefix(evaluate[string](b, "location.href"), s.console)
	b.do(click(row("/DC0/host")))
	b.want("#detail h2", "host")
	evaluate[bool](b, "history.back(), true")
	b.want("#detail h2", "DC0_C0_RP0_VM0")

	other := s.logIn("dave@example.com", shared)
	other.want(".chain:nth-child(2) .wins", "DC0_C0", "wins developer")
	other.wantAll("[aria-current=true] .name", "DC0_C0_RP0_VM0")
	other.wantAll(row("/DC0/vm")+" + ul .name", "DC0_C0_RP0_VM0") // the other three are hidden from dave
}

func TestKeyboardAlone(t *testing.T) {
	b := serve(t).logIn("carol", "")
	b.press("/", kb.Tab, kb.Tab, kb.Tab) // the search field, its button, the skip link, the tree
	b.wantAll(":focus > .name", "Global permissions")
	b.press(kb.ArrowDown, kb.ArrowDown, kb.ArrowLeft)
	b.wantAll(".tree .name", "Global permissions", "Datacenters", "DC0")
	b.press(kb.ArrowRight, kb.End)
	b.wantAll(":focus > .name", "DC0_H0_VM1")
	b.press(kb.Enter)
	b.want("#detail .answer", "ReadOnly")
	b.press(kb.ArrowLeft)
	b.wantAll(":focus > .name", "vm")
	b.press(kb.Home, kb.Tab) // the whole tree is one stop
	b.want("#detail:focus", "DC0_H0_VM1")

	b.press("/", kb.Backspace, "h0_vm") // the driver types the slash even if the page has taken the key
	b.follow(chromedp.KeyEvent(kb.Enter))
	b.wantAll(".tree .path", "/DC0/vm/DC0_H0_VM0", "/DC0/vm/DC0_H0_VM1")
}

func TestALargeTreeLoadsOnDemand(t *testing.T) {
	var lab strings.Builder
	lab.WriteString("inventory:\n- {path: /DC0, type: Datacenter}\n- {path: /DC0/host/C0, type: ClusterComputeResource}\n")
	for i := range 45_000 {
		fmt.Fprintf(&lab, "- {path: /DC0/vm/vm%05d, type: VirtualMachine, pool: /DC0/host/C0/Resources}\n", i)
	}
	b := serve(t, "-lab", writeFile(t, "lab.yaml", lab.String())).logIn(administrator, "")
	b.wantAll(".tree .name", "Global permissions", "Datacenters", "DC0")
	b.do(click(row("/DC0")+" .twist"), click(row("/DC0/vm")+" .twist"))
	machines := row("/DC0/vm") + " + ul .name"
	b.wantCount(machines, 100)
	b.wantAll(".more", "44900 more…")
	b.do(click(".more"))
	b.wantCount(machines, 200)
	b.wantAll(":focus > .name", "vm00100")

	b.do(choose("q", "vm3141"))
	b.follow(click(".toolbar button"))
	b.want(".summary", "10 found")
	b.do(click(row("/DC0/vm/vm31415")))
	b.want("#detail h2", "vm31415")
	b.follow(click(".summary a"))
	b.wantAll("[aria-current=true] .name", "vm31415")
	b.wantAll(".more", "31400 more…", "13500 more…")
}
