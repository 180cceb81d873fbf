// Package readiness answers whether an account holds what a product needs.
package readiness

import (
	_ "embed"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/text/tsv"
)

// Profile is what a product asks for. That is no proof of what it needs.
type Profile struct {
	Name    string `json:"name"`
	Product string `json:"product,omitempty"`
	Date    string `json:"date,omitempty"`
	Source  string `json:"source,omitempty"`
	Rows    []Row  `json:"-"`
}

// Row is a set of privileges, and where they go.
type Row struct {
	Role string `json:"role"`
	// Objects has sorts of object: all are needed if commas part them, and one if bars do.
	Objects string `json:"objects"`
	// Path, if set and the site has it, takes the place of Objects.
	Path       string   `json:"path,omitempty"`
	Propagate  bool     `json:"propagate"`
	When       string   `json:"when,omitempty"`
	Privileges []string `json:"privileges"`
	// Forbidden turns the row round: the user must hold none of the privileges.
	Forbidden bool `json:"forbidden,omitempty"`
}

// Sorts of object that are no kind of entity.
const (
	global   = "global"
	root     = "root"
	anySort  = "any"
	vmFolder = "VMFolder"
)

func isOfSort(tree *entity.Tree, e *entity.Entity, sort string) bool {
	switch sort {
	case anySort:
		return true
	case vmFolder:
		return e.Kind == entity.Folder && slices.Contains(tree.ChildKinds(e), entity.VirtualMachine)
	case "Cluster":
		return e.Kind == entity.ClusterComputeResource
	case "Host":
		return e.Kind == entity.HostSystem || e.Kind == entity.ComputeResource
	case "Network":
		return e.Kind.IsNetwork()
	case "DistributedSwitch":
		return e.Kind.IsSwitch()
	case "Datastore":
		return e.Kind == entity.Datastore || e.Kind == entity.StoragePod
	case "ResourcePool":
		return e.Kind.IsPool()
	}
	return string(e.Kind) == sort
}

var (
	//go:embed tables/profiles.tsv
	profileTable string
	//go:embed tables/rows.tsv
	rowTable string
)

// Profiles returns the built-in profiles, in order of name.
func Profiles() (profiles []Profile) {
	for cells := range tsv.Rows(profileTable, 4) {
		p := Profile{Name: cells[0], Product: cells[1], Date: cells[2], Source: cells[3]}
		for row := range tsv.Rows(rowTable, 6) {
			if row[0] == p.Name {
				p.Rows = append(p.Rows, Row{Role: row[1], Objects: row[2], Propagate: row[3] != "", When: row[4], Privileges: strings.Fields(row[5])})
			}
		}
		profiles = append(profiles, p)
	}
	return profiles
}
