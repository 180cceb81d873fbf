package guard

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// A restCall is a request as the simulator will understand it, what it needs, and its reply.
type restCall struct {
	backend.Caller
	request        *http.Request
	method, action string
	raw            []byte
	body           restBody
	pathValue      func(wildcard string) string // by the pattern of its route

	form      *form             // in which it came, if it is an operation of the tables; request then has the served one
	arguments map[string]string // in that form's address

	service *restService // for the rules of calls that the simulator answers
	needs   []authz.Need
	refusal error // for a caller who has what is needed

	// reply is sent once no lock is held, so that a slow reader delays only itself.
	reply *httptest.ResponseRecorder
}

func (g *Guard) serveREST(w http.ResponseWriter, r *http.Request) {
	caller := g.authenticator.Caller(r, backend.AuthMethods{RESTSession: true}, describe(r))
	if caller == nil {
		vapi.Unauthenticated(w, r)
		return
	}
	c := &restCall{Caller: caller, request: r, method: r.Method, reply: httptest.NewRecorder()}
	if strings.HasPrefix(r.URL.Path, fileData) {
		if err := g.serveFileData(w, c); err != nil {
			writeRESTError(w, r, err)
		}
		return
	}
	var ok bool
	if c.raw, ok = readBody(w, r); !ok {
		return
	}
	if err := g.runREST(c); err != nil {
		writeRESTError(w, r, err)
		return
	}
	if c.isUnrouted() {
		c.NoteUnserved()
	}
	relay(w, c.reply)
}

// isUnrouted reports whether the simulator had no handler for the call. A handler
// gives the same 404 for an unknown id, and every operation of the tables has one.
func (c *restCall) isUnrouted() bool {
	reply := c.reply
	return reply.Code == http.StatusNotImplemented || reply.Code == http.StatusMethodNotAllowed ||
		c.form == nil && reply.Code == http.StatusNotFound && strings.HasPrefix(reply.Body.String(), "404 page not found")
}

func (g *Guard) runREST(c *restCall) error {
	if err := c.parse(); err != nil {
		return badRequest("invalid_request", "%v", err)
	}
	if err := g.route(c); err != nil {
		return err
	}
	if c.form != nil && c.form != c.form.served {
		return c.replyAsAPI()
	}
	return nil
}

func (g *Guard) route(c *restCall) error {
	if serve := g.sessionHandler(c.request.URL.Path); serve != nil {
		if c.form == nil {
			return vapi.NotFound("operation")
		}
		c.form.operation.judge(c)
		return own(serve)(c)
	}
	err := g.withREST(func(s *restService) error {
		c.service = s
		return c.run()
	})
	if err == nil {
		c.filterReply()
	}
	return err
}

func (c *restCall) check() error {
	if err := c.Require(c.needs...); err != nil {
		return c.refused(err)
	}
	return c.refusal
}

func answer[T any](c *restCall, value T) error {
	vapi.Reply(c.reply, c.request, http.StatusOK, value)
	return nil
}

func relay(w http.ResponseWriter, reply *httptest.ResponseRecorder) {
	maps.Copy(w.Header(), reply.Header())
	w.WriteHeader(reply.Code)
	_, _ = reply.Body.WriteTo(w) // a client that has gone needs no answer
}

// verb is the action, or without one the HTTP method.
func (c *restCall) verb() string { return cmp.Or(c.action, c.method) }

// id is what the path ends in, after "id:".
func (c *restCall) id() string {
	path := c.request.URL.Path
	if id, ok := strings.CutPrefix(path[strings.LastIndexByte(path, '/')+1:], "id:"); ok {
		return id
	}
	return ""
}

// actionParameter is the name that a path's action has in the query.
func actionParameter(path string) string {
	if strings.HasPrefix(path, "/rest/com/") {
		return "~action"
	}
	return "action"
}

// parse refuses what the simulator might read differently: some of its handlers
// go by the method, some by the action, and they name the action in two ways.
func (c *restCall) parse() error {
	address := c.request.URL
	query := address.Query()
	name := actionParameter(address.Path)
	c.action = query.Get(name)
	hasBody := len(bytes.TrimSpace(c.raw)) > 0
	takesAction := c.method == http.MethodPost || c.method == http.MethodGet || c.method == http.MethodDelete && c.action == "force-delete"
	switch {
	case query.Has("action") && name != "action", query.Has("~action") && name != "~action", c.action != "" && !takesAction:
		return errors.New("the action does not fit this path and method")
	case c.action != "" && c.action == strings.ToUpper(c.action): // it would pass for a method
		return errors.New("an action is in lower case")
	case strings.Contains(strings.ToLower(address.RawPath), "%2f"):
		return errors.New("the path has an escaped slash")
	case c.method == http.MethodGet && (c.action != "" || hasBody):
		c.method = http.MethodPost
	}
	if address.Path == echoPath {
		return nil
	}
	if err := c.trimBody(); err != nil {
		return err
	}
	if c.form, c.arguments = c.findForm(); c.form != nil {
		c.rewrite()
	}
	if len(c.raw) == 0 {
		return nil
	}
	// A body that is not an object, which /api allows, names nothing that a rule looks at.
	err := json.Unmarshal(c.raw, &c.body)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field == "" {
		return nil
	}
	return err
}

// trimBody keeps the first value, which is all that the simulator reads, and checks its keys.
func (c *restCall) trimBody() error {
	var first json.RawMessage
	if err := json.NewDecoder(bytes.NewReader(c.raw)).Decode(&first); errors.Is(err, io.EOF) {
		c.raw = nil
		return nil
	} else if err != nil {
		return err
	}
	c.raw = first
	tokens := json.NewDecoder(bytes.NewReader(first))
	tokens.UseNumber()
	return checkKeys(tokens)
}

// checkKeys reads a value, and refuses a key that is repeated in any spelling. What
// repeated keys add up to depends on the type that they are decoded into.
func checkKeys(tokens *json.Decoder) error {
	start, err := tokens.Token()
	if _, nests := start.(json.Delim); !nests {
		return err
	}
	seen := map[string]bool{}
	for tokens.More() {
		if start == json.Delim('{') {
			token, err := tokens.Token()
			if err != nil {
				return err
			}
			key, _ := token.(string)
			folded := strings.ToUpper(strings.ToLower(key))
			if seen[folded] {
				return errors.New("the body repeats the key '" + key + "'")
			}
			seen[folded] = true
		}
		if err := checkKeys(tokens); err != nil {
			return err
		}
	}
	_, err = tokens.Token()
	return err
}

// echoPath returns any request as it came, JSON or not.
const echoPath = "/rest/vc-sim/debug/echo"
