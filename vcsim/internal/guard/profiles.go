package guard

import (
	"strconv"
	"strings"

	pbm "github.com/vmware/govmomi/pbm/types"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// associatedProfiles answers the questions about the policies of VMs and disks, to
// which the simulator always says "none". It returns nil for any other request.
func (g *Guard) associatedProfiles(caller backend.Caller, envelope []byte) types.AnyType {
	request, err := wire.DecodeBeside("pbm", envelope)
	if err != nil {
		return nil
	}
	switch req := request.Body.(type) {
	case *pbm.PbmQueryAssociatedProfile:
		return &pbm.PbmQueryAssociatedProfileResponse{Returnval: g.profilesOf(caller, req.Entity)}
	case *pbm.PbmQueryAssociatedProfiles:
		response := new(pbm.PbmQueryAssociatedProfilesResponse)
		for _, object := range req.Entities {
			if ids := g.profilesOf(caller, object); ids != nil {
				response.Returnval = append(response.Returnval, pbm.PbmQueryProfileResult{Object: object, ProfileId: ids})
			}
		}
		return response
	}
	return nil
}

// profilesOf takes a key such as "vm-7", or "vm-7:2000" for a disk. A VM that the caller cannot read has none.
func (g *Guard) profilesOf(caller backend.Caller, object pbm.PbmServerObjectRef) []pbm.PbmProfileId {
	id, diskKey, isDisk := strings.Cut(object.Key, ":")
	disk, err := strconv.ParseInt(diskKey, 10, 32)
	if vm := treeOf(caller).ByID(id); vm == nil || isDisk && err != nil || !caller.Can(vm, authz.SystemRead) {
		return nil
	}
	if policy := g.upstream.StoragePolicy(id, int32(disk)); policy != "" {
		return []pbm.PbmProfileId{{UniqueId: policy}}
	}
	return nil
}
