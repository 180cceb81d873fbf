// Package workdir keeps a command that is tried against the simulator from harming its working directory.
package workdir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// These bound a copy, so that one started in a home folder fails before the disk is full.
const (
	maxBytes = 4 << 30
	maxFiles = 200_000
)

// Copy copies a folder to a new one, with its modes. The folder skip is left out.
//
// No link in the copy leads back into the original. One to a file elsewhere becomes
// a copy of that file, and one to a folder elsewhere still leads there.
func Copy(from, to, skip string) error {
	from, err := filepath.EvalSymlinks(from)
	if err != nil {
		return err
	}
	skipped, _ := os.Stat(skip)
	c := copier{from: from, to: to}
	return filepath.WalkDir(from, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		if os.SameFile(info, skipped) {
			return filepath.SkipDir
		}
		if c.files++; c.files > maxFiles {
			return fmt.Errorf("%s has more than %d files; run in a smaller folder", from, maxFiles)
		}
		return c.copy(path, info)
	})
}

type copier struct {
	from, to     string
	files, bytes int64
}

// counterpart returns the place in the copy of a path in the original.
func (c *copier) counterpart(path string) (string, bool) {
	relative, err := filepath.Rel(c.from, path)
	return filepath.Join(c.to, relative), err == nil && filepath.IsLocal(relative)
}

func (c *copier) copy(path string, info fs.FileInfo) error {
	twin, _ := c.counterpart(path)
	switch mode := info.Mode(); {
	case mode.IsDir():
		return os.Mkdir(twin, mode.Perm()|0o700)
	case mode.IsRegular():
		return c.copyFile(path, twin, info)
	case mode&fs.ModeSymlink != 0:
		return c.copyLink(path, twin)
	}
	return nil // a socket, pipe or device
}

func (c *copier) copyLink(path, twin string) error {
	target, err := filepath.EvalSymlinks(path)
	if err != nil { // it dangles, but a write would make its target
		if target, err = os.Readlink(path); err != nil {
			return err
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(path), target)
		}
	}
	if inCopy, inside := c.counterpart(target); inside {
		return os.Symlink(inCopy, twin)
	}
	switch info, _ := os.Stat(target); {
	case info == nil:
		return nil
	case info.Mode().IsRegular():
		return c.copyFile(target, twin, info)
	}
	return os.Symlink(target, twin)
}

func (c *copier) copyFile(path, twin string, info fs.FileInfo) error {
	if c.bytes += info.Size(); c.bytes > maxBytes {
		return fmt.Errorf("%s has more than %d GiB; run in a smaller folder", c.from, maxBytes>>30)
	}
	in, err := os.Open(path)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.OpenFile(twin, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm())
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close(), os.Chtimes(twin, info.ModTime(), info.ModTime())) // make goes by the times
}
