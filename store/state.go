package store

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// stateWrites returns what turns a file that holds before, or nothing if that
// is nil, into one that holds after.
func stateWrites(before, after *authz.State) []write {
	diff := authz.Diff(before, after)
	writes := make([]write, 0, len(diff.Entities)+len(diff.Accounts)+len(diff.Roles)+len(diff.Permissions)+3)
	writes = appendWrites(writes, entityBucket, diff.Entities, encodeEntity,
		func(e *entity.Entity, _ bool) string { return numberKey(uint32(e.Key)) })
	writes = appendWrites(writes, accountBucket, diff.Accounts, encodeAccount,
		func(a *authz.Account, _ bool) string { return numberKey(uint32(a.Key)) })
	writes = appendWrites(writes, roleBucket, diff.Roles, encodeRole,
		func(r *authz.Role, _ bool) string { return numberKey(uint32(r.ID)) })
	writes = appendWrites(writes, permissionBucket, diff.Permissions, encodePermission,
		func(p *authz.Permission, removed bool) string {
			holder := after
			if removed {
				holder = before
			}
			return numberKey(uint32(p.Entity), uint32(holder.Account(p.Principal).Key))
		})

	var old [2]write
	if before != nil {
		old = encodeSettings(before.Settings())
	}
	for i, w := range encodeSettings(after.Settings()) {
		if !bytes.Equal(w.value, old[i].value) {
			writes = append(writes, w)
		}
	}
	return writes
}

// appendWrites relies on authz.Diff pairing versions by the numbers that make
// up the record's key, so that no two changes touch one record.
func appendWrites[T any](
	writes []write, bucket string, changes []authz.Change[T], encode func(*T) []byte, key func(item *T, removed bool) string,
) []write {
	for _, c := range changes {
		if c.After == nil {
			writes = append(writes, write{bucket, key(c.Before, true), nil})
		} else {
			writes = append(writes, write{bucket, key(c.After, false), encode(c.After)})
		}
	}
	return writes
}

func loadState(v view) (_ *authz.State, err error) {
	var r authz.Records
	if r.Settings, err = decodeSettings(v); err != nil {
		return nil, err
	}
	if r.Entities, err = loadBucket(v, entityBucket, 1, (*entityRecord).decode); err != nil {
		return nil, err
	}
	if r.Accounts, err = loadBucket(v, accountBucket, 1, (*accountRecord).decode); err != nil {
		return nil, err
	}
	if r.Roles, err = loadBucket(v, roleBucket, 1, (*roleRecord).decode); err != nil {
		return nil, err
	}
	if r.Permissions, err = loadPermissions(v, r.Accounts); err != nil {
		return nil, err
	}
	return authz.Load(r)
}

func loadPermissions(v view, accounts []authz.Account) ([]authz.Permission, error) {
	principals := make(map[authz.AccountKey]authz.Principal, len(accounts))
	for _, a := range accounts {
		principals[a.Key] = a.Principal
	}
	return loadBucket(v, permissionBucket, 2, func(r *permissionRecord, key []uint32) (authz.Permission, error) {
		principal, found := principals[authz.AccountKey(key[1])]
		if !found {
			return authz.Permission{}, errors.New("its account does not exist")
		}
		return authz.Permission{Entity: entity.Key(key[0]), Principal: principal, Role: r.Role, Propagate: r.Propagate}, nil
	})
}

// loadBucket decodes JSON records of type R, each under a numberKey of keyParts numbers.
func loadBucket[R, T any](v view, bucket string, keyParts int, decode func(*R, []uint32) (T, error)) ([]T, error) {
	var items []T
	numbers := make([]uint32, keyParts)
	load := func(key, value []byte) error {
		if n, err := binary.Decode(key, binary.BigEndian, numbers); err != nil || n != len(key) {
			return errors.New("the key has the wrong size")
		}
		var record R
		if err := json.Unmarshal(value, &record); err != nil {
			return err
		}
		item, err := decode(&record, numbers)
		items = append(items, item)
		return err
	}
	err := v.each(bucket, func(key, value []byte) error {
		if err := load(key, value); err != nil {
			return fmt.Errorf("record %.8x of %s: %w", key, bucket, err)
		}
		return nil
	})
	return items, err
}
