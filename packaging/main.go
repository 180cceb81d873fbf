// Packaging turns the binaries of "make dist" into archives, packages and their checksums.
// It runs at the top of the repository, and its arguments are folders named OS-ARCH.
package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"debug/buildinfo"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

// A release is one run's settings.
type release struct {
	version string // empty for the one that Go gave the binaries
	out     string
	nfpm    string
}

func main() {
	var r release
	flag.StringVar(&r.version, "version", "", "the release's `version`; by default, what Go recorded in the binaries")
	flag.StringVar(&r.out, "o", "dist", "write to this `folder`")
	flag.StringVar(&r.nfpm, "nfpm", "nfpm", "the `program` that makes the Linux packages")
	flag.Parse()
	if err := r.pack(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "packaging:", err)
		os.Exit(1)
	}
}

// pack writes the files of every folder, and then checksums.txt in the form that sha256sum reads.
func (r release) pack(folders []string) error {
	if len(folders) == 0 {
		return errors.New("no folder to pack")
	}
	var checksums bytes.Buffer
	for _, folder := range folders {
		paths, err := r.packPlatform(folder)
		if err != nil {
			return fmt.Errorf("%s: %w", folder, err)
		}
		for _, path := range paths {
			data, err := os.ReadFile(path)
			if err != nil {
				return err
			}
			fmt.Fprintf(&checksums, "%x  %s\n", sha256.Sum256(data), filepath.Base(path))
		}
	}
	return os.WriteFile(filepath.Join(r.out, "checksums.txt"), checksums.Bytes(), 0o644)
}

// packPlatform returns the paths of the files that it wrote.
func (r release) packPlatform(folder string) ([]string, error) {
	system, arch, ok := strings.Cut(filepath.Base(folder), "-")
	if !ok {
		return nil, errors.New("the folder's name is not OS-ARCH")
	}
	binary, extension, write := filepath.Join(folder, "vauthz"), ".tar.gz", writeTarGz
	if system == "windows" {
		binary, extension, write = binary+".exe", ".zip", writeZip
	}
	info, err := buildinfo.ReadFile(binary)
	if err != nil {
		return nil, err
	}
	version := packageVersion(cmp.Or(r.version, info.Main.Version))
	stem := filepath.Join(r.out, strings.Join([]string{"vauthz", version, system, arch}, "_"))
	terms, err := notices(info.Deps)
	if err != nil {
		return nil, err
	}
	licence, thirdParty := filepath.Join(folder, "LICENSE"), filepath.Join(folder, "THIRD-PARTY")
	if err := os.WriteFile(thirdParty, terms, 0o644); err != nil {
		return nil, err
	}
	if err := archive(stem+extension, write, member{binary, 0o755}, member{licence, 0o644}, member{thirdParty, 0o644}); err != nil {
		return nil, err
	}
	paths := []string{stem + extension}
	if system != "linux" {
		return paths, nil
	}
	for _, path := range []string{stem + ".deb", stem + ".rpm"} {
		nfpm := exec.Command(r.nfpm, "package", "--config", "packaging/nfpm/nfpm.yaml", "--target", path)
		nfpm.Env = append(os.Environ(), "PACKAGE_VERSION="+version, "PACKAGE_ARCH="+arch, "PACKAGE_FOLDER="+folder)
		if output, err := nfpm.CombinedOutput(); err != nil {
			return nil, fmt.Errorf("nfpm: %w\n%s", err, output)
		}
		paths = append(paths, path)
	}
	return paths, nil
}

var (
	numbered  = regexp.MustCompile(`^v?[0-9]`)
	forbidden = regexp.MustCompile(`[^0-9A-Za-z.+-]+`)
)

// packageVersion gives a version the form that dpkg and rpm need. One without a number sorts before every release.
func packageVersion(version string) string {
	version = strings.Trim(forbidden.ReplaceAllString(version, "."), ".")
	if numbered.MatchString(version) {
		return strings.TrimPrefix(version, "v")
	}
	return "0.0.0-" + cmp.Or(version, "devel")
}
