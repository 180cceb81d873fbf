package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strings"
)

const noticesPreface = `vauthz contains the Go modules below, unchanged. "go mod download MODULE@VERSION" fetches the source of each.
It also contains Go's standard library, which has the terms of golang.org/x/sys.
`

var legalFile = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|patents)([-.].*)?$`)

// notices gathers the licences of the modules in a binary, which require that they go with it.
func notices(modules []*debug.Module) ([]byte, error) {
	text := bytes.NewBufferString(noticesPreface)
	for _, m := range modules {
		output, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", m.Path).Output()
		if err != nil {
			return nil, fmt.Errorf("finding %s: %w", m.Path, err)
		}
		if err := appendTerms(text, m, strings.TrimSpace(string(output))); err != nil {
			return nil, err
		}
	}
	return text.Bytes(), nil
}

func appendTerms(text *bytes.Buffer, m *debug.Module, folder string) error {
	files, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	before := text.Len()
	for _, file := range files {
		if file.Type().IsRegular() && legalFile.MatchString(file.Name()) {
			terms, err := os.ReadFile(filepath.Join(folder, file.Name()))
			if err != nil {
				return err
			}
			fmt.Fprintf(text, "\n==== %s@%s: %s\n\n%s", m.Path, m.Version, file.Name(), terms)
		}
	}
	if text.Len() == before {
		return fmt.Errorf("%s has no licence file", m.Path)
	}
	return nil
}
