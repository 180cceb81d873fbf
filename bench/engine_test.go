package bench

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/store"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(err error) { must(0, err) }

// deepState has 1,024 entities at depth 8, and a user in 10 of 1,000 groups. The permissions
// of the other groups lie at random on every level. The user's right comes from the root, so
// each decision walks the whole chain.
func deepState(permissions int) (*authz.Subject, []*entity.Entity) {
	const groups, joined = 1000, 10
	group := func(i int) authz.Principal { return authz.Group(fmt.Sprintf("group%d", i)) }
	user, random := authz.User("alice"), rand.New(rand.NewPCG(1, 2))
	var all, level []*entity.Entity
	state := must(authz.NewState().Edit(func(tx *authz.Tx) error {
		level = append(level, tx.Tree().Root())
		for _, width := range []int{2, 2, 2, 2, 2, 2, 4, 4} {
			parents := level
			level = nil
			for _, parent := range parents {
				for i := range width {
					level = append(level, must(tx.AddEntity(entity.Entity{Kind: entity.Folder, Name: fmt.Sprint(i), Parent: parent.Key})))
				}
			}
			all = append(all, level...)
		}
		check(tx.AddAccount(user))
		for i := range groups {
			check(tx.AddAccount(group(i)))
		}
		for i := range joined {
			check(tx.JoinGroup(user, group(i*groups/joined).Name))
		}
		type place struct{ on, group int }
		for placed := map[place]bool{}; len(placed) < permissions; {
			if p := (place{random.IntN(len(all)), random.IntN(groups)}); p.group%(groups/joined) != 0 {
				placed[p] = true
				check(tx.SetPermission(authz.Permission{Entity: all[p.on].Key, Principal: group(p.group), Role: authz.ReadOnly, Propagate: true}))
			}
		}
		return tx.SetPermission(authz.Permission{Entity: entity.RootKey, Principal: group(0), Role: authz.Admin, Propagate: true})
	}))
	return state.Subject(user), level
}

func BenchmarkDecision(b *testing.B) {
	for _, permissions := range []int{1_000, 10_000, 100_000} {
		b.Run(fmt.Sprintf("permissions=%d", permissions), func(b *testing.B) {
			subject, leaves := deepState(permissions)
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				if !subject.Can(leaves[i%len(leaves)], "VirtualMachine.Interact.PowerOn") {
					b.Fatal("denied")
				}
			}
		})
	}
}

func flipPermission(engine *authz.Engine, group authz.Principal, turn int) {
	check(engine.Update(func(tx *authz.Tx) error {
		if tx.Account(group) == nil {
			check(tx.AddAccount(group))
		}
		return tx.SetPermission(authz.Permission{Entity: entity.RootKey, Principal: group, Role: authz.ReadOnly, Propagate: turn%2 == 0})
	}))
}

// BenchmarkWriters compares one writer, and 16 at once, with commits made straight to the database.
func BenchmarkWriters(b *testing.B) {
	open := func() *store.DB {
		db := must(store.Open(filepath.Join(b.TempDir(), "bench.db"), func() (*authz.State, error) { return authz.NewState(), nil }))
		b.Cleanup(func() { check(db.Close()) })
		return db
	}
	const writes = 32 // for each writer in each turn
	bare, shared := open(), open()
	unsaved, engine := authz.NewEngine(bare.State(), nil), authz.NewEngine(shared.State(), shared.Save)
	turn := func(writers int, write func(group authz.Principal, turn int)) time.Duration {
		var running sync.WaitGroup
		start := time.Now()
		for w := range writers {
			running.Go(func() {
				for i := range writes {
					write(authz.Group(fmt.Sprint("writer", w)), i)
				}
			})
		}
		running.Wait()
		return time.Since(start) / time.Duration(writers)
	}
	viaEngine := func(group authz.Principal, i int) { flipPermission(engine, group, i) }
	var direct, lone, many time.Duration
	for b.Loop() {
		direct += turn(1, func(group authz.Principal, i int) {
			flipPermission(unsaved, group, i)
			check(bare.Save(unsaved.State()))
		})
		lone += turn(1, viaEngine)
		many += turn(16, viaEngine)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(b.N*writes)/lone.Seconds(), "lone-writes/s")
	b.ReportMetric(direct.Seconds()/lone.Seconds(), "lone-x-direct")
	b.ReportMetric(lone.Seconds()/many.Seconds(), "16-x-lone")
}

// BenchmarkReadsDuringWrites gives the rate of a call while 100 durable writes a second go on.
func BenchmarkReadsDuringWrites(b *testing.B) {
	srv := vauthz.Start(b, func(config *server.Config) error {
		config.DB = filepath.Join(b.TempDir(), "bench.db")
		return nil
	})
	session := srv.Client(b, admin)
	quiet, busy := newLoad(b, session, calls[0], spellings[0]), newLoad(b, session, calls[0], spellings[0])
	var writes atomic.Int64
	for b.Loop() {
		quiet.turn(b)
		var writer sync.WaitGroup
		var done atomic.Bool
		writer.Go(func() {
			for pace := time.Tick(10 * time.Millisecond); !done.Load(); <-pace {
				check(srv.Update(func(tx *authz.Tx) error {
					return tx.SetFullName(authz.User(admin), fmt.Sprint(writes.Add(1)))
				}))
			}
		})
		busy.turn(b)
		done.Store(true)
		writer.Wait()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(writes.Load())/busy.elapsed.Seconds(), "writes/s")
	b.ReportMetric(100*busy.rate()/quiet.rate(), "%-of-quiet")
}
