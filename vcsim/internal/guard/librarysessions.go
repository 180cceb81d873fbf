package guard

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"
	content "github.com/vmware/govmomi/vapi/library"
	"github.com/vmware/govmomi/vapi/rest"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// Update and download sessions are the guard's own. The simulator's have no owner
// and no end, and hold up every other REST call for as long as a transfer takes.

const (
	updateSessions   = itemPath + "/update-session"
	updateFiles      = itemPath + "/updatesession/file"
	downloadSessions = itemPath + "/download-session"
	downloadFiles    = itemPath + "/downloadsession/file"
	fileData         = "/rest/com/vmware/cis/data/"

	sessionLifetime = time.Hour
	sessionsPerUser = 256 // of each kind
	filesPerSession = 256

	active = "ACTIVE"
	failed = "ERROR"
)

type librarySession struct {
	content.Session
	owner authz.AccountKey
	// readsStorage is whether the owner could at the start, which a direct download takes.
	readsStorage bool

	uploads   []*content.UpdateFile
	downloads []content.DownloadFile

	pulls     int  // that are under way
	completed bool // by the client: it is done when its pulls are
	pulling   context.Context
	stopPulls context.CancelFunc
}

// settle ends a session that is complete and has nothing left to pull.
func (s *librarySession) settle() {
	if s.completed && s.pulls == 0 {
		s.end("DONE", "")
	}
}

func (s *librarySession) end(state, reason string) {
	if s.State != active {
		return
	}
	s.stopPulls()
	if s.State = state; state == failed {
		s.ErrorMessage = &rest.LocalizableMessage{DefaultMessage: reason}
	}
}

func (s *librarySession) checkActive() error {
	if s.State != active {
		return badRequest("not_allowed_in_current_state", "The session's state is %s.", s.State)
	}
	return nil
}

// A sessionTable has the sessions of one kind. Its lock guards them and their files,
// and is never held during a transfer or a call to the simulator.
type sessionTable struct {
	sync.Mutex
	now      func() time.Time
	sessions []*librarySession // oldest first
}

func (t *sessionTable) drop(matches func(*librarySession) bool) {
	t.sessions = slices.DeleteFunc(t.sessions, func(s *librarySession) bool {
		if !matches(s) {
			return false
		}
		s.stopPulls()
		return true
	})
}

// visibleTo returns the caller's sessions, and for an administrator everyone's.
func (t *sessionTable) visibleTo(c *restCall) (visible []*librarySession) {
	now, user, seesAll := t.now(), c.Subject().Account().Key, c.Subject().IsAdministrator()
	t.drop(func(s *librarySession) bool { return now.After(*s.ExpirationTime) })
	for _, s := range t.sessions {
		if seesAll || s.owner == user {
			visible = append(visible, s)
		}
	}
	return visible
}

// with runs work on a session that the caller may use.
func (t *sessionTable) with(c *restCall, id string, work func(*librarySession) error) error {
	t.Lock()
	defer t.Unlock()
	for _, s := range t.visibleTo(c) {
		if s.ID == id {
			return work(s)
		}
	}
	return vapi.NotFound("session")
}

// open starts a session. At the user's limit, it takes the place of their oldest that has ended.
func (t *sessionTable) open(c *restCall, item storedItem) error {
	t.Lock()
	defer t.Unlock()
	user := c.Subject().Account().Key
	own := slices.DeleteFunc(t.visibleTo(c), func(s *librarySession) bool { return s.owner != user })
	if len(own) >= sessionsPerUser {
		ended := slices.IndexFunc(own, func(s *librarySession) bool { return s.State != active })
		if ended < 0 {
			return badRequest("unable_to_allocate_resource", "A user can have %d active sessions.", sessionsPerUser)
		}
		t.drop(func(s *librarySession) bool { return s == own[ended] })
	}
	s := &librarySession{owner: user, readsStorage: c.Can(anItem.object(item.ID), readStorage), Session: content.Session{
		ID: uuid.NewString(), LibraryItemID: item.ID, LibraryItemContentVersion: item.ContentVersion,
		State: active, ExpirationTime: new(t.now().Add(sessionLifetime)),
	}}
	s.pulling, s.stopPulls = context.WithCancel(context.Background())
	for _, file := range item.Files {
		if !slices.ContainsFunc(s.downloads, isDownload(file.Name)) {
			s.downloads = append(s.downloads, content.DownloadFile{Name: file.Name, Status: "UNPREPARED"})
		}
	}
	t.sessions = append(t.sessions, s)
	return answer(c, s.ID)
}

// sessionHandler returns what answers a path of the sessions or their files, or nil.
func (g *Guard) sessionHandler(path string) func(*restCall) error {
	switch resource, _, _ := strings.Cut(path, "/id:"); resource {
	case updateSessions:
		return func(c *restCall) error { return g.serveSessions(c, &g.updates) }
	case downloadSessions:
		return func(c *restCall) error { return g.serveSessions(c, &g.downloads) }
	case updateFiles:
		return g.serveUpdateFiles
	case downloadFiles:
		return g.serveDownloadFiles
	}
	// The simulator would take any other path below these for an item's.
	if strings.HasPrefix(path, itemPath+"/update") || strings.HasPrefix(path, itemPath+"/download") {
		return func(*restCall) error { return vapi.NotFound("operation") }
	}
	return nil
}

func (g *Guard) serveSessions(c *restCall, table *sessionTable) error {
	switch {
	case c.id() != "":
		return table.with(c, c.id(), func(s *librarySession) error { return table.change(c, s) })
	case c.verb() == http.MethodGet:
		table.Lock()
		defer table.Unlock()
		ids, item := []string{}, c.text("library_item_id")
		for _, s := range table.visibleTo(c) {
			if item == "" || item == s.LibraryItemID {
				ids = append(ids, s.ID)
			}
		}
		return answer(c, ids)
	case c.verb() == http.MethodPost:
		return g.withREST(func(s *restService) error {
			item, err := s.item(c.body.Create.Item)
			if err != nil {
				return err
			}
			return table.open(c, item)
		})
	}
	return vapi.NotFound("operation")
}

func (t *sessionTable) change(c *restCall, s *librarySession) error {
	switch c.verb() {
	case http.MethodGet:
		return answer(c, s.Session)
	case http.MethodDelete:
		t.drop(func(other *librarySession) bool { return other == s })
	case "keep-alive", http.MethodPatch: // which reports progress
		s.ExpirationTime = new(t.now().Add(sessionLifetime))
	case "cancel":
		s.end("CANCELED", "")
	case "fail":
		s.end(failed, "The client reported a failure.")
	case "complete":
		s.completed = true
		s.settle()
	default:
		return vapi.NotFound("operation")
	}
	return nil
}

// transferEndpoint is where a file of a session is put or got.
func (g *Guard) transferEndpoint(s *librarySession, name string) *content.TransferEndpoint {
	base := g.upstream.Service.Listen
	return &content.TransferEndpoint{URI: (&url.URL{Scheme: base.Scheme, Host: base.Host, Path: fileData + s.ID + "/" + name}).String()}
}

// serveFileData serves the addresses that transferEndpoint gives out.
func (g *Guard) serveFileData(w http.ResponseWriter, c *restCall) error {
	session, name, _ := strings.Cut(strings.TrimPrefix(c.request.URL.Path, fileData), "/")
	if err := checkFileName(name); err != nil {
		return err
	}
	allowSlowTransfer(w)
	switch c.method {
	case http.MethodGet:
		return g.download(w, c, session, name)
	case http.MethodPut:
		return g.upload(c, session, name)
	}
	return &vapi.Refusal{Status: http.StatusMethodNotAllowed, Kind: "unsupported", Text: "A file is sent with PUT, and fetched with GET."}
}
