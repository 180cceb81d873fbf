package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// A member is a file for the top of an archive. Its mode is given, so that the builder's umask has no say.
type member struct {
	path string
	mode fs.FileMode
}

func archive(path string, write func(io.Writer, []member) error, members ...member) error {
	var data bytes.Buffer
	if err := write(&data, members); err != nil {
		return err
	}
	return os.WriteFile(path, data.Bytes(), 0o644)
}

func writeTarGz(w io.Writer, members []member) error {
	compressed := gzip.NewWriter(w)
	files := tar.NewWriter(compressed)
	for _, m := range members {
		data, err := os.ReadFile(m.path)
		if err != nil {
			return err
		}
		header := &tar.Header{Name: filepath.Base(m.path), Mode: int64(m.mode), Size: int64(len(data)), ModTime: time.Now().Truncate(time.Second)}
		if err := files.WriteHeader(header); err != nil {
			return err
		}
		if _, err := files.Write(data); err != nil {
			return err
		}
	}
	return errors.Join(files.Close(), compressed.Close())
}

func writeZip(w io.Writer, members []member) error {
	files := zip.NewWriter(w)
	for _, m := range members {
		data, err := os.ReadFile(m.path)
		if err != nil {
			return err
		}
		header := &zip.FileHeader{Name: filepath.Base(m.path), Method: zip.Deflate, Modified: time.Now()}
		header.SetMode(m.mode)
		file, err := files.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := file.Write(data); err != nil {
			return err
		}
	}
	return files.Close()
}
