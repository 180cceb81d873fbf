package store

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"

	bolt "go.etcd.io/bbolt"
)

// The bucket that makes a bbolt file ours, and its two records.
const (
	metaBucket  = "vauthz"
	formatKey   = "format"
	checksumKey = "checksum"
)

const formatVersion = 3

// A checksum is the sum of the hashes of all other records. bbolt checks only
// its meta pages, and a sum can follow a commit without reading the rest.
type checksum uint64

func (c checksum) encode() []byte { return binary.BigEndian.AppendUint64(nil, uint64(c)) }

// hashRecord returns zero for a record that is absent.
func hashRecord(bucket string, key, value []byte) checksum {
	if value == nil {
		return 0
	}
	b := make([]byte, 0, 512)
	b = append(binary.BigEndian.AppendUint32(b, uint32(len(bucket))), bucket...)
	b = append(binary.BigEndian.AppendUint32(b, uint32(len(key))), key...)
	hash := sha256.Sum256(append(b, value...))
	return checksum(binary.BigEndian.Uint64(hash[:]))
}

// A view reads the records of a file. An absent bucket is an empty one. The
// bytes that it hands out last only as long as the view.
type view struct {
	tx *bolt.Tx
}

func (v view) get(bucket, key string) []byte {
	if b := v.tx.Bucket([]byte(bucket)); b != nil {
		return b.Get([]byte(key))
	}
	return nil
}

// each visits the records of a bucket in key order.
func (v view) each(bucket string, visit func(key, value []byte) error) error {
	if b := v.tx.Bucket([]byte(bucket)); b != nil {
		return b.ForEach(visit)
	}
	return nil
}

func (v view) all(visit func(bucket string, key, value []byte) error) error {
	return v.tx.ForEach(func(name []byte, _ *bolt.Bucket) error {
		bucket := string(name)
		return v.each(bucket, func(key, value []byte) error { return visit(bucket, key, value) })
	})
}

// checksum returns the stored checksum, or zero.
func (v view) checksum() checksum {
	if stored := v.get(metaBucket, checksumKey); len(stored) == 8 {
		return checksum(binary.BigEndian.Uint64(stored))
	}
	return 0
}

// format returns the version of the file's format, or zero.
func (v view) format() int {
	version, _ := strconv.Atoi(string(v.get(metaBucket, formatKey)))
	return version
}

// verify checks that the records are ours, in a format that we read, and as they were written.
func (v view) verify() error {
	if v.tx.Bucket([]byte(metaBucket)) == nil {
		return foreign("it is another program's bbolt file")
	}
	switch version := v.format(); {
	case version < 1:
		return damaged(errors.New("it has no format version"))
	case version > formatVersion:
		return fmt.Errorf("%w (format %d; this one reads up to format %d); upgrade vauthz", ErrNewer, version, formatVersion)
	}
	var sum checksum
	err := v.all(func(bucket string, key, value []byte) error {
		if bucket != metaBucket || string(key) != checksumKey {
			sum += hashRecord(bucket, key, value)
		}
		return nil
	})
	if err == nil && sum != v.checksum() {
		return damaged(errors.New("its records do not match their checksum"))
	}
	return err
}
