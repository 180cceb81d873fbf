package callprivs

import (
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

func (s *requirements) changeEncryption(spec types.BaseCryptoSpec, target *entity.Entity) {
	switch spec.(type) {
	case *types.CryptoSpecEncrypt:
		s.need(target, "Cryptographer.Encrypt")
		if s.configOf(s.this).KeyId == nil {
			s.enableEncryption(s.tree.Get(s.this.Host))
		}
	case *types.CryptoSpecDecrypt:
		s.need(target, "Cryptographer.Decrypt")
	case *types.CryptoSpecShallowRecrypt, *types.CryptoSpecDeepRecrypt:
		s.need(target, "Cryptographer.Recrypt")
	case *types.CryptoSpecRegister:
		s.need(target, "Cryptographer.RegisterVM")
	}
}

// takeEncrypted adds what cloning or migrating the receiver needs if it is encrypted.
// Its own host has encryption enabled, though the simulator does not say so.
func (s *requirements) takeEncrypted(privilege string, to *wire.Ref) {
	if s.configOf(s.this).KeyId == nil {
		return
	}
	s.need(s.this, privilege)
	if host := s.locateOptional(to); host != nil && host.Key != s.this.Host {
		s.enableEncryption(host)
	}
}

// enableEncryption is for the host, which may be nil, that receives an encrypted VM.
func (s *requirements) enableEncryption(host *entity.Entity) {
	if host != nil {
		runtime, _ := s.resolver.Property(wire.RefOf(host), "runtime").(types.HostRuntimeInfo)
		s.needIf(runtime.CryptoState != string(types.HostCryptoStateSafe), host, "Cryptographer.RegisterHost")
	}
}

// hostAmong returns the host among a new VM's places. Without one it returns the compute resource that will choose it.
func (s *requirements) hostAmong(places ...*entity.Entity) (found *entity.Entity) {
	for _, place := range places {
		switch {
		case place == nil:
		case place.Kind == entity.HostSystem:
			return place
		case place.Kind.IsPool():
			found = s.tree.Compute(place)
		}
	}
	return found
}
