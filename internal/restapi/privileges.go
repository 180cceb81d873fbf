package restapi

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/naming"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

type privilegeInfo struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	OnParent    bool   `json:"on_parent"`
	Version     int    `json:"version"` // nothing here changes a privilege, so it stays 0
}

func describePrivilege(p authz.Privilege) privilegeInfo {
	return privilegeInfo{Name: p.ID, Description: cmp.Or(naming.LabelOf(p.ID).Path, p.ID), OnParent: p.OnParent}
}

type privilegeItem struct {
	Privilege string        `json:"privilege"`
	Info      privilegeInfo `json:"info"`
}

func (i privilegeItem) id() string { return i.Privilege }

type privilegeFilter struct {
	Names    []string
	Versions []int
	OnParent *bool
}

func (c *call) listPrivileges() error {
	p := c.parameters()
	filter, at := privilegeFilter{Names: p.set("names"), OnParent: p.flag("is_on_parent")}, p.iteration()
	for _, text := range p.set("versions") {
		version, err := strconv.Atoi(text)
		if filter.Versions = append(filter.Versions, version); err != nil {
			p.fail("versions must be whole numbers.")
		}
	}
	if err := cmp.Or(c.requireOnRoot(authz.SystemRead), p.finish()); err != nil {
		return err
	}
	return replyPage(c, filter, at, func(f privilegeFilter) (items []privilegeItem, _ error) {
		names, versions := oneOf(f.Names), oneOf(f.Versions)
		for _, privilege := range c.state().Privileges() {
			if info := describePrivilege(privilege); names.admits(info.Name) && versions.admits(info.Version) && agrees(f.OnParent, info.OnParent) {
				items = append(items, privilegeItem{privilege.ID, info})
			}
		}
		return items, nil
	})
}

func (c *call) getPrivilege() error {
	if err := c.requireOnRoot(authz.SystemRead); err != nil {
		return err
	}
	all := c.state().Privileges()
	i := slices.IndexFunc(all, func(p authz.Privilege) bool { return p.ID == c.request.PathValue("id") })
	if i < 0 {
		return vapi.NotFound("privilege")
	}
	return reply(c, http.StatusOK, describePrivilege(all[i]))
}
