package server

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"path"
	"strings"
)

func isVIJSON(r *http.Request) bool { return strings.HasPrefix(r.URL.Path, "/sdk/vim25/") }

// jsonWithoutSecrets is withoutSecrets for the body of a VI/JSON request or of its reply.
// The address comes first, since only it names the call.
func jsonWithoutSecrets(r *http.Request, body []byte) []byte {
	shown := fmt.Appendf(nil, "%s %s", r.Method, r.URL.EscapedPath())
	if len(body) == 0 {
		return shown
	}
	if secretName.MatchString(path.Base(r.URL.Path)) { // AcquireCloneTicket returns a bare string
		return append(shown, " ***"...)
	}
	var value any
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	if decoder.Decode(&value) != nil {
		return append(shown, " [the body is too long or malformed]"...)
	}
	hideSecrets(value)
	text, _ := json.Marshal(value) // it came from JSON
	return fmt.Appendf(shown, " %s", text)
}

func hideSecrets(value any) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			hideSecrets(item)
		}
	case map[string]any:
		secretValue := false
		for name, member := range value {
			key, _ := member.(string)
			secretValue = secretValue || namesSetting(name) && secretName.MatchString(key)
		}
		for name, member := range value {
			if secretName.MatchString(name) || secretValue && holdsSetting(name) {
				value[name] = "***"
			} else {
				hideSecrets(member)
			}
		}
	}
}
