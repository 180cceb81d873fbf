package guard

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// serveDatastore guards /folder, where files are uploaded and downloaded.
func (g *Guard) serveDatastore(w http.ResponseWriter, r *http.Request) {
	caller, byTicket := g.transferCaller(w, r, r.Method+" /folder")
	if caller == nil {
		return
	}
	tree, query := treeOf(caller), r.URL.Query()
	datacenter := only(caller, tree.Root(), entity.Datacenter, query.Get("dcPath"))
	datastore := only(caller, datacenter, entity.Datastore, query.Get("dsName"))
	if datastore == nil {
		http.Error(w, "dcPath and dsName do not name one datastore", http.StatusNotFound)
		return
	}
	const fileManagement = "Datastore.FileManagement"
	privilege := fileManagement
	if r.Method == http.MethodGet && r.URL.Path == "/folder/" { // on any other path, a last slash would still fetch a file
		privilege = "Datastore.Browse"
	}
	wanted := []authz.Need{need(datastore, privilege)}
	if toHost := byTicket && !query.Has("dcPath"); !toHost { // a host knows no datacenter
		wanted = append(wanted, need(datacenter, fileManagement))
	}
	if err := caller.Require(wanted...); err != nil {
		unauthorized(w, denial(caller, err))
		return
	}
	if strings.Contains(r.URL.Path, "..") {
		http.Error(w, "a path may not contain '..'", http.StatusBadRequest)
		return
	}
	// References leave the simulator no other datastore to find.
	r.URL.RawQuery = url.Values{"dcPath": {wire.RefOf(datacenter).String()}, "dsName": {wire.RefOf(datastore).String()}}.Encode()
	allowSlowTransfer(w)
	// The simulator is held while it finds the file, for which it reads the inventory and writes to the datastore.
	release := sync.OnceFunc(g.upstream.Hold())
	defer release()
	g.upstream.MaterializeFiles(wire.RefOf(datastore), strings.TrimPrefix(r.URL.Path, "/folder"))
	g.forward(releasingWriter{w, release}, withBody(r, releasingBody{r.Body, release}))
}

// releasingBody and releasingWriter call release before they can wait for the client.
type releasingBody struct {
	io.ReadCloser
	release func()
}

func (b releasingBody) Read(data []byte) (int, error) {
	b.release()
	return b.ReadCloser.Read(data)
}

type releasingWriter struct {
	http.ResponseWriter
	release func()
}

func (w releasingWriter) WriteHeader(status int) {
	w.release()
	w.ResponseWriter.WriteHeader(status)
}

func (w releasingWriter) Write(data []byte) (int, error) {
	w.release()
	return w.ResponseWriter.Write(data)
}

// only returns the one visible entity of a kind under top that has this name or
// path, or with no name the one that there is. Otherwise it returns nil.
func only(caller backend.Caller, top *entity.Entity, kind entity.Kind, name string) (found *entity.Entity) {
	if top == nil {
		return nil
	}
	tree := treeOf(caller)
	for e := range tree.Subtree(top) {
		if e.Kind != kind || !caller.Can(e, authz.SystemView) {
			continue
		}
		if name != "" && tree.Find(name) == e {
			return e
		}
		if name == "" || e.Name == entity.EscapeName(name) {
			if found != nil {
				return nil
			}
			found = e
		}
	}
	return found
}

// serveGuestFile guards the transfers of container-backed VMs. The address names
// any container on the machine, and not a VM, so no audit waives the check.
func (g *Guard) serveGuestFile(w http.ResponseWriter, r *http.Request) {
	caller, _ := g.transferCaller(w, r, r.Method+" /guestFile")
	if caller == nil {
		return
	}
	if caller.Require(needAdmin(caller)) != nil || !caller.Subject().IsAdministrator() {
		http.Error(w, "a container's files need the Admin role on the root folder", http.StatusForbidden)
		return
	}
	if err := g.upstream.CheckHostAccess("A transfer of a container's file"); err != nil {
		http.Error(w, err.Error(), http.StatusForbidden)
		return
	}
	if id := r.URL.Query().Get("id"); id == "" || id[0] == '-' { // docker would take it for a flag
		http.Error(w, "id must name a container", http.StatusBadRequest)
		return
	}
	g.transfer(w, r)
}

// transferCaller accepts a SOAP session, a password, a token or a service ticket. Without any, it answers 401.
func (g *Guard) transferCaller(w http.ResponseWriter, r *http.Request, action string) (caller backend.Caller, byTicket bool) {
	methods := backend.AuthMethods{SOAPCookie: soapCookie(r)}
	if user, password, ok := r.BasicAuth(); ok {
		methods.Credentials = &backend.Credentials{User: user, Password: password}
	}
	if token, ok := strings.CutPrefix(r.Header.Get("Authorization"), bearer); ok {
		methods.Account = g.tokens.holder(token)
	}
	if caller = g.authenticator.Caller(r, methods, action); caller != nil {
		return caller, false
	}
	if caller = g.authenticator.RedeemTicket(r, cookieValue(r, "vmware_cgi_ticket"), action); caller == nil {
		unauthorized(w, "log in first")
	}
	return caller, true
}

// unauthorized is vCenter's answer both to a stranger and to a user who lacks a privilege.
func unauthorized(w http.ResponseWriter, reason string) {
	w.Header().Set("WWW-Authenticate", `Basic realm="vauthz"`)
	http.Error(w, reason, http.StatusUnauthorized)
}

// transferTimeout is time enough for a disk image.
const transferTimeout = time.Hour

func (g *Guard) transfer(w http.ResponseWriter, r *http.Request) {
	allowSlowTransfer(w)
	g.forward(w, r)
}

func allowSlowTransfer(w http.ResponseWriter) {
	controller, deadline := http.NewResponseController(w), time.Now().Add(transferTimeout)
	_ = errors.Join(controller.SetReadDeadline(deadline), controller.SetWriteDeadline(deadline)) // without deadlines there are none to move
}
