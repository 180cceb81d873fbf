package durability

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/vmware/govmomi/vim25/soap"
)

var kills = flag.Int("kills", 3, "how many times each kill test kills the server")

// onBothServers runs a test with the flags of the standalone server, and of the simulator.
func onBothServers(t *testing.T, test func(t *testing.T, flags ...string)) {
	t.Run("standalone", func(t *testing.T) { test(t) })
	t.Run("simulator", func(t *testing.T) { test(t, "-vcsim") })
}

func TestKillDuringWrites(t *testing.T) { onBothServers(t, killDuringWrites) }

func killDuringWrites(t *testing.T, flags ...string) {
	s := newSite(t, roleAPILab, slices.Concat(flags, roleAPIFlags, []string{"-tls=false"})...)
	p := s.start()
	untouched := p.roleAPIs().facts(t)
	p.kill()
	state := s.stored()
	maps.Copy(untouched, factsOf(state))
	writers := everyKindOfWriter(t.Context())
	acknowledged, landed := 0, 0
	for kill := 0; ; kill++ {
		p := s.start()
		apis, web := p.roleAPIs(), p.webSessions()
		for _, w := range writers {
			w.client, w.apis, w.web = login(t, p.url, administrator), apis, web
		}
		writers[jsonWriter].client = loginOverJSON(t, p.url)
		if got, want := writers[0].served(t), asLab(state); got != want {
			t.Fatalf("after kill %d the server differs from its file (-file +served):\n%s", kill, cmp.Diff(want, got))
		}

		found := apis.facts(t)
		maps.Copy(found, factsOf(state))
		for _, w := range writers {
			switch own := w.take(found); {
			case maps.Equal(own, w.afterNext()): // saved, but the reply was lost
				w.learnIDs(state)
				w.advance()
				landed++
			case !maps.Equal(own, w.want):
				t.Fatalf("kill %d, during %q (-acknowledged +found):\n%s", kill, w.next().effect, cmp.Diff(w.want, own))
			}
		}
		if diff := cmp.Diff(untouched, found); diff != "" {
			t.Fatalf("kill %d changed what nobody wrote to:\n%s", kill, diff)
		}
		if kill == *kills {
			break
		}

		if kill == 0 {
			spread(t, writers)
		}
		acknowledged += writeUntilKilled(t, p, writers)
		state = s.stored()
	}
	t.Logf("%d kills, %d acknowledged changes, %d more saved without a reply", *kills, acknowledged, landed)
}

const (
	permissionWriters = 5
	jsonWriter        = 2 // the one of them that speaks VI/JSON
)

func everyKindOfWriter(ctx context.Context) (writers []*writer) {
	laps := slices.Repeat([][]step{permissionLap}, permissionWriters)
	for i, lap := range append(laps, inventoryLap, inventoryLap, landscapeLap, moabLap, rightScaleLap, restLap, globalLap) {
		writers = append(writers, newWriter(ctx, i, lap))
	}
	return writers
}

// spread runs a whole lap of each writer, and stops them at even distances in the
// next, so that a few kills meet many kinds of write.
func spread(t *testing.T, writers []*writer) {
	t.Helper()
	for i, w := range writers {
		for range len(w.lap) + (i%permissionWriters)*len(w.lap)/permissionWriters {
			if err := w.next().call(w); err != nil {
				t.Fatalf("%q: %v", w.next().effect, err)
			}
			w.advance()
		}
	}
}

// writeUntilKilled kills the server a random time after its first reply, and
// returns the number of replies.
func writeUntilKilled(t *testing.T, p *process, writers []*writer) int {
	t.Helper()
	var running sync.WaitGroup
	var killed atomic.Bool
	var replies atomic.Int32
	busy := make(chan struct{})
	signal := sync.OnceFunc(func() { close(busy) })
	for _, w := range writers {
		running.Go(func() {
			defer signal()
			for !killed.Load() {
				if err := w.next().call(w); err != nil {
					if soap.IsSoapFault(err) || errors.Is(err, errRefused) || !killed.Load() {
						t.Errorf("%q: %v", w.next().effect, err)
					}
					return
				}
				w.advance()
				replies.Add(1)
				signal()
			}
		})
	}
	<-busy
	time.Sleep(rand.N(80 * time.Millisecond))
	killed.Store(true)
	p.kill()
	running.Wait()
	if t.Failed() {
		t.Fatalf("the server's log:\n%s", &p.log)
	}
	return int(replies.Load())
}

// folderLab has that many folders, each with a permission.
func folderLab(folders int) string {
	var inventory, permissions strings.Builder
	for i := range folders {
		fmt.Fprintf(&inventory, "- {path: /f%d, type: Folder}\n", i)
		fmt.Fprintf(&permissions, "- {entity: /f%d, user: alice, role: ReadOnly}\n", i)
	}
	return fmt.Sprintf("users: [{name: alice}]\ninventory:\n%spermissions:\n%s", &inventory, &permissions)
}

func TestKillDuringFirstStart(t *testing.T) { onBothServers(t, killDuringFirstStart) }

func killDuringFirstStart(t *testing.T, flags ...string) {
	s := newSite(t, folderLab(200), flags...)
	// Nothing is at stake until the first file appears.
	launchToFirstFile := func() *process {
		p := s.launch()
		for began := time.Now(); len(s.files()) == 0; time.Sleep(50 * time.Microsecond) {
			if time.Since(began) > time.Minute {
				p.kill()
				t.Fatalf("the server made no file: %s", &p.log)
			}
		}
		return p
	}
	p, began := launchToFirstFile(), time.Now()
	if !p.ready() {
		t.Fatalf("the server did not start: %s", &p.log)
	}
	window := time.Since(began)
	want := login(t, p.url, administrator).served(t)
	p.kill()

	drafts := 0
	for range *kills {
		must(t, os.Remove(s.db))
		p := launchToFirstFile()
		time.Sleep(rand.N(window))
		p.kill()
		left := s.files()
		if !slices.Equal(left, []string{"vauthz.db"}) {
			drafts++
		}

		p = s.start()
		if got := login(t, p.url, administrator).served(t); got != want {
			t.Fatalf("after a kill that left %q (-undisturbed +got):\n%s", left, cmp.Diff(want, got))
		}
		p.kill()
		if files := s.files(); !slices.Equal(files, []string{"vauthz.db"}) {
			t.Fatalf("a kill left %q, and the next start %q", left, files)
		}
	}
	t.Logf("%d kills, of which %d left a draft", *kills, drafts)
}
