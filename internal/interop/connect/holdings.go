package connect

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// batchSize keeps one reply, at some 500 privileges an entity, to a few megabytes.
const batchSize = 100

// Holding is the endpoint's own word on what a user holds on an entity.
type Holding struct {
	Entity     *entity.Entity
	Privileges []string
	// Refusal is set if the entity has gone since it was imported, or may not be asked about.
	Refusal error
}

// Holdings asks about imported entities. It ends with the first error.
func (s *Session) Holdings(ctx context.Context, user string, entities []*entity.Entity) iter.Seq2[Holding, error] {
	return func(yield func(Holding, error) bool) {
		for batch := range slices.Chunk(entities, batchSize) {
			found, err := s.holdings(ctx, user, batch)
			if err != nil {
				yield(Holding{}, fmt.Errorf("asking for the privileges of %s: %w", user, err))
				return
			}
			for _, h := range found {
				if !yield(h, nil) {
					return
				}
			}
		}
	}
}

// holdings halves a batch until it has found the entities that fail it.
func (s *Session) holdings(ctx context.Context, user string, batch []*entity.Entity) ([]Holding, error) {
	refs := make([]wire.Ref, len(batch))
	for i, e := range batch {
		if refs[i] = wire.RefOf(e); e.Key == entity.RootKey {
			refs[i] = s.ServiceContent.RootFolder
		}
	}
	results, err := object.NewAuthorizationManager(s.Client.Client).FetchUserPrivilegeOnEntities(ctx, refs, user)
	switch isAboutOne := fault.Is(err, new(types.ManagedObjectNotFound)) || fault.Is(err, new(types.NoPermission)); {
	case isAboutOne && len(batch) > 1:
		front, err := s.holdings(ctx, user, batch[:len(batch)/2])
		if err != nil {
			return nil, err
		}
		back, err := s.holdings(ctx, user, batch[len(batch)/2:])
		return append(front, back...), err
	case isAboutOne && batch[0].Key != entity.RootKey:
		return []Holding{{Entity: batch[0], Refusal: err}}, nil
	case err != nil:
		return nil, err
	}
	held := map[string][]string{}
	for _, result := range results {
		held[result.Entity.Value] = result.Privileges
	}
	found := make([]Holding, len(batch))
	for i, e := range batch {
		found[i] = Holding{Entity: e, Privileges: held[refs[i].Value]}
	}
	return found, nil
}
