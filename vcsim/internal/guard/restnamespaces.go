package guard

import (
	"maps"
	"net/http"
	"slices"

	"github.com/vmware/govmomi/vapi/namespace"

	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// The guard keeps namespaces and VM classes itself. The simulator has them
// in maps without a lock, which all simulators of a process share.

const (
	namespacesPath = "/api/vcenter/namespaces/instances"
	classesPath    = managementPath + "/virtual-machine-classes"

	configureNamespaces = "Namespaces.Configure"
	manageClasses       = "VirtualMachineClasses.Manage"
)

var namespaceRoutes = routes{
	"GET " + namespacesPath:                         listNamespaces,
	"POST " + namespacesPath:                        createNamespace,
	"POST " + namespacesPath + "/v2":                createNamespace,
	"GET " + namespacesPath + "/{name}":             onNamespace,
	"PATCH " + namespacesPath + "/{name}":           onNamespace,
	"DELETE " + namespacesPath + "/{name}":          onNamespace,
	"POST " + namespacesPath + "/{name}/registervm": checked(registerVM),
	namespacesPath:                                  noSuchOperation,
	namespacesPath + "/":                            noSuchOperation,
}

func listNamespaces(c *restCall) error {
	c.asReader()
	if err := c.check(); err != nil {
		return err
	}
	found := []namespace.NamespacesInstanceSummary{}
	for _, name := range slices.Sorted(maps.Keys(c.service.namespaces)) {
		if info := c.service.namespaces[name]; !c.hidesCluster(info.ClusterId) {
			found = append(found, namespace.NamespacesInstanceSummary{Namespace: name, ClusterId: info.ClusterId, ConfigStatus: info.ConfigStatus})
		}
	}
	return answer(c, found)
}

func createNamespace(c *restCall) error {
	spec := bodyAs[namespace.NamespacesInstanceCreateSpec](c)
	c.onCluster(spec.Cluster, configureNamespaces)
	if replaced := c.service.namespaces[spec.Namespace]; replaced != nil { // as in the simulator, whose clients rely on it
		c.onCluster(replaced.ClusterId, configureNamespaces)
	}
	c.checkID("namespace", spec.Namespace)
	if err := c.check(); err != nil {
		return err
	}
	c.service.namespaces[spec.Namespace] = &namespace.NamespacesInstanceInfo{
		ClusterId: spec.Cluster, ConfigStatus: namespace.RunningConfigStatus.String(),
		VmServiceSpec: spec.VmServiceSpec, StorageSpecs: spec.StorageSpecs,
	}
	return nil
}

func onNamespace(c *restCall) error {
	name := c.pathValue("name")
	info := c.service.namespaces[name]
	if info == nil {
		return vapi.NotFound("namespace")
	}
	c.onCluster(info.ClusterId, c.readOrWrite(reading, configureNamespaces))
	var change namespace.NamespacesInstanceUpdateSpec
	if c.method == http.MethodPatch {
		change = bodyAs[namespace.NamespacesInstanceUpdateSpec](c)
	}
	if err := c.check(); err != nil {
		return err
	}
	switch c.method {
	case http.MethodDelete:
		delete(c.service.namespaces, name)
	case http.MethodPatch:
		info.VmServiceSpec = change.VmServiceSpec
		if change.StorageSpecs != nil {
			info.StorageSpecs = change.StorageSpecs
		}
	default:
		return answer(c, info)
	}
	return nil
}

// registerVM has no documented privilege. The simulator only starts a task, which looks at the VM.
func registerVM(c *restCall) {
	c.asAdmin()
	if vm, err := c.vm(bodyAs[namespace.RegisterVMSpec](c).VM); err == nil {
		c.needs = append(c.needs, need(vm, reading))
	} else if c.refusal == nil {
		c.refusal = err
	}
}

var classRoutes = routes{
	"GET " + classesPath:              listClasses,
	"POST " + classesPath:             createClass,
	"GET " + classesPath + "/{id}":    onClass,
	"PATCH " + classesPath + "/{id}":  onClass,
	"DELETE " + classesPath + "/{id}": onClass,
	classesPath:                       noSuchOperation,
	classesPath + "/":                 noSuchOperation,
}

func listClasses(c *restCall) error {
	c.onRoot(reading)
	if err := c.check(); err != nil {
		return err
	}
	found := []*namespace.VirtualMachineClassInfo{}
	for _, id := range slices.Sorted(maps.Keys(c.service.classes)) {
		found = append(found, c.service.classes[id])
	}
	return answer(c, found)
}

func createClass(c *restCall) error {
	spec := bodyAs[namespace.VirtualMachineClassCreateSpec](c)
	c.onRoot(manageClasses)
	c.checkID("id", spec.Id)
	if err := c.check(); err != nil {
		return err
	}
	c.service.classes[spec.Id] = classFrom(spec.Id, spec)
	return nil
}

func onClass(c *restCall) error {
	id := c.pathValue("id")
	c.onRoot(c.readOrWrite(reading, manageClasses))
	var change namespace.VirtualMachineClassUpdateSpec
	if c.service.classes[id] == nil {
		c.refusal = vapi.NotFound("VM class")
	} else if c.method == http.MethodPatch {
		change = bodyAs[namespace.VirtualMachineClassUpdateSpec](c)
	}
	if err := c.check(); err != nil {
		return err
	}
	switch c.method {
	case http.MethodDelete:
		delete(c.service.classes, id)
	case http.MethodPatch:
		c.service.classes[id] = classFrom(id, change)
	default:
		return answer(c, c.service.classes[id])
	}
	return nil
}

func classFrom(id string, spec namespace.VirtualMachineClassCreateSpec) *namespace.VirtualMachineClassInfo {
	return &namespace.VirtualMachineClassInfo{
		Id: id, Devices: spec.Devices, ConfigSpec: spec.ConfigSpec,
		CpuCount: spec.CpuCount, CpuReservation: spec.CpuReservation,
		MemoryMb: spec.MemoryMb, MemoryReservation: spec.MemoryReservation,
	}
}
