package guard

import (
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"

	content "github.com/vmware/govmomi/vapi/library"
)

// ovfTraits are the parts of an OVF descriptor that take a privilege of their own to deploy.
type ovfTraits struct{ disk, extraConfig, serviceDependency bool }

// traitsOfItem reads the descriptor that the simulator would deploy. Without one, it deploys nothing.
func (s *restService) traitsOfItem(id string) (traits ovfTraits, err error) {
	item, err := s.item(id)
	i := slices.IndexFunc(item.Files, func(file content.File) bool { return strings.HasSuffix(file.Name, ".ovf") })
	if i < 0 {
		return traits, err
	}
	err = s.inSession(downloadSessions, id, func(session string) error {
		reply := s.record(httptest.NewRequest(http.MethodGet, fileData+session+"/"+url.PathEscape(item.Files[i].Name), nil))
		if reply.Code == http.StatusOK {
			traits = traitsOf(reply.Body)
		}
		return nil
	})
	return traits, err
}

// traitsOf takes a descriptor that it cannot read to have them all.
func traitsOf(descriptor io.Reader) (traits ovfTraits) {
	const diskDrive = "17" // among CIM's resource types
	decoder := xml.NewDecoder(descriptor)
	decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil } // the names are ASCII
	for {
		token, err := decoder.Token()
		if start, ok := token.(xml.StartElement); ok {
			switch name := start.Name.Local; {
			case name == "Disk":
				traits.disk = true
			case name == "ResourceType":
				var kind string
				err = decoder.DecodeElement(&kind, &start)
				traits.disk = traits.disk || strings.TrimLeft(strings.TrimSpace(kind), "+0") == diskDrive
			case name == "ExtraConfig":
				traits.extraConfig = true
			case strings.HasPrefix(name, "vServiceDependency"):
				traits.serviceDependency = true
			}
		}
		if errors.Is(err, io.EOF) {
			return traits
		} else if err != nil {
			return ovfTraits{true, true, true}
		}
	}
}
