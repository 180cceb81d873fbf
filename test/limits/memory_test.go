//go:build linux

package limits

import (
	"bufio"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"time"
)

var allOfTheManager = call("PropertyCollector", "RetrieveProperties", "<specSet><propSet><type>AuthorizationManager</type><all>true</all></propSet>"+
	`<objectSet><obj type="AuthorizationManager">AuthorizationManager</obj></objectSet></specSet>`)

// largeRetrieval makes folders and 1,000 views of them, and returns a query whose reply has 100 kB for each folder.
func (c client) largeRetrieval(t *testing.T, folders int) string {
	for i := range folders {
		c.succeeds(t, envelope(fmt.Sprintf(`<CreateFolder xmlns="urn:vim25"><_this type="Folder">group-d1</_this><name>%d</name></CreateFolder>`, i)))
	}
	var views strings.Builder
	for range 1000 {
		views.WriteString("<objectSet>" + c.newView(t, "ContainerView", `<container type="Folder">group-d1</container><recursive>false</recursive>`) + "</objectSet>")
	}
	return call("PropertyCollector", "RetrieveProperties",
		"<specSet><propSet><type>ContainerView</type><pathSet>view</pathSet></propSet>"+views.String()+"</specSet>")
}

func privilegeQuery(entities, privileges int) string {
	return call("AuthorizationManager", "HasUserPrivilegeOnEntities", strings.Repeat(`<entities type="Folder">group-d1</entities>`, entities)+
		"<userName>alice@vsphere.local</userName>"+strings.Repeat("<privId>System.View</privId>", privileges))
}

// newView returns the view as an <obj>.
func (c client) newView(t *testing.T, kind, arguments string) string {
	t.Helper()
	_, rest, _ := strings.Cut(c.succeeds(t, call("ViewManager", "Create"+kind, arguments)).body, `<returnval type="`+kind+`">`)
	id, _, _ := strings.Cut(rest, "<")
	return `<obj type="` + kind + `">` + id + "</obj>"
}

// longWalk is a query that follows 19,000 traversals from each of 500 views: nearly 10,000,000 steps.
func (c client) longWalk(t *testing.T) string {
	var views strings.Builder
	for range 500 {
		views.WriteString(c.newView(t, "ListView", ""))
	}
	const traversal = `<selectSet xsi:type="TraversalSpec"><type>ListView</type><path>view</path>`
	return call("PropertyCollector", "RetrieveProperties", "<specSet><propSet><type>Folder</type></propSet><objectSet>"+
		c.newView(t, "ListView", views.String())+traversal+strings.Repeat(traversal+"</selectSet>", 19_000)+"</selectSet></objectSet></specSet>")
}

// drain reads a reply without keeping it. It reports false if the server was busy.
func (c client) drain(request string) (answered bool, err error) {
	r, _ := http.NewRequest(http.MethodPost, c.url.String(), strings.NewReader(request))
	r.Header.Set("Cookie", c.cookie)
	response, err := c.http.Do(r)
	if err != nil {
		return false, err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		_, err = io.Copy(io.Discard, response.Body)
		return true, err
	}
	if fault, _ := io.ReadAll(response.Body); !strings.Contains(string(fault), "the server is busy") {
		return false, fmt.Errorf("got status %d: %.600s", response.StatusCode, fault)
	}
	return false, nil
}

func (c client) makesSmallCalls(t *testing.T) {
	t.Helper()
	c.succeeds(t, privilegeQuery(1, 1))
	c.succeeds(t, allOfTheManager)
}

func TestLargeCallsAtOnceStayUnderTheCap(t *testing.T) {
	for _, flag := range []string{"-vcsim=false", "-vcsim"} {
		t.Run(flag, func(t *testing.T) {
			stranger := serve(t, flag, "-tls=false")
			c, other := stranger.loggedIn(t), stranger.loggedIn(t)
			padded := call("ServiceInstance", "CurrentTime", strings.Repeat(" ", 8<<20-1000))
			large := c.largeRetrieval(t, 300)
			var calls sync.WaitGroup
			for request, copies := range map[string]int{
				large: 6, privilegeQuery(1000, 1000): 2, c.longWalk(t): 1, padded: 4,
			} {
				for range copies {
					calls.Go(func() {
						if _, err := c.drain(request); err != nil {
							t.Errorf("%.200s: %v", request, err)
						}
					})
				}
			}
			for range 20 {
				other.makesSmallCalls(t)
			}
			calls.Wait()
			if answered, err := c.drain(large); !answered {
				t.Errorf("a large call alone is not answered: %v", err)
			}
		})
	}
}

// stall sends a request that claims to have length bytes, and reads nothing.
func (c client) stall(t *testing.T, path, body string, length int) {
	conn, err := net.Dial("tcp", c.url.Host)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	secure := tls.Client(conn, &tls.Config{InsecureSkipVerify: true})
	must(t, secure.Handshake())
	go func() {
		_, _ = fmt.Fprintf(secure, "POST %s HTTP/1.1\r\nHost: x\r\nCookie: %s\r\nContent-Length: %d\r\n\r\n", path, c.cookie, length)
		_, _ = io.Copy(secure, io.LimitReader(strings.NewReader(body), int64(length))) // until the server stops reading
	}()
}

func TestStalledBodiesLeaveRoomForSmallCalls(t *testing.T) {
	c, body := serve(t, "-vcsim").loggedIn(t), strings.Repeat(" ", 8<<20-1)
	for range 40 {
		for _, path := range []string{"/sdk", "/pbm", "/lookupservice/sdk"} {
			c.stall(t, path, body, len(body)+1)
		}
	}
	for range 20 {
		c.makesSmallCalls(t)
	}
}

func TestConnectionsWithLongRequestsGiveWay(t *testing.T) {
	c := serve(t, "-tls=false").loggedIn(t)
	start := "POST /sdk HTTP/1.1\r\nHost: x\r\nPadding: " + strings.Repeat("p", 60<<10) + "\r\nExpect: 100-continue\r\nContent-Length: 8000000\r\n\r\n"
	stalled := make([]net.Conn, 600) // the cap leaves room for about 512
	for i := range stalled {
		conn, err := net.Dial("tcp", c.url.Host)
		must(t, err)
		defer conn.Close()
		_, err = io.WriteString(conn, start)
		must(t, err)
		_, err = bufio.NewReader(conn).ReadString('\n') // "100 Continue": the headers are read
		must(t, err)
		stalled[i] = conn
	}
	c.makesSmallCalls(t)
	must(t, stalled[0].SetReadDeadline(time.Now().Add(10*time.Second))) // well before the server's own timeout
	if _, err := io.ReadAll(stalled[0]); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the oldest connection is still open")
	}
}

func TestAnUnreadReplyGivesWay(t *testing.T) {
	c := serve(t).loggedIn(t)
	large := c.largeRetrieval(t, 300)
	for range 2 {
		c.stall(t, "/sdk", large, len(large))
	}
	for range 20 {
		c.makesSmallCalls(t)
	}
	if answered, err := c.drain(privilegeQuery(1000, 1000)); !answered {
		t.Errorf("a large call is not answered: %v", err)
	}
}

func TestWhatAUserKeepsIsBounded(t *testing.T) {
	stranger := serve(t, "-tls=false")
	filter := call("PropertyCollector", "CreateFilter", "<spec><propSet><type>Folder</type>"+
		strings.Repeat("<pathSet>tag["+strings.Repeat("k", 1000)+"]</pathSet>", 1000)+
		`</propSet><objectSet><obj type="Folder">group-d1</obj></objectSet></spec><partialUpdates>false</partialUpdates>`)
	first := stranger.loggedIn(t)
	first.succeeds(t, filter)
	for sessions := 0; stranger.loggedIn(t).post(t, filter).status == http.StatusOK; sessions++ {
		if sessions > 64 {
			t.Fatal("the sessions keep more than 64 filters of 1 MB")
		}
	}
	c := stranger.loggedIn(t)
	c.isRefused(t, filter, "SystemError", "take too much memory")
	first.succeeds(t, logout)
	c.succeeds(t, filter)
	stranger.loggedInAs(t, "alice@vsphere.local").succeeds(t, filter)
}
