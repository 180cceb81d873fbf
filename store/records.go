package store

import (
	"encoding/binary"
	"encoding/json"
	"errors"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// The buckets and fixed keys of format 3. With the records below they are the
// format: a change that an older vauthz would misread needs a new version.
const (
	entityBucket     = "entities"    // by entity key
	accountBucket    = "accounts"    // by account key
	roleBucket       = "roles"       // by role id
	permissionBucket = "permissions" // by entity key, then account key

	settingsBucket = "settings"
	countersKey    = "counters"
	optionsKey     = "options"

	serverBucket   = "server"
	certificateKey = "certificate"
)

// numberKey joins numbers into a key that sorts as they do.
func numberKey(numbers ...uint32) string {
	key := make([]byte, 0, 8)
	for _, n := range numbers {
		key = binary.BigEndian.AppendUint32(key, n)
	}
	return string(key)
}

func encode[R any](record R) []byte {
	value, err := json.Marshal(record)
	if err != nil {
		panic(err) // records hold only strings, integers and booleans
	}
	return value
}

type entityRecord struct {
	ID        string      `json:"id"`
	Kind      entity.Kind `json:"kind"`
	Name      string      `json:"name"`
	Parent    entity.Key  `json:"parent,omitempty"`
	Pool      entity.Key  `json:"pool,omitempty"`
	Host      entity.Key  `json:"host,omitempty"`
	Primary   entity.Key  `json:"primary,omitempty"`
	Switch    entity.Key  `json:"switch,omitempty"`
	Template  bool        `json:"template,omitempty"`
	PoweredOn bool        `json:"poweredOn,omitempty"`

	// Format 1 lacks these.
	NSX          bool         `json:"nsx,omitempty"`
	Datastores   []entity.Key `json:"datastores,omitempty"`
	Networks     []entity.Key `json:"networks,omitempty"`
	UUID         string       `json:"uuid,omitempty"`
	InstanceUUID string       `json:"instanceUuid,omitempty"`
}

func encodeEntity(e *entity.Entity) []byte {
	c := e.Config.Unpack()
	return encode(entityRecord{
		e.ID, e.Kind, e.Name, e.Parent, e.Pool, e.Host, e.Primary, e.Switch, e.Template, e.PoweredOn,
		e.NSX, c.Datastores, c.Networks, c.UUID, c.InstanceUUID,
	})
}

func (r *entityRecord) decode(key []uint32) (entity.Entity, error) {
	return entity.Entity{
		Key: entity.Key(key[0]), ID: r.ID, Kind: r.Kind, Name: r.Name,
		Parent: r.Parent, Pool: r.Pool, Host: r.Host, Primary: r.Primary, Switch: r.Switch,
		Template: r.Template, PoweredOn: r.PoweredOn, NSX: r.NSX,
		Config: entity.VMConfig{Datastores: r.Datastores, Networks: r.Networks, UUID: r.UUID, InstanceUUID: r.InstanceUUID}.Pack(),
	}, nil
}

type accountRecord struct {
	Name     string             `json:"name"`
	Group    bool               `json:"group,omitempty"`
	FullName string             `json:"fullName,omitempty"`
	Password *passwordRecord    `json:"pbkdf2Sha256,omitempty"`
	Groups   []authz.AccountKey `json:"groups,omitempty"`
}

type passwordRecord struct {
	Rounds int    `json:"rounds"`
	Salt   []byte `json:"salt"`
	Hash   []byte `json:"hash"`
}

func encodeAccount(a *authz.Account) []byte {
	r := accountRecord{Name: a.Principal.Name, Group: a.Principal.Group, FullName: a.FullName, Groups: a.Groups}
	if p := &a.Password; *p != (authz.Password{}) {
		r.Password = &passwordRecord{p.Rounds, p.Salt[:], p.Hash[:]}
	}
	return encode(r)
}

func (r *accountRecord) decode(key []uint32) (authz.Account, error) {
	a := authz.Account{
		Key: authz.AccountKey(key[0]), Principal: authz.Principal{Name: r.Name, Group: r.Group},
		FullName: r.FullName, Groups: r.Groups,
	}
	if p := r.Password; p != nil {
		if len(p.Salt) != len(a.Password.Salt) || len(p.Hash) != len(a.Password.Hash) {
			return a, errors.New("the password hash has the wrong size")
		}
		a.Password.Rounds = p.Rounds
		copy(a.Password.Salt[:], p.Salt)
		copy(a.Password.Hash[:], p.Hash)
	}
	return a, nil
}

type roleRecord struct {
	Name       string   `json:"name"`
	Label      string   `json:"label"`
	Summary    string   `json:"summary"`
	Privileges []string `json:"privileges"`
}

func encodeRole(r *authz.Role) []byte {
	return encode(roleRecord{r.Name, r.Label, r.Summary, r.Privileges})
}

func (r *roleRecord) decode(key []uint32) (authz.Role, error) {
	return authz.Role{ID: authz.RoleID(key[0]), Name: r.Name, Label: r.Label, Summary: r.Summary, Privileges: r.Privileges}, nil
}

// A permissionRecord does not name its principal, because authz.Diff reports no
// change where only the holder of the account key is another.
type permissionRecord struct {
	Role      authz.RoleID `json:"role"`
	Propagate bool         `json:"propagate"`
}

func encodePermission(p *authz.Permission) []byte {
	return encode(permissionRecord{p.Role, p.Propagate})
}

// The settings are two records, so that counting does not rewrite the lists.
type countersRecord struct {
	EntityKey  entity.Key       `json:"entityKey"`
	EntityID   uint64           `json:"entityId"`
	AccountKey authz.AccountKey `json:"accountKey"`
	NextRole   authz.RoleID     `json:"nextRole"`
}

type optionsRecord struct {
	AllowAdminOverride bool           `json:"allowAdminOverride,omitempty"`
	ExtraPrivileges    []string       `json:"extraPrivileges,omitempty"`
	RetiredRoles       []authz.RoleID `json:"retiredRoles,omitempty"`

	// Formats 1 and 2 lack these.
	APIVersion    authz.APIVersion  `json:"apiVersion,omitempty"`
	DomainAliases map[string]string `json:"domainAliases,omitempty"`
}

func encodeSettings(s authz.Settings) [2]write {
	return [...]write{
		{settingsBucket, countersKey, encode(countersRecord{s.Tree.Key, s.Tree.ID, s.LastAccount, s.NextRole})},
		{settingsBucket, optionsKey, encode(optionsRecord{s.AllowAdminOverride, s.ExtraPrivileges, s.RetiredRoles, s.APIVersion, s.DomainAliases})},
	}
}

func decodeSettings(v view) (authz.Settings, error) {
	var c countersRecord
	var o optionsRecord
	if json.Unmarshal(v.get(settingsBucket, countersKey), &c) != nil || json.Unmarshal(v.get(settingsBucket, optionsKey), &o) != nil {
		return authz.Settings{}, errors.New("its settings are unreadable")
	}
	return authz.Settings{
		AllowAdminOverride: o.AllowAdminOverride, ExtraPrivileges: o.ExtraPrivileges, RetiredRoles: o.RetiredRoles,
		APIVersion: o.APIVersion, DomainAliases: o.DomainAliases,
		Tree: entity.Counters{Key: c.EntityKey, ID: c.EntityID}, LastAccount: c.AccountKey, NextRole: c.NextRole,
	}, nil
}
