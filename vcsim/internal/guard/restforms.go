package guard

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// This file translates between the two forms of an operation.

type jsonObject map[string]json.RawMessage

func toJSON[T any](value T) json.RawMessage {
	text, _ := json.Marshal(value) // only for plain data, and for JSON that has been read
	return text
}

// rewrite replaces the call's request with one in the form that is served.
func (c *restCall) rewrite() {
	from, to := c.form, c.form.served
	if to.method == http.MethodGet {
		c.raw = nil
	} else if from != to {
		c.raw = restBodyFrom(c.raw, from.operation.spec)
	}
	others, segments := maps.Clone(c.arguments), slices.Clone(to.segments)
	for i, segment := range segments {
		if prefix, name, ok := wildcard(segment); ok {
			c.checkID(name, c.text(name))
			segments[i] = prefix + c.text(name)
			delete(others, name)
		}
	}
	query := url.Values{}
	if to.action != "" {
		query.Set(actionParameter(strings.Join(segments, "/")), to.action)
	}
	for name, value := range others {
		if to.method == http.MethodGet {
			query.Set(name, value)
		} else {
			c.raw = withField(c.raw, name, value)
		}
	}
	c.request = c.request.Clone(c.request.Context())
	c.request.Method, c.method, c.action = to.method, to.method, to.action
	c.request.URL = &url.URL{Path: strings.Join(segments, "/"), RawQuery: query.Encode()}
	c.request.RequestURI = c.request.URL.RequestURI()
	setBody(c.request, c.raw)
}

func restBodyFrom(body json.RawMessage, spec string) json.RawMessage {
	if len(body) == 0 {
		body = json.RawMessage("{}")
	}
	if spec != "" {
		body = toJSON(jsonObject{spec: body})
	}
	for _, path := range mapFields {
		body = withPairs(body, strings.Split(path, "."))
	}
	return body
}

// mapFields are objects in /api, and lists of keys and values in /rest.
var mapFields = []string{
	"deployment_spec.network_mappings", "deployment_spec.storage_mappings", "spec.disk_storage_overrides",
	"spec.hardware_customization.nics", "spec.hardware_customization.disks_to_update",
}

// withPairs makes a list of the object at a path, if there is one.
func withPairs(value json.RawMessage, path []string) json.RawMessage {
	var fields jsonObject
	if json.Unmarshal(value, &fields) != nil || fields == nil {
		return value
	}
	if len(path) == 0 {
		pairs := []jsonObject{}
		for _, key := range slices.Sorted(maps.Keys(fields)) {
			pairs = append(pairs, jsonObject{"key": toJSON(key), "value": fields[key]})
		}
		return toJSON(pairs)
	}
	if fields[path[0]] == nil {
		return value
	}
	fields[path[0]] = withPairs(fields[path[0]], path[1:])
	return toJSON(fields)
}

func withField(body json.RawMessage, name, value string) json.RawMessage {
	var fields jsonObject
	if json.Unmarshal(body, &fields) != nil || fields == nil {
		fields = jsonObject{}
	}
	fields[name] = toJSON(value)
	return toJSON(fields)
}

// valuesAt returns what JSON has at a path, through any lists. Like the simulator, it ignores the keys' case.
func valuesAt(value json.RawMessage, path []string) (found []json.RawMessage) {
	var elements []json.RawMessage
	if json.Unmarshal(value, &elements) == nil {
		for _, element := range elements {
			if element[0] != '[' { // no argument is a list of lists
				found = append(found, valuesAt(element, path)...)
			}
		}
		return found
	}
	if len(path) == 0 {
		return []json.RawMessage{value}
	}
	var fields jsonObject
	_ = json.Unmarshal(value, &fields) // anything else has no fields
	for name, field := range fields {
		if strings.EqualFold(name, path[0]) {
			return valuesAt(field, path[1:])
		}
	}
	return nil
}

// texts returns the values of an argument in the address, or at a dotted path in the body.
func (c *restCall) texts(argument string) (texts []string) {
	if text := c.arguments[argument]; text != "" {
		return []string{text}
	}
	for _, value := range valuesAt(c.raw, strings.Split(argument, ".")) {
		var text string
		if json.Unmarshal(value, &text) != nil {
			c.refusal = vapi.InvalidArgument("The field '%s' must be a string.", argument)
		} else if text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

func (c *restCall) text(argument string) string { return cmp.Or(c.texts(argument)...) }

// replyAsAPI turns the reply from /rest into that of /api.
func (c *restCall) replyAsAPI() error {
	var old struct {
		Type  string
		Value json.RawMessage
	}
	status, body := c.reply.Code, bytes.TrimSpace(c.reply.Body.Bytes())
	_ = json.Unmarshal(body, &old) // an error may be plain text, and success may be empty
	switch kind, isStandard := strings.CutPrefix(old.Type, "com.vmware.vapi.std.errors."); {
	case status == http.StatusOK:
	case status == http.StatusNotFound:
		return vapi.NotFound("object")
	case isStandard:
		return &vapi.Refusal{Status: status, Kind: kind, Text: "The simulator refused the call: " + strings.ReplaceAll(kind, "_", " ") + "."}
	case status == http.StatusBadRequest:
		return vapi.InvalidArgument("The simulator refused the call: %s", cmp.Or(old.Type, string(body), "the body does not fit this operation."))
	default:
		return &vapi.Refusal{Status: status, Kind: "internal_server_error", Text: string(body)}
	}
	c.reply = httptest.NewRecorder()
	switch {
	case len(old.Value) == 0:
		c.reply.WriteHeader(http.StatusNoContent)
		return nil
	case string(old.Value) == "null": // how the simulator writes an empty list
		old.Value = json.RawMessage("[]")
	case c.form.method == http.MethodPost && (c.form.action == "" || c.form.action == "copy"):
		status = http.StatusCreated
	}
	c.reply.Header().Set("Content-Type", "application/json")
	c.reply.WriteHeader(status)
	return json.NewEncoder(c.reply).Encode(old.Value)
}
