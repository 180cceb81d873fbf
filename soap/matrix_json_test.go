package soap

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"testing"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

func TestEveryOperationAgainstLesserUsersOverVIJSON(t *testing.T) {
	onBothServers(t, func(t *testing.T, s *matrixSite) {
		s.viJSON = true
		tryEveryOperation(t, s)
	})
}

func TestEveryPropertyAgainstLesserUsersOverVIJSON(t *testing.T) {
	onBothServers(t, func(t *testing.T, s *matrixSite) {
		s.viJSON = true
		for _, name := range visitors {
			from := s.login(name, "pw")
			for class, properties := range propertyTable {
				for _, this := range s.receivers(class) {
					for property := range properties {
						fetch := &wire.Fetch{This: this, Prop: property}
						if got, want := s.try(t, from, fetch).fault, s.send(from, fetch).fault; got != want {
							t.Errorf("%s reads %s.%s: got fault %q, but %q over SOAP", name, this.Type, property, got, want)
						}
					}
				}
			}
		}
	})
}

func (s *matrixSite) sendJSON(from visitor, request any) matrixReply {
	fields := reflect.ValueOf(request).Elem()
	this, verb, member := fields.FieldByName("This").Interface().(wire.Ref), http.MethodPost, fields.Type().Name()
	var body bytes.Buffer
	if fetch, ok := request.(*wire.Fetch); ok {
		verb, member = http.MethodGet, fetch.Prop
	} else if err := types.NewJSONEncoder(&body).Encode(request); err != nil {
		s.t.Fatal(err)
	}
	path := "/vim25/9.0.0.0/" + this.Type + "/" + url.PathEscape(this.Value) + "/" + member
	reply := matrixReply{sent: path + ` "` + this.Value + `" ` + body.String()}
	r, _ := http.NewRequest(verb, s.URL+path, &body)
	r.Header.Set("Content-Type", "application/json")
	r.Header.Set(vapi.SessionHeader, from.cookie)
	response, err := s.Client.Do(r)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	reply.text, reply.cookie = string(text), response.Header.Get(vapi.SessionHeader)+response.Header.Get("Set-Cookie")
	if response.StatusCode >= http.StatusMultipleChoices {
		var fault struct {
			Type string `json:"_typeName"`
		}
		if err := json.Unmarshal(text, &fault); err != nil || fault.Type == "" {
			s.t.Fatalf("%s: %s: %s", reply.sent, response.Status, text)
		}
		reply.fault = fault.Type
	}
	return reply
}
