package entity

// RootPool returns the root resource pool of a cluster or standalone compute resource.
func (t *Tree) RootPool(compute *Entity) *Entity {
	for child := range t.Children(compute) {
		if child.Kind == ResourcePool {
			return child
		}
	}
	return nil
}
