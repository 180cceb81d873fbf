package guard

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"

	pbm "github.com/vmware/govmomi/pbm/types"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// No reply names an entity to a caller who cannot see it.

// denial words an error from Require, with ids for the names that the caller may not learn.
func denial(caller backend.Caller, err error) string {
	denied, ok := errors.AsType[*authz.DeniedError](err)
	if !ok {
		return err.Error()
	}
	missing := slices.Clone(denied.Missing)
	for i, need := range missing {
		if need.Entity != nil && !authz.IsGlobal(need.Entity) && !caller.Can(need.Entity, authz.SystemView) {
			missing[i].Entity = &entity.Entity{Name: need.Entity.ID}
		}
	}
	return (&authz.DeniedError{Missing: missing}).Error()
}

func (c *restCall) filterReply() {
	if body := c.reply.Body.Bytes(); c.reply.Code != http.StatusOK || c.action == "deploy" || bytes.Contains(body, []byte("/contentlib-")) {
		c.reply.Body = bytes.NewBuffer(hideDatastores(c, body))
	}
}

// hideDatastores replaces the folders of hidden datastores, which are named after them and
// their datacenters, and their names in datastore paths.
func hideDatastores(caller backend.Caller, text []byte) []byte {
	if !bytes.ContainsAny(text, "/[") {
		return text
	}
	for e := range treeOf(caller).All() {
		if e.Kind != entity.Datastore || caller.Can(e, authz.SystemView) {
			continue
		}
		if summary, ok := caller.Property(wire.RefOf(e), "summary").(types.DatastoreSummary); ok && summary.Url != "" {
			text = replaceText(text, summary.Url+"/", "ds:///vmfs/volumes/"+e.ID+"/")
			text = replaceText(text, "["+summary.Name+"]", "["+e.ID+"]")
		}
	}
	return text
}

// replaceText replaces in plain text and in JSON.
func replaceText(text []byte, old, replacement string) []byte {
	quoted, _ := json.Marshal(old) // a string always can be
	text = bytes.ReplaceAll(text, quoted[1:len(quoted)-1], []byte(replacement))
	return bytes.ReplaceAll(text, []byte(old), []byte(replacement))
}

// filterPlacement leaves hidden datastores out of PBM's answers, in which the simulator lists them all.
func filterPlacement(caller backend.Caller, method string, reply *httptest.ResponseRecorder) {
	if reply.Code != http.StatusOK || method != "PbmCheckRequirements" && method != "PbmCheckCompatibility" {
		return
	}
	var all struct {
		Body struct {
			Response struct {
				Hubs []pbm.PbmPlacementHub `xml:"returnval>hub"`
			} `xml:",any"`
		}
	}
	_ = xml.Unmarshal(reply.Body.Bytes(), &all)  // what cannot be read is left out
	var visible pbm.PbmCheckRequirementsResponse // both methods answer alike
	for _, hub := range all.Body.Response.Hubs {
		if e := treeOf(caller).ByID(hub.HubId); e != nil && caller.Can(e, authz.SystemView) {
			visible.Returnval = append(visible.Returnval, pbm.PbmPlacementCompatibilityResult{Hub: hub})
		}
	}
	reply.Body = bytes.NewBuffer(wire.AppendResponse(nil, wire.Latest, "urn:pbm", method, &visible))
}
