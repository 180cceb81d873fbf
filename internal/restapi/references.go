package restapi

import (
	"cmp"
	"encoding/base64"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file has how the API names objects, principals and permissions.

type object = privcheck.Object

// entityOf returns the entity or global level that o names, by its own type or a more general one, or nil.
func (c *call) entityOf(o object) *entity.Entity {
	if o == privcheck.GlobalObject {
		return authz.GlobalLevel()
	}
	return wire.EntityOf(c.state().Tree(), wire.Ref{Type: o.Type, Value: o.ID})
}

func (c *call) entityWithKey(key entity.Key) *entity.Entity {
	if key == authz.Global {
		return authz.GlobalLevel()
	}
	return c.state().Tree().Get(key)
}

const userType, groupType = "USER", "GROUP"

type principal struct {
	Type   string `json:"type,omitempty"`
	Name   string `json:"name"`
	Domain string `json:"domain"`
}

func describePrincipal(p authz.Principal) principal {
	if p.Group {
		return principal{groupType, p.Login(), p.Domain()}
	}
	return principal{userType, p.Login(), p.Domain()}
}

func (p principal) parse() (authz.Principal, error) {
	switch {
	case p.Type != userType && p.Type != groupType:
		return authz.Principal{}, vapi.InvalidArgument("A principal's type is USER or GROUP.")
	case p.Name == "" || strings.Contains(p.Domain+p.Name, `\`):
		return authz.Principal{}, vapi.InvalidArgument("A principal needs a name, with its domain in a field of its own.")
	}
	return authz.Principal{Name: cmp.Or(p.Domain, "localos") + `\` + p.Name, Group: p.Type == groupType}, nil
}

// permissionID holds the object and the principal, so it lasts as long as they have a permission.
func permissionID(on *entity.Entity, to authz.Principal) string {
	o, p := privcheck.ObjectOf(on), describePrincipal(to)
	return base64.RawURLEncoding.EncodeToString([]byte(strings.Join([]string{o.Type, o.ID, p.Type, to.Name}, "\n")))
}

func (c *call) permissionInPath() (on *entity.Entity, to authz.Principal, err error) {
	text, err := base64.RawURLEncoding.DecodeString(c.request.PathValue("id"))
	if parts := strings.Split(string(text), "\n"); err == nil && len(parts) == 4 {
		on, to = c.entityOf(object{Type: parts[0], ID: parts[1]}), authz.Principal{Name: parts[3], Group: parts[2] == groupType}
	}
	if on == nil {
		return nil, to, vapi.NotFound("permission")
	}
	return on, to, nil
}
