package store

import (
	"bytes"

	bolt "go.etcd.io/bbolt"
)

// Bucket holds records that are no part of the State, under the same checksum and
// commits. Each of the other role APIs has one. Reset empties them all.
type Bucket struct {
	db   *DB
	name string
}

// Bucket returns the bucket with this name, which is empty until something is saved.
func (db *DB) Bucket(name string) Bucket { return Bucket{db, "api/" + name} }

// Load returns all the records.
func (b Bucket) Load() (map[string][]byte, error) {
	records := map[string][]byte{}
	err := b.db.file.use(func() error {
		return b.db.file.bolt.View(func(tx *bolt.Tx) error {
			return view{tx}.each(b.name, func(key, value []byte) error {
				records[string(key)] = bytes.Clone(value)
				return nil
			})
		})
	})
	return records, withPath(b.db.path, err)
}

// Save puts the given records in one commit. A nil value deletes its key.
func (b Bucket) Save(records map[string][]byte) error {
	writes := make([]write, 0, len(records))
	for key, value := range records {
		writes = append(writes, write{b.name, key, value})
	}
	return withPath(b.db.path, b.db.file.commit(writes))
}
