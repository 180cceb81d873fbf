package console

import (
	"net/url"
	"slices"
	"strings"
	"testing"
)

func FuzzAddressAfterLogin(f *testing.F) {
	for _, next := range []string{
		"", "/ui/", "/ui/roles?role=Admin", "//example.invalid/ui/", `/ui/..\..\sdk`, "/ui/%2e%2e/sdk", "/ui/%252e%252e/sdk",
		"/ui/.\t./sdk", "/ui/?a=\r\nb#c", "javascript:/ui/",
	} {
		f.Add(next)
	}
	f.Fuzz(func(t *testing.T, next string) {
		got := withinConsole(next)
		// Browsers drop white space and read a backslash as a slash.
		if strings.ContainsFunc(got, func(r rune) bool { return r <= ' ' || r > '~' || r == '\\' }) {
			t.Fatalf("%q leads to %q, which a browser reads otherwise", next, got)
		}
		u, err := url.Parse(got)
		if err != nil || !strings.HasPrefix(got, "/ui/") || slices.Contains(strings.Split(u.Path, "/"), "..") {
			t.Fatalf("%q leads to %q, outside the console: %v", next, got, err)
		}
		if again := withinConsole(got); again != got { // the login form sends it back
			t.Fatalf("%q leads to %q, and that to %q", next, got, again)
		}
	})
}
