package soap

import (
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file has VI/JSON: SOAP's calls, with the receiver and the method in the address.

var viJSON = &dialect{
	name: "JSON", contentType: []string{"application/json"}, decodingCost: wire.JSONDecodingCost, fault: wire.Spill.JSONFault,
	response: func(c *call, s wire.Spill, dst []byte, response types.AnyType) []byte {
		return s.JSONResponse(dst, c.version, response)
	},
}

func (s *Server) registerVIJSON(mux *http.ServeMux) {
	const address = "/sdk/vim25/{release}/{type}/{rest...}" // govmomi does not escape a slash in an id
	for pattern, serve := range map[string]http.HandlerFunc{
		"GET " + address: s.serveVIJSON, "POST " + address: s.serveVIJSON, "POST /api/vcenter/system": s.serveHello,
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if s.engine.State().APIVersion() == authz.VSphere7 {
				vapi.Error(w, r, http.StatusNotFound, "not_found", "VI/JSON needs API version 8.0 or later.")
				return
			}
			serve(w, r)
		})
	}
}

func (s *Server) serveVIJSON(w http.ResponseWriter, r *http.Request) {
	rest := r.PathValue("rest")
	slash := strings.LastIndexByte(rest, '/')
	if slash <= 0 || slash == len(rest)-1 {
		vapi.Error(w, r, http.StatusNotFound, "not_found", "An address is /sdk/vim25/{release}/{type}/{id}/{method or property}.")
		return
	}
	this, member := wire.Ref{Type: r.PathValue("type"), Value: rest[:slash]}, rest[slash+1:]
	if s.sendInjectedStatus(w) {
		return
	}
	c, body := s.newCall(w, r, wire.ClientVersion("urn:vim25/"+r.PathValue("release")))
	defer c.lease.Release()
	c.origin.sessionToken = cmp.Or(r.Header.Get(vapi.SessionHeader), c.origin.sessionToken)
	c.origin.authorization = r.Header.Get("Authorization")

	var response types.AnyType
	err := c.readRequest(viJSON, body, func(arguments []byte) (wire.Request, error) {
		if r.Method == http.MethodPost {
			return wire.DecodeJSON(this, member, arguments)
		}
		return wire.Request{Method: "Fetch", This: this, Body: &wire.Fetch{This: this, Prop: member}}, nil
	})
	if err == nil {
		response, err = c.dispatch()
	}
	if c.started != nil {
		w.Header().Set(vapi.SessionHeader, c.started.Token)
	}
	// govmomi saves only cookies with a session, and has nothing else for files and other services.
	c.setSessionCookie(w, r)
	w.Header().Set("Cache-Control", "no-store")
	c.writeReply(viJSON, w, response, err)
}

// viJSONReleases are those that the API's reference lists.
var viJSONReleases = strings.Fields(`7.0.0.0 7.0.0.1 7.0.0.2 7.0.1.0 7.0.1.1 7.0.2.0 7.0.2.1 7.0.3.0 7.0.3.1 7.0.3.2
	8.0.0.0 8.0.0.1 8.0.0.2 8.0.1.0 8.0.2.0 8.0.3.0 8.0.3.1 9.0.0.0 9.1.0.0 9.1.1.0`)

// serveHello picks the first of a client's releases that the server has. It needs no session.
func (s *Server) serveHello(w http.ResponseWriter, r *http.Request) {
	const maxOfferBytes = 64 << 10
	if r.URL.Query().Get("action") != "hello" {
		vapi.Error(w, r, http.StatusNotFound, "not_found", "The only action here is hello.")
		return
	}
	var offer struct {
		Releases []string `json:"api_releases"`
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxOfferBytes))
	if err == nil {
		err = json.Unmarshal(body, &offer)
	}
	if err != nil || offer.Releases == nil {
		text := "The body must be an object whose api_releases is a list of strings"
		if err != nil {
			text += ": " + err.Error()
		}
		vapi.Error(w, r, http.StatusBadRequest, "invalid_argument", text+".")
		return
	}
	newest, shared := wire.Newest(s.engine.State().APIVersion()), ""
	for _, release := range offer.Releases {
		if version, _ := wire.ParseVersion(release); version <= newest && slices.Contains(viJSONReleases, release) {
			shared = release
			break
		}
	}
	vapi.Reply(w, r, http.StatusOK, map[string]string{"api_release": shared})
}
