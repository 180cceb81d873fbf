package guard

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	content "github.com/vmware/govmomi/vapi/library"
	"github.com/vmware/govmomi/vapi/rest"

	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

func isUpload(name string) func(*content.UpdateFile) bool {
	return func(file *content.UpdateFile) bool { return file.Name == name }
}

func (g *Guard) serveUpdateFiles(c *restCall) error {
	if c.verb() == "probe" {
		return g.probe(c)
	}
	return g.updates.with(c, cmp.Or(c.id(), c.request.URL.Query().Get("update_session_id")), func(s *librarySession) error {
		switch c.verb() {
		case http.MethodGet:
			return answer(c, s.uploads)
		case "get":
			if i := slices.IndexFunc(s.uploads, isUpload(c.body.FileName)); i >= 0 {
				return answer(c, s.uploads[i])
			}
			return vapi.NotFound("file in the session")
		}
		if err := s.checkActive(); err != nil {
			if c.verb() == "remove" { // status 500, as from the simulator
				return errors.New(err.Error())
			}
			return err
		}
		switch c.verb() {
		case "add":
			return g.addFile(c, s)
		case "remove":
			s.uploads = slices.DeleteFunc(s.uploads, isUpload(c.body.FileName))
			return nil
		case "validate":
			return answer(c, content.UpdateFileValidation{}) // like the simulator, it does not read the files
		}
		return vapi.NotFound("operation")
	})
}

func (g *Guard) addFile(c *restCall, s *librarySession) error {
	const longestChecksum = 256
	spec := c.body.File
	if err := checkFileName(spec.Name); err != nil {
		return err
	}
	file := &content.UpdateFile{Name: spec.Name, SourceType: spec.SourceType, Size: spec.Size, Checksum: spec.Checksum}
	switch {
	case len(s.uploads) >= filesPerSession:
		return badRequest("unable_to_allocate_resource", "A session can have %d files.", filesPerSession)
	case spec.Checksum != nil && len(spec.Checksum.Algorithm)+len(spec.Checksum.Checksum) > longestChecksum:
		return vapi.InvalidArgument("The checksum is too long.")
	case spec.SourceType == "PUSH":
		file.Status, file.UploadEndpoint = "WAITING_FOR_TRANSFER", g.transferEndpoint(s, spec.Name)
	case spec.SourceType == "PULL" && spec.SourceEndpoint != nil:
		file.Status, file.SourceEndpoint = "TRANSFERRING", &content.TransferEndpoint{URI: spec.SourceEndpoint.URI}
		if err := g.startPull(s, file); err != nil {
			return err
		}
	default:
		return vapi.InvalidArgument("The source_type must be PUSH, or PULL with a source_endpoint.")
	}
	s.uploads = append(slices.DeleteFunc(s.uploads, isUpload(file.Name)), file)
	return answer(c, file)
}

func (g *Guard) upload(c *restCall, session, name string) error {
	var item string
	var file *content.UpdateFile
	err := g.updates.with(c, session, func(s *librarySession) error {
		i := slices.IndexFunc(s.uploads, isUpload(name))
		if i < 0 || s.uploads[i].UploadEndpoint == nil {
			return vapi.NotFound("file in the session")
		}
		item, file = s.LibraryItemID, s.uploads[i]
		return s.checkActive()
	})
	if err != nil {
		return err
	}
	size, err := g.storeFile(item, name, c.request.Body)
	g.updates.Lock()
	defer g.updates.Unlock()
	noteTransfer(file, size, err)
	return err
}

func noteTransfer(file *content.UpdateFile, size int64, err error) {
	if err != nil {
		file.Status, file.ErrorMessage = failed, &rest.LocalizableMessage{DefaultMessage: err.Error()}
		return
	}
	file.Status, file.ErrorMessage, file.Size, file.BytesTransferred = "READY", nil, size, size
}
