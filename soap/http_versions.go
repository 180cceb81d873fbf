package soap

import (
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// publicVersions are the releases of the API, newest first. Clients look for an exact match with one that they know.
var publicVersions = strings.Fields(`9.0.0.0 8.0.3.0 8.0.2.0 8.0.1.0 8.0.0.2 8.0.0.1 8.0.0.0 7.0.3.2 7.0.3.1 7.0.3.0 7.0.2.1 7.0.2.0
	7.0.1.1 7.0.1.0 7.0.0.2 7.0.0.0 6.9.1 6.8.7 6.7.3 6.7.2 6.7.1 6.7 6.5 6.0 5.5 5.1 5.0 4.1 4.0`)

func (s *Server) serveVersions(w http.ResponseWriter, _ *http.Request) {
	current := wire.AboutVersion(wire.About, s.engine.State().APIVersion()).ApiVersion
	prior := publicVersions[slices.Index(publicVersions, current)+1:]
	w.Header()["Content-Type"] = xmlContentType
	_, _ = io.WriteString(w, `<?xml version="1.0" encoding="UTF-8" ?>
<namespaces version="1.0">
 <namespace>
  <name>urn:vim25</name>
  <version>`+current+`</version>
  <priorVersions>
   <version>`+strings.Join(prior, "</version>\n   <version>")+`</version>
  </priorVersions>
 </namespace>
</namespaces>
`)
}
