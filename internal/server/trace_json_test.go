package server

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestAJSONTraceHasNoSecrets(t *testing.T) {
	for _, c := range []struct{ method, body, want string }{
		{"Login", `{"userName": "u", "pass\u0077ord": "p"}`, ` {"password":"***","userName":"u"}`},
		{"Login", `{"password": "cut sho`, ` [the body is too long or malformed]`},
		{"Logout", ``, ``},
		{"AcquireCloneTicket", `"t"`, ` ***`},
		{"UpdateOptions", `[{"value": {"_value": "p"}, "key": "a.password"}, {"key": "b", "value": 9007199254740993}]`,
			` [{"key":"a.password","value":"***"},{"key":"b","value":9007199254740993}]`},
	} {
		var out strings.Builder
		echo := traced(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Vmware-Api-Session-Id", "session")
			_, _ = io.Copy(w, r.Body)
		}), &out)
		path := "/sdk/vim25/8.0.3.0/T/id/" + c.method
		request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, path, strings.NewReader(c.body))
		request.Header.Set("Vmware-Api-Session-Id", "session")
		echo.ServeHTTP(httptest.NewRecorder(), request)
		if line := "POST " + path + c.want + "\n"; out.String() != "Request: "+line+"Response: "+line {
			t.Errorf("got %swant twice %s", &out, line)
		}
	}
}
