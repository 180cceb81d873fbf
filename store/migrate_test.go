package store

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// format2 is what testdata/format2.db holds. Like that of format 1, the file is never written again.
func format2() authz.Records {
	r := format1()
	r.Settings.Tree = entity.Counters{Key: 25, ID: 50}
	r.Entities[9].Config = entity.VMConfig{
		Datastores: []entity.Key{22, 21}, Networks: []entity.Key{24, 15, 24},
		UUID: "42000000-0000-4000-8000-000000000001", InstanceUUID: "50000000-0000-4000-8000-000000000002",
	}.Pack()
	r.Entities = append(r.Entities,
		entity.Entity{Key: 21, ID: "datastore-43", Kind: "Datastore", Name: "data", Parent: 6},
		entity.Entity{Key: 22, ID: "datastore-44", Kind: "Datastore", Name: "home", Parent: 6},
		entity.Entity{Key: 23, ID: "network-o45", Kind: "OpaqueNetwork", Name: "pg", Parent: 7},
		entity.Entity{Key: 24, ID: "dvportgroup-46", Kind: "DistributedVirtualPortgroup", Name: "pg", Parent: 7, Switch: 14, NSX: true},
	)
	r.Permissions = append(r.Permissions, authz.Permission{Entity: 24, Principal: r.Accounts[0].Principal, Role: 100})
	return r
}

// format3 is what testdata/format3.db holds.
func format3() authz.Records {
	r := format2()
	r.Settings.APIVersion, r.Settings.DomainAliases = authz.VSphere7, map[string]string{"AD.EXAMPLE.ORG": "AD"}
	r.Settings.LastAccount++
	r.Accounts = slices.Insert(r.Accounts, 0, authz.Account{Key: r.Settings.LastAccount, Principal: authz.User(`AD\ann`)})
	r.Roles = append(r.Roles, authz.Role{
		ID: 7000, Name: "netflow", Label: "netflow", Summary: "netflow",
		Privileges: []string{"DVSwitch.Ipfix", "System.Anonymous", "System.Read", "System.View"},
	})
	return r
}

func openCopy(t *testing.T, image []byte) *DB {
	t.Helper()
	path := newPath(t)
	must(t, os.WriteFile(path, image, 0o600))
	db, err := Open(path, nil)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

// expectFormat checks the file as it is on disk, which is what a kill would leave.
func expectFormat(t *testing.T, db *DB, version int, want *authz.State) {
	t.Helper()
	found := openCopy(t, bytesOf(t, db.path))
	if diff := diffRecords(records(want), records(found.State())); diff != "" || found.outdated != (version < 3) {
		t.Fatalf("want format %d, and outdated is %t; -want +file:\n%s", version, found.outdated, diff)
	}
}

func TestLaterFormats(t *testing.T) {
	for file, want := range map[string]authz.Records{"format2.db": format2(), "format3.db": format3()} {
		db := openCopy(t, bytesOf(t, "../testdata/"+file))
		backup, err := db.Backup()
		must(t, err)
		for _, db := range []*DB{db, openCopy(t, backup)} {
			if diff := diffRecords(want, records(db.State())); diff != "" || string(db.Certificate()) != "certificate and key" {
				t.Errorf("%s: the certificate is %q; -want +got:\n%s", file, db.Certificate(), diff)
			}
		}
	}
}

func TestFormat2Migrates(t *testing.T) {
	db := openCopy(t, bytesOf(t, "../testdata/format2.db"))
	expectFormat(t, db, 2, db.State())
	next, err := authz.Load(format3())
	must(t, err)
	must(t, db.Save(next))
	expectFormat(t, db, 3, next)
}

func TestMigrationIsPartOfTheFirstChange(t *testing.T) {
	image := bytesOf(t, "../testdata/format1.db")
	db := openCopy(t, image)
	old := db.State()
	next, err := authz.Load(format2())
	must(t, err)

	must(t, db.Save(old))
	if !bytes.Equal(bytesOf(t, db.path), image) {
		t.Fatal("the file changed though the state did not")
	}
	for _, way := range []int{refuses, takesLate} {
		failNext(db, way)
		if err := db.Save(next); !errors.Is(err, errDisk) {
			t.Fatalf("got %v, want the disk's error", err)
		}
		expectFormat(t, db, 1, old)
	}
	must(t, db.Save(next))
	expectFormat(t, db, 3, next)
}

func TestResetMigrates(t *testing.T) {
	old := openCopy(t, bytesOf(t, "../testdata/format1.db"))
	must(t, old.Close())
	next, err := authz.Load(format2())
	must(t, err)
	db, err := Reset(old.path, from(next))
	must(t, err)
	defer db.Close()
	expectFormat(t, db, 3, next)
}
