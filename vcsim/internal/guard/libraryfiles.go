package guard

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path"
	"strings"

	content "github.com/vmware/govmomi/vapi/library"

	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// filesPerItem bounds the list in which the simulator notes every upload, even of a name that it has.
const filesPerItem = 1024

// checkFileName accepts only the name of a file in its item's own folder.
func checkFileName(name string) error {
	const longest = 255
	if name == "" || name == "." || len(name) > longest || strings.Contains(name, "..") || strings.ContainsAny(name, "/\\\x00") {
		return vapi.InvalidArgument("%.255q is not a file name: it must have 1 to 255 bytes, no slash and no '..'.", name)
	}
	return nil
}

// A spool is a temporary file between a slow peer and the simulator.
type spool struct{ *os.File }

func newSpool() (spool, error) {
	file, err := os.CreateTemp("", "vauthz-transfer-")
	if err == nil {
		_ = os.Remove(file.Name()) // where an open file can be removed, not even a crash leaves it behind
	}
	return spool{file}, err
}

func (s spool) discard() { _, _ = s.Close(), os.Remove(s.Name()) }

// storeFile reads a source to its end, and only then makes it a file of a library item.
func (g *Guard) storeFile(item, name string, source io.Reader) (size int64, err error) {
	file, err := newSpool()
	if err != nil {
		return 0, err
	}
	defer file.discard()
	if size, err = io.Copy(file, source); err != nil {
		return 0, err
	}
	if strings.EqualFold(path.Ext(name), ".ova") {
		if err := checkArchive(io.NewSectionReader(file, 0, size)); err != nil {
			return 0, err
		}
	}
	return size, g.withREST(func(s *restService) error {
		if found, err := s.item(item); err == nil && len(found.Files) >= filesPerItem {
			return badRequest("unable_to_allocate_resource", "An item takes %d uploads.", filesPerItem)
		}
		return s.inSession(updateSessions, item, func(session string) error {
			added, err := ask[content.UpdateFile](s, http.MethodPost, withID(updateFiles, session)+"?~action=add", `{"file_spec":{"source_type":"PUSH"}}`)
			if err != nil {
				return err
			}
			target := fileData + path.Base(added.UploadEndpoint.URI) + "/" + url.PathEscape(name)
			return failureOf(s.record(httptest.NewRequest(http.MethodPut, target, io.NewSectionReader(file, 0, size))))
		})
	})
}

// checkArchive refuses an OVA with sparse members, which unpack to any size.
// The simulator itself leaves out members whose names are paths.
func checkArchive(archive *io.SectionReader) error {
	members, room := tar.NewReader(archive), archive.Size()
	for range filesPerItem + 1 {
		member, err := members.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return vapi.InvalidArgument("The OVA is not a tar archive: %v.", err)
		case member.Size > room:
			return vapi.InvalidArgument("The OVA's members are larger than the OVA.")
		}
		room -= max(member.Size, 0)
	}
	return vapi.InvalidArgument("An OVA can have %d members.", filesPerItem)
}

// loadFile returns a copy of a file of a library item.
func (g *Guard) loadFile(item, name string) (spool, error) {
	file, err := newSpool()
	if err != nil {
		return file, err
	}
	reply := &spooledReply{ResponseRecorder: httptest.NewRecorder(), file: file}
	err = g.withREST(func(s *restService) error {
		return s.inSession(downloadSessions, item, func(session string) error {
			s.serve(reply, httptest.NewRequest(http.MethodGet, fileData+session+"/"+url.PathEscape(name), nil))
			if reply.Code != http.StatusOK {
				return vapi.NotFound(fmt.Sprintf("file as %q", name))
			}
			return reply.err
		})
	})
	if err != nil {
		file.discard()
	}
	return file, err
}

type spooledReply struct {
	*httptest.ResponseRecorder
	file spool
	err  error
}

func (r *spooledReply) Write(data []byte) (n int, err error) {
	n, r.err = r.file.Write(data)
	return n, r.err
}
