package guard

import (
	"errors"
	"io"
	"io/fs"
	"net/http"
	"path"
	"runtime"
	"sync"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"
)

// serveLease guards /nfc. A lease's address is a secret that only its holder can read.
func (g *Guard) serveLease(w http.ResponseWriter, r *http.Request) {
	id := path.Base(path.Dir(r.URL.Path))
	if owner, send := g.upstream.Export(id); send != nil {
		g.serveExport(w, r, owner, send)
		return
	}
	if _, ours := g.leases.ids.Load(id); !ours || path.Clean(r.URL.Path) != r.URL.Path {
		http.NotFound(w, r)
		return
	}
	switch r.Method {
	case http.MethodGet:
		g.transfer(w, r)
	case http.MethodPut, http.MethodPost:
		body := &holdAtClose{Reader: r.Body, hold: g.upstream.Hold, release: func() {}}
		defer func() { body.release() }()
		g.transfer(w, withBody(r, body))
	default:
		http.Error(w, "a lease's files take GET, PUT and POST", http.StatusMethodNotAllowed)
	}
}

// serveExport sends a file of an exported VM, and only to the user who has the lease.
func (g *Guard) serveExport(w http.ResponseWriter, r *http.Request, owner string, send func(io.Writer, string) error) {
	switch caller, _ := g.transferCaller(w, r, r.Method+" /nfc"); {
	case caller == nil:
	case caller.Subject().Account().Principal.Name != owner:
		unauthorized(w, "the lease is another user's")
	case r.Method != http.MethodGet:
		w.Header().Set("Allow", http.MethodGet)
		http.Error(w, "an export's files take GET", http.StatusMethodNotAllowed)
	default:
		allowSlowTransfer(w)
		w.Header().Set("Content-Type", "application/octet-stream")
		if err := send(w, path.Base(r.URL.Path)); errors.Is(err, fs.ErrNotExist) {
			http.NotFound(w, r)
		} else if err != nil {
			panic(http.ErrAbortHandler) // so that the client does not take a part for the whole
		}
	}
}

// holdAtClose is the body of an upload. Having closed it, the simulator notes its checksum
// in a map that has no lock.
type holdAtClose struct {
	io.Reader
	hold    func() (release func())
	release func()
}

func (b *holdAtClose) Close() error {
	b.release = b.hold()
	return nil
}

// ownLeases watches a registry for its leases. The simulator has one table of them for the whole process.
type ownLeases struct{ ids sync.Map }

func (*ownLeases) Reference() types.ManagedObjectReference {
	return types.ManagedObjectReference{Type: "LeaseWatcher", Value: "vauthz"}
}

func (*ownLeases) PutObject(*simulator.Context, mo.Reference)                    {}
func (*ownLeases) RemoveObject(*simulator.Context, types.ManagedObjectReference) {}

// UpdateObject hears of a lease when it becomes ready. Nothing announces its end.
func (l *ownLeases) UpdateObject(_ *simulator.Context, object mo.Reference, _ []types.PropertyChange) {
	if lease, ok := object.(*mo.HttpNfcLease); ok {
		if _, known := l.ids.LoadOrStore(lease.Self.Value, true); !known {
			runtime.AddCleanup(lease, func(id string) { l.ids.Delete(id) }, lease.Self.Value)
		}
	}
}
