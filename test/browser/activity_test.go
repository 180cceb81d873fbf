package browser

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	devtools "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// download clicks a link, and returns the path of the file that it brings.
func (b tab) download(selector, name string) string {
	b.t.Helper()
	dir := b.t.TempDir()
	_, err := chromedp.CallBrowser(b.ctx, devtools.SetDownloadBehavior,
		devtools.SetDownloadBehaviorParams{Behavior: devtools.SetDownloadBehaviorBehaviorAllow, DownloadPath: dir})
	must(b.t, err)
	b.do(click(selector))
	for deadline := time.Now().Add(timeForStep); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if info, err := os.Stat(filepath.Join(dir, name)); err == nil && info.Size() > 0 {
			return filepath.Join(dir, name)
		}
	}
	b.t.Fatalf("%s was not downloaded", name)
	return ""
}

func TestADenialAppearsAndItsLabFileMendsIt(t *testing.T) {
	inBothModes(t, func(t *testing.T, s server) {
		b := s.logIn(administrator, "activity")
		b.want("#feed", "Nothing has been denied")
		s.govc("carol").Fails("denied", "vm.power", "-off", "DC0_H0_VM1")
		s.govc("alice").Run("vm.power", "-off", "DC0_H0_VM0")
		b.want("#allowed .row", "allowed", "PowerOffVM_Task", "alice")
		b.want("#feed > ul:first-of-type .row", "denied", "PowerOffVM_Task", "carol", powerOff+" on /DC0/vm/DC0_H0_VM1")

		b.do(click("#live"), click("#denied .row"))
		b.want("#detail .won", "wins ReadOnly")
		recorded := b.download(".downloads a", "carol-least-privilege.yaml")
		mended := serve(t, "-lab", "lab/demo.yaml", "-lab", recorded).govc("carol")
		mended.Run("vm.power", "-off", "DC0_H0_VM1")
		mended.Fails("denied", "vm.power", "-on", "DC0_H0_VM1")
	})
}

func TestTheFeedKeepsTheFocusAndReportsAStoppedServer(t *testing.T) {
	s := serve(t)
	bob := s.govc("bob")
	bob.Fails("denied", "vm.power", "-off", "DC0_H0_VM0")
	b := s.logIn("bob", "activity")
	b.do(click("#feed h2"), chromedp.KeyEvent(kb.Tab+kb.Tab)) // past the download
	b.want(".row:focus", "DC0_H0_VM0")
	bob.Fails("denied", "vm.power", "-off", "DC0_H0_VM1")
	b.wantCount("#denied .row", 2)
	b.want(".row:focus", "DC0_H0_VM0")
	s.stop()
	b.want("#trouble", "The server does not answer")
}
