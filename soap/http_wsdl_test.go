package soap

import (
	"encoding/xml"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
)

type servedWSDL struct {
	Types []struct {
		Name string `xml:"name,attr"`
	} `xml:"types>schema>complexType"`
	Operations []struct {
		Name string `xml:"name,attr"`
		SOAP struct {
			Action string `xml:"soapAction,attr"`
		} `xml:"operation"`
	} `xml:"binding>operation"`
	Address struct {
		Location string `xml:"location,attr"`
	} `xml:"service>port>address"`
}

func requestWSDL(request *http.Request) *httptest.ResponseRecorder {
	mux, recorder := http.NewServeMux(), httptest.NewRecorder()
	(&Server{engine: authz.NewEngine(authz.NewState(), nil)}).Register(mux)
	mux.ServeHTTP(recorder, request)
	return recorder
}

func readWSDL(t *testing.T, target, host string) (document servedWSDL) {
	t.Helper()
	request := httptest.NewRequest(http.MethodGet, target, nil)
	request.Host = host
	reply := requestWSDL(request)
	if err := xml.Unmarshal(reply.Body.Bytes(), &document); err != nil || reply.Code != http.StatusOK {
		t.Fatalf("GET %s: status %d, %v", target, reply.Code, err)
	}
	return document
}

func TestWSDLEqualsTheOperationTable(t *testing.T) {
	var names []string
	for _, o := range readWSDL(t, "/sdk?wsdl", "localhost").Operations {
		names = append(names, o.Name)
		if o.SOAP.Action != "urn:vim25/8.0.3.0" {
			t.Errorf("%s has the soapAction %q", o.Name, o.SOAP.Action)
		}
	}
	if diff := cmp.Diff(slices.Sorted(maps.Keys(standaloneOperations())), names); diff != "" {
		t.Errorf("operations (-table +WSDL):\n%s", diff)
	}
}

func TestWSDLHasTheAddressThatItWasAskedAt(t *testing.T) {
	for _, c := range []struct{ target, host, want string }{
		{"https://localhost/sdk/vimService.wsdl", "localhost:8989", "https://localhost:8989/sdk"},
		{"http://localhost/sdk?wsdl", "[::1]:80", "http://[::1]:80/sdk"},
		{"http://localhost/sdk?WSDL", `a"/><b>&`, `http://a"/><b>&/sdk`},
	} {
		if got := readWSDL(t, c.target, c.host).Address.Location; got != c.want {
			t.Errorf("%s: got the address %q, want %q", c.target, got, c.want)
		}
	}
}

func TestPlainGetOfTheEndpointIsRefused(t *testing.T) {
	if reply := requestWSDL(httptest.NewRequest(http.MethodGet, "/sdk", nil)); reply.Code != http.StatusMethodNotAllowed {
		t.Errorf("got status %d, want 405", reply.Code)
	}
}

// Reflection cannot see what a handler puts in a polymorphic field, but the source shows it.
func TestWSDLHasEveryDataTypeThatTheServerNames(t *testing.T) {
	declared := map[string]bool{}
	for _, complexType := range readWSDL(t, "/sdk?wsdl", "localhost").Types {
		declared[complexType.Name] = true
	}
	for _, dir := range []string{".", "internal/*", "../internal/protocol/wire"} {
		files, _ := filepath.Glob(dir + "/*.go")
		if len(files) == 0 {
			t.Fatalf("%s has no source", dir)
		}
		for _, file := range slices.DeleteFunc(files, isNotServedAlone) {
			source, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			for _, match := range regexp.MustCompile(`\btypes\.(\w+)`).FindAllStringSubmatch(string(source), -1) {
				named, ok := types.TypeFunc()(match[1])
				if !ok || named.Kind() != reflect.Struct || declared[named.Name()] {
					continue
				}
				if _, isRequest := named.FieldByName("This"); !isRequest {
					t.Errorf("%s uses %s, which the WSDL lacks: add it to subtypes", file, named.Name())
				}
			}
		}
	}
}

// The WSDL describes the standalone server.
func isNotServedAlone(file string) bool {
	return strings.HasSuffix(file, "_test.go") || strings.HasPrefix(file, "simulator_") ||
		file == filepath.FromSlash("internal/inventory/names.go") // it finds the new names in the simulator's requests too
}
