package guard

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// Tagging and the content library have each operation in two forms. A request in either is
// matched with its row, and written anew in the /rest form, which is the simulator's.
// So the rules and the simulator read the same call.

// A restResource has the operations below one path in each form.
type restResource struct {
	api, rest  string // rest is empty if there is only the /api form
	operations []operation
}

// An operation is a row of the tables in resttagging.go and restlibraries.go.
type operation struct {
	// api is written "METHOD /{argument}?action&argument", where the last is a query's. All but
	// the method is optional. An empty rest is the same, with "id:" before a leading argument
	// under /rest/com. Either is none if the operation lacks that form.
	api, rest string
	// spec is the field of the /rest body that is the whole /api body, if there is one.
	spec  string
	rules rules
	serve restRoute
}

const none = "-"

// A rule adds to what a call needs.
type (
	rule  = func(*restCall)
	rules []rule
)

// A form is one way to write an operation.
type form struct {
	method, action string
	segments       []string
	parameter      string // that the query must have

	operation *operation
	served    *form // the /rest form, or this one if there is none
}

var forms = formsOf(slices.Concat(taggingResources, libraryResources, sessionResources, deploymentResources))

// formsOf sorts the forms so that the first to match is the most exact.
func formsOf(resources []restResource) (all []*form) {
	for _, resource := range resources {
		for _, op := range resource.operations {
			var own []*form
			if op.api != none {
				own = append(own, newForm(resource.api, op.api, &op))
			}
			if text := resource.restForm(op); text != none {
				own = append(own, newForm(resource.rest, text, &op))
			}
			for _, f := range own {
				f.served = own[len(own)-1]
			}
			all = append(all, own...)
		}
	}
	slices.SortStableFunc(all, func(a, b *form) int {
		if order := slices.Compare(a.segments, b.segments); order != 0 { // '{' sorts after the letters
			return order
		}
		return strings.Compare(b.parameter, a.parameter)
	})
	return all
}

func (r restResource) restForm(op operation) string {
	switch {
	case r.rest == "":
		return none
	case op.rest != "":
		return op.rest
	case strings.HasPrefix(r.rest, "/rest/com/"):
		return strings.Replace(op.api, " /{", " /id:{", 1)
	}
	return op.api
}

func newForm(base, text string, op *operation) *form {
	f := &form{operation: op}
	text, f.parameter, _ = strings.Cut(text, "&")
	text, f.action, _ = strings.Cut(text, "?")
	f.method, text, _ = strings.Cut(text, " ")
	f.segments = strings.Split(base+text, "/")
	return f
}

// wildcard takes apart a segment such as "id:{tag_id}".
func wildcard(segment string) (prefix, name string, ok bool) {
	prefix, name, ok = strings.Cut(segment, "{")
	return prefix, strings.TrimSuffix(name, "}"), ok
}

// match returns the arguments that an address has, if it is of this form.
func (f *form) match(segments []string, query url.Values) (arguments map[string]string, ok bool) {
	if len(segments) != len(f.segments) || f.parameter != "" && !query.Has(f.parameter) {
		return nil, false
	}
	arguments = map[string]string{}
	for name := range query {
		if name == f.parameter || f.served.method == http.MethodGet {
			arguments[name] = query.Get(name)
		}
	}
	for i, segment := range f.segments {
		prefix, name, isWild := wildcard(segment)
		value, fits := strings.CutPrefix(segments[i], prefix)
		if !fits || isWild == (value == "") {
			return nil, false
		}
		if isWild {
			arguments[name] = value
		}
	}
	return arguments, true
}

// samePaths are served alike by the simulator, whose clients may rely on that.
var samePaths = [][]string{{libraryPath, localPath, subscribedPath}, {itemPath, subscribedItemPath}}

// findForm returns the form of a call and the arguments in its address, or nil.
func (c *restCall) findForm() (*form, map[string]string) {
	method, action := c.request.Method, c.action
	switch {
	case method == http.MethodPost && action == "create":
		action = ""
	case method == http.MethodGet && (action == "get" || strings.HasPrefix(action, "list-")):
		method = http.MethodPost
	}
	paths, query := []string{c.request.URL.Path}, c.request.URL.Query()
	base, _, _ := strings.Cut(paths[0], "/id:")
	for _, same := range samePaths {
		if slices.Contains(same, base) {
			for _, other := range same {
				paths = append(paths, other+paths[0][len(base):])
			}
		}
	}
	for _, path := range paths {
		segments := strings.Split(path, "/")
		for _, f := range forms {
			if f.method != method || f.action != action {
				continue
			}
			if arguments, ok := f.match(segments, query); ok {
				return f, arguments
			}
		}
	}
	return nil, nil
}

// tabledPaths are where only the operations of the tables reach the simulator.
var tabledPaths = []string{taggingPath, contentPath, apiContent, ovfPath, templatePath}

func (o *operation) judge(c *restCall) {
	for _, rule := range o.rules {
		rule(c)
	}
}

// simulated is the route of an operation that the simulator answers.
func simulated(c *restCall) error { return c.forward() }

// own is the route of an operation that the guard answers.
func own(serve restRoute) restRoute {
	return func(c *restCall) error {
		if err := c.check(); err != nil {
			return err
		}
		return serve(c)
	}
}

var notImplemented = own(func(c *restCall) error {
	c.NoteUnserved()
	return badRequest("unsupported", "This operation is not implemented: the simulator lacks it.")
})
