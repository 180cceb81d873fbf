package guard

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	content "github.com/vmware/govmomi/vapi/library"

	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

func isDownload(name string) func(content.DownloadFile) bool {
	return func(file content.DownloadFile) bool { return file.Name == name }
}

func (g *Guard) serveDownloadFiles(c *restCall) error {
	return g.downloads.with(c, cmp.Or(c.id(), c.request.URL.Query().Get("download_session_id")), func(s *librarySession) error {
		if c.verb() == http.MethodGet {
			return answer(c, s.downloads)
		}
		i := slices.IndexFunc(s.downloads, isDownload(c.body.FileName))
		if c.verb() == "prepare" && c.text("endpoint_type") == "DIRECT" {
			if err := s.checkDirect(c); err != nil {
				return err
			}
		}
		switch {
		case i < 0:
			return vapi.NotFound("file in the item")
		case c.verb() == "prepare":
			s.downloads[i].Status, s.downloads[i].DownloadEndpoint = "PREPARED", g.transferEndpoint(s, c.body.FileName)
		}
		return answer(c, s.downloads[i])
	})
}

// checkDirect goes by what the owner held when the session was created.
func (s *librarySession) checkDirect(c *restCall) error {
	item := anItem.object(s.LibraryItemID)
	if s.readsStorage && !c.Can(item, readStorage) {
		return nil
	}
	if err := c.Require(need(item, readStorage)); err != nil {
		return c.refused(err)
	}
	if !s.readsStorage {
		return forbidden("missing " + readStorage + " when the session was created")
	}
	return nil
}

func (g *Guard) download(w http.ResponseWriter, c *restCall, session, name string) error {
	var item string
	err := g.downloads.with(c, session, func(s *librarySession) error {
		item = s.LibraryItemID
		return s.checkActive()
	})
	if err != nil {
		return err
	}
	file, err := g.loadFile(item, name)
	if err != nil {
		return err
	}
	defer file.discard()
	http.ServeContent(w, c.request, "", time.Time{}, file)
	return nil
}
