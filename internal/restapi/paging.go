package restapi

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

const defaultPageSize, maxPageSize = 200, 1000

type iteration struct {
	PageSize *int   `json:"page_size"`
	Marker   string `json:"marker"`
}

func (p *parameters) iteration() iteration {
	return iteration{p.number("page_size", 1), p.text("marker")}
}

// A cursor is what a marker holds. It has the filter, because a client may not repeat that.
type cursor[F any] struct {
	List   string // the route, so that no other takes it
	Filter F
	After  string
}

type item interface{ id() string }

// replyPage answers with a page of what list finds, in order of id.
func replyPage[F any, T item](c *call, filter F, at iteration, list func(F) ([]T, error)) error {
	from, size := cursor[F]{List: c.request.URL.Path, Filter: filter}, defaultPageSize
	if at.PageSize != nil {
		if size = min(*at.PageSize, maxPageSize); size < 1 {
			return vapi.InvalidArgument("page_size must be at least 1.")
		}
	}
	if at.Marker != "" {
		if !isEmpty(filter) {
			return vapi.InvalidArgument("A marker continues its own filter, so give one or the other.")
		}
		data, err := base64.RawURLEncoding.DecodeString(at.Marker)
		if from.List = ""; err != nil || vapi.Decode(data, &from) != nil || from.List != c.request.URL.Path {
			return vapi.InvalidArgument("The marker is not one that this list gave.")
		}
	}
	items, err := list(from.Filter)
	if err != nil {
		return err
	}
	items = slices.DeleteFunc(items, func(i T) bool { return i.id() <= from.After })
	slices.SortFunc(items, func(a, b T) int { return strings.Compare(a.id(), b.id()) })
	page := struct {
		Items  []T    `json:"items"`
		Marker string `json:"marker,omitempty"`
	}{Items: append([]T{}, items[:min(size, len(items))]...)}
	if len(items) > size {
		from.After = items[size-1].id()
		data, err := json.Marshal(from)
		if err != nil {
			return err
		}
		page.Marker = base64.RawURLEncoding.EncodeToString(data)
	}
	return reply(c, http.StatusOK, page)
}

// isEmpty reports whether a filter, whose fields are lists and pointers, admits everything.
func isEmpty[F any](filter F) bool {
	for _, field := range reflect.ValueOf(filter).Fields() {
		if !field.IsNil() && (field.Kind() != reflect.Slice || field.Len() > 0) {
			return false
		}
	}
	return true
}
