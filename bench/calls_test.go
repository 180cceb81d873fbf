package bench

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/vmware/govmomi"
	"github.com/vmware/govmomi/find"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/lab"
)

const (
	admin       = "administrator@vsphere.local"
	connections = 4
)

// A call builds a request for a server, and names something that its answer must contain.
type call struct {
	name    string
	request func(content types.ServiceContent, vm types.ManagedObjectReference) soap.HasFault
	answer  string
}

var calls = []call{
	{"HasUserPrivilegeOnEntities", func(c types.ServiceContent, vm types.ManagedObjectReference) soap.HasFault {
		return &methods.HasUserPrivilegeOnEntitiesBody{Req: &types.HasUserPrivilegeOnEntities{
			This: *c.AuthorizationManager, Entities: []types.ManagedObjectReference{vm}, UserName: admin,
			PrivId: []string{"VirtualMachine.Interact.PowerOn"},
		}}
	}, "<isGranted>true"},
	{"RetrieveEntityPermissions", func(c types.ServiceContent, _ types.ManagedObjectReference) soap.HasFault {
		return &methods.RetrieveEntityPermissionsBody{Req: &types.RetrieveEntityPermissions{
			This: *c.AuthorizationManager, Entity: c.RootFolder, Inherited: true,
		}}
	}, "<roleId>-1"},
	{"FetchUserPrivilegeOnEntities", func(c types.ServiceContent, vm types.ManagedObjectReference) soap.HasFault {
		return &methods.FetchUserPrivilegeOnEntitiesBody{Req: &types.FetchUserPrivilegeOnEntities{
			This: *c.AuthorizationManager, Entities: []types.ManagedObjectReference{vm}, UserName: admin,
		}}
	}, "VirtualMachine.Interact.PowerOn"},
	{"roleList", func(c types.ServiceContent, _ types.ManagedObjectReference) soap.HasFault {
		return &methods.RetrievePropertiesBody{Req: &types.RetrieveProperties{
			This: c.PropertyCollector,
			SpecSet: []types.PropertyFilterSpec{{
				PropSet:   []types.PropertySpec{{Type: "AuthorizationManager", PathSet: []string{"roleList"}}},
				ObjectSet: []types.ObjectSpec{{Obj: *c.AuthorizationManager}},
			}},
		}}
	}, "<name>ReadOnly"},
}

// withConsole makes a server watch its checks, as "vauthz serve" does.
func withConsole(c *server.Config) error {
	c.Console = true
	return nil
}

// BenchmarkCalls lets four processes take short turns, so that a busy machine slows them alike.
func BenchmarkCalls(b *testing.B) {
	binary := buildVauthz(b)
	serve := []string{"serve", "-memory", "-listen", "127.0.0.1:0"}
	ours := login(b, startProcess(b, binary, serve...))
	fronted := login(b, startProcess(b, binary, append(serve, "-vcsim")...))
	stock, idle := login(b, startRival(b, rivalStock)), startRival(b, rivalIdle)

	for _, c := range calls {
		for _, s := range spellings {
			b.Run(c.name+"/"+s.name, func(b *testing.B) {
				vauthz, front := newLoad(b, ours, c, s), newLoad(b, fronted, c, s)
				vcsim, nothing := newLoad(b, stock, c, s), newLoad(b, ours, c, s)
				nothing.connect(b, idle.Host)
				for b.Loop() {
					for _, l := range []*load{vauthz, front, vcsim, nothing} {
						l.turn(b)
					}
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(vauthz.rate(), "calls/s")
				b.ReportMetric(vauthz.rate()/vcsim.rate(), "x-vcsim")
				b.ReportMetric(100*vauthz.rate()/nothing.rate(), "%-of-nothing")
				b.ReportMetric(front.rate()/vcsim.rate(), "front-x-vcsim")
				b.ReportMetric(100*front.rate()/nothing.rate(), "front-%-of-nothing")
				b.ReportMetric(100*vcsim.rate()/nothing.rate(), "vcsim-%-of-nothing")
			})
		}
	}
}

func login(b *testing.B, endpoint *url.URL) *govmomi.Client {
	endpoint.User = url.UserPassword(admin, lab.DefaultPassword) // vcsim takes any
	return must(govmomi.NewClient(b.Context(), endpoint, true))
}

func startStock(b *testing.B) (server *simulator.Server, stop func()) {
	model := simulator.VPX()
	if err := model.Create(); err != nil {
		b.Fatal(err)
	}
	model.Service.TLS = new(tls.Config)
	server = model.Service.NewServer()
	return server, func() { server.Close(); model.Remove() }
}

func loginToStock(b *testing.B) *govmomi.Client {
	server, stop := startStock(b)
	b.Cleanup(stop)
	client, err := govmomi.NewClient(b.Context(), server.URL, true)
	if err != nil {
		b.Fatal(err)
	}
	return client
}

// A load sends one request again and again. It sends ready bytes and drops the
// replies unparsed: the client shares the cores, and is not what is measured.
type load struct {
	request []byte
	links   []link
	sent    int64
	elapsed time.Duration
}

type link struct {
	conn    net.Conn
	replies *bufio.Reader
}

func newLoad(b *testing.B, session *govmomi.Client, c call, s spelling) *load {
	vm := must(find.NewFinder(session.Client).VirtualMachine(b.Context(), "/DC0/vm/DC0_H0_VM0"))
	body := must(xml.Marshal(soap.Envelope{Body: c.request(session.ServiceContent, vm.Reference())}))
	endpoint := &url.URL{Scheme: "https", Host: session.URL().Host, Path: "/sdk"}
	request := must(http.NewRequestWithContext(b.Context(), http.MethodPost, endpoint.String(), strings.NewReader(s.respell(string(body)))))
	request.Header.Set("Content-Type", `text/xml; charset="utf-8"`)
	request.Header.Set("SOAPAction", "urn:vim25/"+session.Version)
	request.AddCookie(session.Jar.Cookies(endpoint)[0])
	var sent, reply bytes.Buffer
	check(request.Write(&sent))

	l := &load{request: sent.Bytes()}
	l.connect(b, endpoint.Host)
	if err := l.send(l.links[0], &reply); err != nil || !bytes.Contains(reply.Bytes(), []byte(c.answer)) {
		b.Fatalf("%s lacks %q: %v\n%s", c.name, c.answer, err, &reply)
	}
	return l
}

func (l *load) connect(b *testing.B, address string) {
	l.links = nil
	for range connections {
		conn := must(tls.Dial("tcp", address, &tls.Config{InsecureSkipVerify: true}))
		b.Cleanup(func() { _ = conn.Close() })
		l.links = append(l.links, link{conn, bufio.NewReader(conn)})
	}
}

func (l *load) send(over link, reply io.Writer) error {
	if _, err := over.conn.Write(l.request); err != nil {
		return err
	}
	response, err := http.ReadResponse(over.replies, nil)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if _, err = io.Copy(reply, response.Body); err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("status %s", response.Status)
	}
	return err
}

func (l *load) turn(b *testing.B) {
	const length = 100 * time.Millisecond
	var sent atomic.Int64
	var senders sync.WaitGroup
	start := time.Now()
	for _, over := range l.links {
		senders.Go(func() {
			for time.Since(start) < length {
				if err := l.send(over, io.Discard); err != nil {
					b.Error(err)
					return
				}
				sent.Add(1)
			}
		})
	}
	senders.Wait()
	l.sent, l.elapsed = l.sent+sent.Load(), l.elapsed+time.Since(start)
}

func (l *load) rate() float64 { return float64(l.sent) / l.elapsed.Seconds() }

// BenchmarkStart starts a server with vcsim's default inventory, logs in over TLS and stops it.
func BenchmarkStart(b *testing.B) {
	var ours, stock time.Duration
	for b.Loop() {
		start := time.Now()
		server, err := vauthz.New()
		if err != nil {
			b.Fatal(err)
		}
		if _, err := server.Login(b.Context(), admin); err != nil {
			b.Fatal(err)
		}
		if err := server.Close(); err != nil {
			b.Fatal(err)
		}
		between := time.Now()
		simulated, stop := startStock(b)
		if _, err := govmomi.NewClient(b.Context(), simulated.URL, true); err != nil {
			b.Fatal(err)
		}
		stop()
		ours, stock = ours+between.Sub(start), stock+time.Since(between)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours.Seconds()*1000/float64(b.N), "ms")
	b.ReportMetric(stock.Seconds()/ours.Seconds(), "x-vcsim")
}
