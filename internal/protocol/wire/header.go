package wire

import "bytes"

// OperationID returns the operationID in an envelope's header, by which a client labels its calls, or "".
func OperationID(envelope []byte) string {
	d := newDecoder(envelope, nil)
	for {
		switch token, err := d.next(); {
		case err != nil || token == endOfInput || token == startTag && string(d.local) == "Body":
			return ""
		case token == startTag && string(d.local) == "operationID":
			if id, _ := d.content(); len(id) > 0 {
				return string(bytes.TrimSpace(id))
			}
		}
	}
}
