package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	bolt "go.etcd.io/bbolt"
)

// Backup returns the bytes of a database that is equal to this one as of its
// last commit. They are in memory, so that a full disk cannot prevent a backup
// and whoever receives it can take their time.
func (db *DB) Backup() ([]byte, error) {
	var tx *bolt.Tx
	// Starting between commits keeps out one that is about to be undone.
	err := db.file.use(func() (err error) {
		tx, err = db.file.bolt.Begin(false)
		return err
	})
	if err != nil {
		return nil, withPath(db.path, err)
	}
	image := bytes.NewBuffer(make([]byte, 0, tx.Size()+bytes.MinRead)) // with less to spare, it would double
	_, err = tx.WriteTo(image)
	if err := errors.Join(err, tx.Rollback()); err != nil {
		return nil, withPath(db.path, err)
	}
	return image.Bytes(), nil
}

// Copy checks the database at path and writes all of it to w. A database that
// is open gives ErrLocked.
func Copy(w io.Writer, path string) error {
	var copyErr error // says nothing about the original
	_, err := readFile(path, func(v view) error {
		_, copyErr = v.tx.WriteTo(w)
		return nil
	})
	return errors.Join(withPath(path, err), copyErr)
}

// Import creates a database at path from the bytes that fill writes. The file
// appears only once it is on disk and has passed the checks of Open. If the name
// is taken, the error is fs.ErrExist.
func Import(path string, fill func(io.Writer) error) error {
	err := fs.ErrExist
	if _, absent := os.Lstat(path); absent != nil {
		err = placeFile(path, func(draft *os.File) error {
			if err := fill(draft); err != nil {
				return err
			}
			if _, err := Read(draft.Name()); err != nil {
				return fmt.Errorf("the copy failed its check: %w", err)
			}
			return draft.Sync()
		})
	}
	if errors.Is(err, fs.ErrExist) {
		return withPath(path, err)
	}
	return err
}
