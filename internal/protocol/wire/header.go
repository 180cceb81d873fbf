package wire

import (
	"bytes"
	"strings"

	"github.com/vmware/govmomi/vim25/xml"
)

// OperationID returns the operationID in an envelope's header, by which a client labels its calls, or "".
func OperationID(envelope []byte) string {
	decoder := xml.NewDecoder(bytes.NewReader(envelope))
	for inside := false; ; {
		token, err := decoder.RawToken()
		if text, ok := token.(xml.CharData); ok && inside {
			return strings.TrimSpace(string(text))
		}
		start, _ := token.(xml.StartElement)
		if inside = start.Name.Local == "operationID"; err != nil || start.Name.Local == "Body" {
			return ""
		}
	}
}
