package console

import (
	"bytes"
	"embed"
	"html/template"
	"net/url"
	"sync"
)

//go:embed templates
var templateFiles embed.FS

// A layout is the frame that all pages share, filled with one of them.
type layout struct {
	name     string
	template func() *template.Template
}

var (
	loginPage    = newLayout("login")
	problemPage  = newLayout("problem")
	treePage     = newLayout("tree")
	activityPage = newLayout("activity")
	rolesPage    = newLayout("roles")
)

// newLayout parses on first use, so that other commands do not pay for it.
func newLayout(name string) layout {
	return layout{name, sync.OnceValue(func() *template.Template {
		return template.Must(template.ParseFS(templateFiles,
			"templates/frame.html", "templates/icons.html", "templates/why.html", "templates/"+name+".html"))
	})}
}

// partHeader names the one part of a page that the script asks for.
const partHeader = "Console-Part"

// part returns "list", "detail", or nothing for the whole page.
func (v *visit) part() string {
	if part := v.Header.Get(partHeader); part == "list" || part == "detail" {
		return part
	}
	return ""
}

type frame[Body any] struct {
	Page, Title string
	Viewer      string // empty before a login
	Body        Body
}

// render sends a page, or the part of it that was asked for.
func render[Body any](v *visit, status int, l layout, title string, body Body) error {
	if part := v.part(); part != "" && l.template().Lookup(part) != nil {
		v.w.Header().Set("Console-Title", url.PathEscape(title))
		return send(v, status, l, part, body)
	}
	f := frame[Body]{Page: l.name, Title: title, Body: body}
	if v.viewer != nil {
		f.Viewer = v.viewer.Account().Principal.Name
	}
	return send(v, status, l, "frame", f)
}

// send writes nothing if the template fails.
func send[Data any](v *visit, status int, l layout, name string, data Data) error {
	var page bytes.Buffer
	if err := l.template().ExecuteTemplate(&page, name, data); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = page.WriteTo(v.w) // a client that has gone needs no answer
	return nil
}

// params are those of an address. Empty ones are left out.
type params map[string]string

func address(page string, p params) string {
	query := url.Values{}
	for name, value := range p {
		if value != "" {
			query.Set(name, value)
		}
	}
	return (&url.URL{Path: Path + page, RawQuery: query.Encode()}).String()
}

// An option is one choice of a select element.
type option struct {
	Value, Label string
	Selected     bool
}

// cut returns the first n items, and how many are left.
func cut[T any](items []T, n int) (head []T, rest int) {
	n = min(n, len(items))
	return items[:n], len(items) - n
}
