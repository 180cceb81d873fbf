package main

import (
	"bytes"
	"crypto/tls"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/vauthz/vauthz/internal/testclient"
)

// A liveSite is a server that stands for a vCenter.
type liveSite struct {
	project
	server *process
	url    *url.URL
	env    []string
	before atomic.Pointer[interceptor]
}

// An interceptor sees each request to the proxy, and reports whether it has answered it.
type interceptor func(w http.ResponseWriter, path, body string) bool

func (s *liveSite) intercept(before interceptor) { s.before.Store(&before) }

func newLiveSite(t *testing.T, flags ...string) *liveSite {
	t.Helper()
	p := newProject(t)
	p.write("site.yaml", `
users: [{name: deployer, password: secret}]
permissions: [{entity: /, user: deployer, role: Admin}, {entity: global, user: deployer, role: Admin}]`)
	server := serve(t, append(flags, "-memory", "-vcsim", "-lab", filepath.Join(p.dir, "site.yaml"))...)
	s := &liveSite{project: p, server: server, url: server.urlFor(administrator, "vauthz")}
	s.env = append(programEnv(t), "GOVC_URL="+s.url.String(), "GOVC_INSECURE=true")
	return s
}

func (s *liveSite) record(script string, flags ...string) testclient.Result {
	s.t.Helper()
	return testclient.Run(s.t, s.env, self(s.t),
		slices.Concat([]string{"record", "-url", s.url.String(), "-user", "ci", "-o", s.out}, flags, []string{"--", "sh", "-ec", script})...)
}

func (s *liveSite) mustRecord(script string, flags ...string) string {
	s.t.Helper()
	result := s.record(script, flags...)
	if result.Code != 0 {
		s.t.Fatalf("it exited with %d:\n%s", result.Code, result.Stderr)
	}
	if _, log, code := s.run(script, "-user", "ci", "-lab", s.out); code != 0 && !strings.Contains(script, "deployer") {
		s.t.Errorf("the replay exited with %d:\n%s\n%s", code, log, readFile(s.t, s.out))
	}
	return result.Stderr
}

func (s *liveSite) wantBufferSize(want string) {
	s.t.Helper()
	const key = "config.vpxd.privCheck.bufferSize"
	if got := strings.TrimSpace(strings.TrimPrefix(s.server.admin().Try("option.ls", key).Stdout, key+":")); got != want {
		s.t.Errorf("the buffer's size is %q, want %q", got, want)
	}
}

// through puts a proxy before the server, which may edit the replies.
func (s *liveSite) through(edit func([]byte) []byte) {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: s.url.Scheme, Host: s.url.Host})
	proxy.Transport = &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	proxy.ModifyResponse = func(r *http.Response) error {
		body, err := io.ReadAll(r.Body)
		body = edit(body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		r.Header.Del("Content-Length")
		return err
	}
	front := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		if before := s.before.Load(); before == nil || !(*before)(w, r.URL.Path, string(body)) {
			proxy.ServeHTTP(w, r)
		}
	}))
	s.t.Cleanup(front.Close)
	s.url = &url.URL{Scheme: "https", User: s.url.User, Host: front.Listener.Addr().String(), Path: "/sdk"}
}

func TestRecordGivesTheRoleThatRunDoes(t *testing.T) {
	s := newLiveSite(t)
	wantContains(t, s.mustRecord("govc vm.power -off DC0_H0_VM0; govc snapshot.create -vm DC0_H0_VM1 s", "-enable"), "really runs")
	s.wantGrants("/DC0/vm/DC0_H0_VM0 ci ci-DC0_H0_VM0", "/DC0/vm/DC0_H0_VM1 ci ci-DC0_H0_VM1")
	wantContains(t, s.server.admin().Run("vm.info", "DC0_H0_VM0"), "poweredOff")
	s.wantBufferSize("0")

	// govc now has a session saved.
	wantContains(t, s.mustRecord(`test -n "$(govc ls -i "/DC0/network/VM Network")"`, "-enable"), "did not log in")
	wantContains(t, readFile(t, s.out), "/DC0/network/VM Network")
}

func TestRecordPlacesWhatCameAndWent(t *testing.T) {
	const script = `govc folder.create /DC0/vm/own; govc vm.create -on=false -pool /DC0/host/DC0_C0/Resources -net "VM Network" -folder /DC0/vm/own x
		govc vm.destroy x; govc object.destroy /DC0/vm/own; govc tags.category.create c; govc tags.category.rm c`
	for name, edit := range map[string]func([]byte) []byte{
		"seen": func(body []byte) []byte { return body },
		"unseen": func(body []byte) []byte {
			return bytes.ReplaceAll(body, []byte(`<kind>enter</kind><obj type="VirtualMachine">`), []byte(`<kind>enter</kind><obj type="VirtualMachine">other-`))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newLiveSite(t)
			s.through(edit)
			wantContains(t, s.mustRecord(script, "-enable", "-role", "tool"), "Reach: the grant on /DC0")
			wantContains(t, readFile(t, s.out), "VirtualMachine.Inventory.Delete", "Folder.Delete", "entity: global", "Tagging.DeleteCategory")
		})
	}
}

func TestRecordKeepsToTheCommandsSessions(t *testing.T) {
	s := newLiveSite(t)
	earlier := "GOVMOMI_HOME=" + t.TempDir()
	testclient.Run(t, append(s.env, earlier), testclient.GovcPath(t), "about")
	result := s.record(earlier+" govc vm.power -off DC0_H0_VM1; govc snapshot.create -vm DC0_H0_VM0 s", "-enable")
	wantContains(t, result.Stderr, "Earlier sessions of the account used VirtualMachine.Interact.PowerOff")
	s.wantGrants("/DC0/vm/DC0_H0_VM0 ci ci-DC0_H0_VM0")

	const asDeployer = "GOVC_USERNAME=deployer GOVC_PASSWORD=secret GOVC_PERSIST_SESSION=false govc vm.power -on DC0_H0_VM1"
	s.mustRecord("govc snapshot.create -vm DC0_H0_VM0 t;"+asDeployer, "-enable", "-as", "deployer@vsphere.local")
	s.wantGrants("/DC0/vm/DC0_H0_VM1 ci ci-DC0_H0_VM1")
	wantContains(t, s.record("true", "-enable").Stderr, "name that with -as")
}

func TestRecordWritesNoShortRole(t *testing.T) {
	s := newLiveSite(t)
	refuses := func(result testclient.Result, want string) {
		t.Helper()
		_, err := os.Stat(s.out)
		if wantContains(t, result.Stderr, want); result.Code != 2 || err == nil {
			t.Errorf("it exited with %d, and the file gives %v", result.Code, err)
		}
	}
	off := s.record("echo ran")
	if refuses(off, "the privilege recorder is off"); off.Stdout != "" {
		t.Error("the command ran")
	}
	s.wantBufferSize("")
	refuses(s.record("govc option.set config.vpxd.privCheck.bufferSize 3; govc vm.info DC0_H0_VM0", "-enable"), "has lost some of the command's checks")
	s.wantBufferSize("0")

	s.through(func(body []byte) []byte {
		return bytes.ReplaceAll(body, []byte(`"type":"VirtualMachine","id":"`), []byte(`"type":"Oddity","id":"odd-`))
	})
	if result := s.record("govc vm.power -off DC0_H0_VM0", "-enable"); result.Code != 1 {
		t.Errorf("it exited with %d:\n%s", result.Code, result.Stderr)
	}
	wantContains(t, readFile(t, s.out), "INCOMPLETE", "VirtualMachine.Interact.PowerOff on Oddity")
}

func TestRecordNeedsVCenter8(t *testing.T) {
	wantContains(t, newLiveSite(t, "-api-version", "7.0").record("true", "-enable").Stderr, "came with vCenter 8")
}

func TestRecordRestoresTheOptionsOnASignal(t *testing.T) {
	s := newLiveSite(t)
	if result := s.record("govc about; kill -TERM $PPID; sleep 60", "-enable"); result.Code != 128+15 {
		t.Errorf("it exited with %d:\n%s", result.Code, result.Stderr)
	}
	s.wantBufferSize("0")
}
