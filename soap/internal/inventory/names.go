package inventory

import (
	"net/url"
	"regexp"
	"unicode/utf8"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
)

// DecodeNames resolves the escapes in the new names that a request gives: a client
// may write any character as %xx. It must run once, before anything judges a name.
func DecodeNames(request types.AnyType) {
	switch req := request.(type) {
	case *types.Rename_Task:
		decode(&req.NewName)
	case *types.RenameDatastore:
		decode(&req.NewName)
	case *types.CreateFolder:
		decode(&req.Name)
	case *types.CreateStoragePod:
		decode(&req.Name)
	case *types.CreateDatacenter:
		decode(&req.Name)
	case *types.CreateCluster:
		decode(&req.Name)
	case *types.CreateClusterEx:
		decode(&req.Name)

	case *types.CreateResourcePool:
		decode(&req.Name)
	case *types.UpdateConfig:
		decode(&req.Name)
	case *types.CreateVApp:
		decode(&req.Name)
	case *types.CloneVApp_Task:
		decode(&req.Name)
	case *types.ImportVApp:
		decodeImport(req.Spec)

	case *types.CreateVM_Task:
		decode(&req.Config.Name)
	case *types.CreateChildVM_Task:
		decode(&req.Config.Name)
	case *types.RegisterVM_Task:
		decode(&req.Name)
	case *types.RegisterChildVM_Task:
		decode(&req.Name)
	case *types.ReconfigVM_Task:
		decode(&req.Spec.Name)
	case *types.InstantClone_Task:
		decode(&req.Spec.Name)
	case *types.CloneVM_Task:
		if decode(&req.Name); req.Spec.Config != nil {
			decode(&req.Spec.Config.Name)
		}
	case *types.CreateSnapshot_Task:
		decode(&req.Name)
	case *types.CreateSnapshotEx_Task:
		decode(&req.Name)
	case *types.RenameSnapshot:
		decode(&req.Name)

	case *types.CreateDVS_Task:
		decodeSwitch(req.Spec.ConfigSpec)
	case *types.ReconfigureDvs_Task:
		decodeSwitch(req.Spec)
	case *types.CreateDVPortgroup_Task:
		decode(&req.Spec.Name)
	case *types.ReconfigureDVPortgroup_Task:
		decode(&req.Spec.Name)
	case *types.AddDVPortgroup_Task:
		for i := range req.Spec {
			decode(&req.Spec[i].Name)
		}
	}
}

func decodeImport(spec types.BaseImportSpec) {
	switch spec := spec.(type) {
	case *types.VirtualMachineImportSpec:
		decode(&spec.ConfigSpec.Name)
	case *types.VirtualAppImportSpec:
		decode(&spec.Name)
		for _, child := range spec.Child {
			decodeImport(child)
		}
	}
}

func decodeSwitch(spec types.BaseDVSConfigSpec) {
	if spec != nil {
		decode(&spec.GetDVSConfigSpec().Name)
	}
}

// escaped matches one character written in escapes, by the lengths of UTF-8, or else a percent sign.
var escaped = regexp.MustCompile(`(?i)%[0-7][[:xdigit:]]|%[cd][[:xdigit:]]%[89ab][[:xdigit:]]|` +
	`%e[[:xdigit:]](%[89ab][[:xdigit:]]){2}|%f[0-4](%[89ab][[:xdigit:]]){3}|%`)

// decode leaves a name alone unless it has an escape that vSphere does not store.
// A percent sign that starts no character stands for itself.
func decode(name *string) {
	stored := entity.EscapeName(escaped.ReplaceAllStringFunc(*name, func(escape string) string {
		if character, err := url.PathUnescape(escape); err == nil && utf8.ValidString(character) {
			return entity.EscapeName(character)
		}
		return entity.EscapeName(escape)
	}))
	if stored != entity.EscapeName(*name) {
		*name = stored
	}
}
