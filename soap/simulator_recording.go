package soap

import (
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/activity"
)

// noteNewPortGroup records a look at the network that AddPortGroup has made. Tools read
// the port group back from its host, which lists it only to those who see that network.
func (c *call) noteNewPortGroup() {
	req, ok := c.Body.(*types.AddPortGroup)
	if !ok || !c.isRecorded() {
		return
	}
	tree := c.tree()
	if dc := tree.Datacenter(c.this.AuthzEntity); dc != nil {
		if network := tree.Child(tree.Child(dc, "network"), entity.EscapeName(req.Portgrp.Name)); network != nil {
			_ = c.require(activity.ReadPrefix+"Network.name", c.this, []authz.Need{needView(network)}) // a recording denies nothing
		}
	}
}
