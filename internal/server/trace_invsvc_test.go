package server

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
)

func TestTheInventoryServiceLeavesNoSecretInATraceOrLog(t *testing.T) {
	const password, page = "opensesame", "/invsvc/mob3/?moid=authorizationService&method=AuthorizationService.GetRoles"
	var output bytes.Buffer
	config := Config{Password: password, PlainHTTP: true, Trace: &output}
	config.SOAP.Logger = slog.New(slog.NewTextHandler(&output, &slog.HandlerOptions{Level: slog.LevelDebug}))
	s, err := Start(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	handler, secrets, cookie := s.mount(s.URL, nil), []string{password}, ""
	send := func(method, address, body string, want int) string {
		request, reply := httptest.NewRequest(method, address, strings.NewReader(body)), httptest.NewRecorder()
		request.Header = http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Cookie": {cookie}}
		request.SetBasicAuth("administrator", password)
		if handler.ServeHTTP(reply, request); reply.Code != want {
			t.Fatalf("%s: got %d: %s", address, reply.Code, reply.Body)
		}
		if set, err := http.ParseSetCookie(reply.Header().Get("Set-Cookie")); err == nil {
			cookie, secrets = set.Name+"="+set.Value, append(secrets, set.Value)
		}
		return reply.Body.String()
	}
	nonce := regexp.MustCompile(`type="hidden" value="(\w+)"`).FindStringSubmatch(send(http.MethodGet, page, "", http.StatusOK))[1]
	send(http.MethodPost, page, "vmware-session-nonce="+nonce, http.StatusOK)
	for typed, want := range map[string]int{password: http.StatusOK, password + "!": http.StatusInternalServerError, "&" + password: http.StatusInternalServerError} {
		send(http.MethodPost, "/invsvc/vmomi/sdk", `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><InventoryServiceLogin>`+
			`<_this type="InventoryServiceSessionManager">sessionManager</_this><username>administrator</username><password>`+typed+
			`</password></InventoryServiceLogin></Body></Envelope>`, want)
	}
	text := output.String()
	if !strings.Contains(text, "InventoryServiceLoginResponse") || !strings.Contains(text, "login failed") {
		t.Errorf("the calls are missing from %s", text)
	}
	for _, secret := range append(secrets, nonce) {
		if strings.Contains(text, secret) {
			t.Errorf("%s is in %s", secret, text)
		}
	}
}
