package server

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"sync"
)

// maxTraced is how much of one message a trace shows.
const maxTraced = 4 << 20

// traced writes every SOAP and VI/JSON request and response to out, without their secrets.
func traced(next http.Handler, out io.Writer) http.Handler {
	var mu sync.Mutex
	show := func(label string, text []byte) {
		if text != nil {
			mu.Lock()
			defer mu.Unlock()
			_, _ = fmt.Fprintf(out, "%s: %s\n", label, text) // a full disk must not fail the call
		}
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		censor := withoutSecrets
		if isVIJSON(r) {
			censor = func(body []byte) []byte { return jsonWithoutSecrets(r, body) }
		} else if r.Method != http.MethodPost {
			next.ServeHTTP(w, r)
			return
		}
		body, reply := &tracedBody{ReadCloser: r.Body}, &tracedReply{ResponseWriter: w}
		body.ended = sync.OnceFunc(func() { show("Request", censor(body.seen)) })
		r = r.WithContext(r.Context()) // net/http goes by the type of its own request's body
		r.Body = body
		next.ServeHTTP(reply, r)
		body.ended()
		show("Response", censor(reply.seen))
	})
}

// An excerpt is the start of a message.
type excerpt []byte

func (e *excerpt) add(p []byte) { *e = append(*e, p[:min(len(p), maxTraced-len(*e))]...) }

type tracedBody struct {
	io.ReadCloser
	seen  excerpt
	ended func()
}

func (b *tracedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if b.seen.add(p[:n]); err != nil {
		b.ended() // now, since the reply to a long poll may take hours
	}
	return n, err
}

type tracedReply struct {
	http.ResponseWriter
	seen excerpt
}

func (r *tracedReply) Write(p []byte) (int, error) {
	r.seen.add(p)
	return r.ResponseWriter.Write(p)
}

// Unwrap is for http.ResponseController.
func (r *tracedReply) Unwrap() http.ResponseWriter { return r.ResponseWriter }

// secretName matches the elements, and the keys of settings, that can hold what proves an identity.
// A SOAP header has cookies and signed tokens.
var secretName = regexp.MustCompile(`(?i)^header$|passw|passphrase|pwd|secret|cookie|ticket|token|credential|private_?key|keydata|userdata`)

// A setting is a data object with a member that names it, and one that holds it.
var (
	namesSetting = regexp.MustCompile(`(?i)^(key|id|name)$`).MatchString
	holdsSetting = regexp.MustCompile(`(?i)^(value|val|defaultValue)$`).MatchString
)

// withoutSecrets returns a SOAP message with *** for the content of its secret
// elements, or nil for any other text. It leaves out whatever it cannot parse.
func withoutSecrets(message []byte) []byte {
	var (
		shown       []byte
		element     string // the last one that was opened
		secretValue bool   // the last key names a secret
	)
	decoder := xml.NewDecoder(bytes.NewReader(message))
	for {
		from := decoder.InputOffset()
		token, err := decoder.Token()
		if err != nil {
			return endOfTrace(shown, element != "", err)
		}
		raw := message[from:decoder.InputOffset()]
		switch t := token.(type) {
		case xml.Comment:
			continue
		case xml.CharData:
			if namesSetting(element) && secretName.Match(t) {
				secretValue = true
			}
		case xml.StartElement:
			if element == "" && t.Name.Local != "Envelope" {
				return nil
			}
			element = t.Name.Local
			if secretName.MatchString(element) || holdsSetting(element) && secretValue {
				opened := decoder.InputOffset()
				if err := decoder.Skip(); err != nil {
					return endOfTrace(shown, true, err)
				}
				if rest := message[opened:decoder.InputOffset()]; len(rest) > 0 {
					raw = fmt.Appendf(nil, "%s***%s", raw, rest[bytes.LastIndexByte(rest, '<'):])
				}
			}
			secretValue = secretValue && element != "key" && element != "value" && element != "val"
		}
		shown = append(shown, raw...)
	}
}

func endOfTrace(shown []byte, isSOAP bool, cause error) []byte {
	switch {
	case !isSOAP:
		return nil
	case cause != io.EOF: //nolint:errorlint // the decoder returns it bare
		return append(shown, " [the rest is too long or malformed]"...)
	}
	return shown
}
