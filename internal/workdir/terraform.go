package workdir

import (
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/vauthz/vauthz/internal/text/textfile"
)

// Terraform says where a folder keeps Terraform's state. Each is the first file found, or empty.
type Terraform struct {
	// State is a state file, which a copy of the folder protects.
	State string
	// Backend configures state that lies elsewhere, which no copy protects.
	Backend string
}

const (
	maxDepth   = 4
	maxEntries = 20_000
)

var (
	comment = regexp.MustCompile(`(?ms)^\s*(#|//)[^\n]*|^\s*/\*.*?\*/`)
	// A backend is a block in .tf, a member in .tf.json, or a type in what init has saved.
	backend      = regexp.MustCompile(`\bbackend\s+"?(\w+)"?\s*\{|"backend"\s*:\s*\[?\s*\{\s*(?:"type"\s*:\s*)?"(\w+)"`)
	otherService = regexp.MustCompile(`(?m)(^|\{)\s*(cloud|remote_state)\s*\{|"cloud"\s*:\s*\[?\s*\{`)
	pathOutside  = regexp.MustCompile(`\bpath"?\s*[=:]\s*"(/|~|\.\./|[A-Za-z]:)`)
)

// FindTerraform looks in a folder and a few levels below it. What cannot be read is passed over.
func FindTerraform(folder string) (found Terraform) {
	entries := 0
	_ = filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return filepath.SkipDir
		}
		relative, _ := filepath.Rel(folder, path)
		saved := filepath.Base(filepath.Dir(path)) == ".terraform"
		switch entries++; {
		case entries > maxEntries:
			return filepath.SkipAll
		case entry.IsDir():
			if saved || entry.Name() == ".git" || strings.Count(relative, string(filepath.Separator)) >= maxDepth {
				return filepath.SkipDir
			}
		case saved && entry.Name() == "terraform.tfstate", isConfiguration(entry.Name()):
			if found.Backend == "" && keepsStateElsewhere(path) {
				found.Backend = relative
			}
		case found.State == "" && strings.HasSuffix(entry.Name(), ".tfstate"):
			found.State = relative
		}
		return nil
	})
	return found
}

func isConfiguration(name string) bool {
	extension := filepath.Ext(strings.TrimSuffix(name, ".json"))
	return extension == ".tf" || extension == ".tofu" || name == "terragrunt.hcl" || name == "root.hcl"
}

func keepsStateElsewhere(path string) bool {
	data, _ := textfile.Read(path)
	text, _ := textfile.Decode(data)
	text = comment.ReplaceAllString(text, "")
	match := backend.FindStringSubmatchIndex(text)
	if match == nil {
		return otherService.MatchString(text)
	}
	block, _, _ := strings.Cut(text[match[1]:], "}")
	return string(backend.ExpandString(nil, "$1$2", text, match)) != "local" || pathOutside.MatchString(block)
}
