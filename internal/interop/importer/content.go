package importer

import (
	"cmp"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"

	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/lab"
)

// savedType finds the type of the object in a file of govc object.save.
var savedType = regexp.MustCompile(`<ObjectContent[^>]*>\s*<obj\s[^>]*?type\s*=\s*["'](\w+)`)

func (m *model) readSavedFolder(folder string) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	found := false
	for _, entry := range entries {
		// Names that start with a dot are the resource forks of an archive made on a Mac.
		if name := entry.Name(); !entry.IsDir() && name[0] != '.' && strings.EqualFold(filepath.Ext(name), ".xml") {
			found = true
			d, err := m.decode(filepath.Join(folder, name))
			if err == nil {
				err = m.readSavedObject(d)
			}
			if err != nil {
				return err
			}
		}
	}
	if !found {
		return errorAt(lab.Position{File: folder}, "the folder has no XML files of `govc object.save`; name other files one by one")
	}
	return nil
}

func (m *model) readSavedObject(d document) error {
	match := savedType.FindStringSubmatch(d.text)
	if match == nil {
		return unrecognised(d)
	}
	if kind := match[1]; !isKind(kind) && kind != "AuthorizationManager" && kind != "ServiceInstance" {
		return nil
	}
	decoder := xml.NewDecoder(strings.NewReader(d.text))
	decoder.TypeFunc = types.TypeFunc()
	// The text is UTF-8 by now, whatever it declares.
	decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil }
	var content types.ObjectContent
	if err := decoder.Decode(&content); err != nil {
		return errorAt(d.line(0), "%v", err)
	}
	return m.addContent(d.line(0), content)
}

// addContent adds an object's properties, be they saved or just retrieved.
func (m *model) addContent(at lab.Position, content types.ObjectContent) error {
	o := &object{at: at, kind: entity.Kind(content.Obj.Type), id: content.Obj.Value}
	for _, property := range content.PropSet {
		switch value := property.Val.(type) {
		case types.ArrayOfAuthorizationRole:
			m.addWireRoles(at, value.AuthorizationRole)
		case types.ArrayOfAuthorizationPrivilege:
			for _, p := range value.AuthorizationPrivilege {
				m.privileges = append(m.privileges, p.PrivId)
			}
		case types.ArrayOfPermission:
			m.addWirePermissions(at, value.Permission, o.id)
		case types.ServiceContent:
			if strings.Contains(value.About.FullName, "govmomi simulator") {
				m.note("%s was saved from vcsim, whose objects do not show the permissions set on them; add the output of `govc role.usage -json`", filepath.Dir(at.File))
			}
		default:
			o.set(property)
		}
	}
	if !isKind(content.Obj.Type) {
		if m.live {
			m.note("left out %s: vauthz does not know its type", o)
		}
		return nil
	}
	for _, missing := range content.MissingSet {
		gap := missing.Path + " (" + reflect.Indirect(reflect.ValueOf(cmp.Or[types.BaseMethodFault](missing.Fault.Fault, new(types.MethodFault)))).Type().Name() + ")"
		if m.live {
			m.withheld[gap] = append(m.withheld[gap], o.id)
		}
	}
	return m.addObject(o)
}

const nsxBacking = string(types.DistributedVirtualPortgroupBackingTypeNsx)

// set takes a nested property either by its own path or within the whole.
func (o *object) set(property types.DynamicProperty) {
	if o.kind == entity.VirtualMachine {
		o.config.set(property)
	}
	switch value := property.Val.(type) {
	case types.ManagedObjectReference:
		if link := o.link(property.Name); link != nil {
			*link = value.Value
		}
	case string:
		if property.Name == "name" {
			o.name = value
		}
		o.poweredOn = o.poweredOn || property.Name == "runtime.powerState" && value == string(types.VirtualMachinePowerStatePoweredOn)
		o.nsx = o.nsx || property.Name == "config.backingType" && value == nsxBacking
	case types.OpaqueNetworkSummary:
		o.opaqueID = value.OpaqueNetworkId
	case bool:
		o.template = o.template || value && property.Name == "config.template"
	case types.VirtualMachinePowerState:
		o.poweredOn = value == types.VirtualMachinePowerStatePoweredOn
	case types.FaultToleranceSecondaryConfigInfo:
		o.primary = value.PrimaryVM.Value
	case types.VirtualMachineConfigInfo:
		o.template = value.Template
		if secondary, ok := value.FtInfo.(*types.FaultToleranceSecondaryConfigInfo); ok {
			o.primary = secondary.PrimaryVM.Value
		}
	case types.VirtualMachineRuntimeInfo:
		o.host, o.poweredOn = idOf(value.Host), value.PowerState == types.VirtualMachinePowerStatePoweredOn
	case types.DVPortgroupConfigInfo:
		o.onSwitch, o.nsx = idOf(value.DistributedVirtualSwitch), value.BackingType == nsxBacking
	}
}

func (o *object) link(property string) *string {
	switch property {
	case "parent":
		return &o.parent
	case "parentFolder":
		return &o.parentFolder
	case "parentVApp":
		return &o.parentVApp
	case "runtime.host":
		return &o.host
	case "config.distributedVirtualSwitch":
		return &o.onSwitch
	case "resourcePool":
		if o.kind == entity.VirtualMachine {
			return &o.pool
		}
	}
	return nil
}

func idOf(ref *types.ManagedObjectReference) string {
	if ref == nil {
		return ""
	}
	return ref.Value
}
