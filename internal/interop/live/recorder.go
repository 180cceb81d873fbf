package live

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/vmware/govmomi/vapi/rest"

	"github.com/vauthz/vauthz/internal/protocol/privcheck"
)

const checksPath = "/api/vcenter/authorization/privilege-checks"

// A recorder is the REST API of the privilege recorder.
type recorder struct {
	client *rest.Client
	span
}

// A span lies between two markers.
type span struct{ from, to string }

type item struct {
	Object    privcheck.Object `json:"object"`
	Privilege string           `json:"privilege"`
}

type principal struct {
	Name   string `json:"name"`
	Domain string `json:"domain"`
}

type filter struct {
	Principals []principal `json:"principals,omitempty"`
	Sessions   []string    `json:"sessions,omitempty"`
}

func (r recorder) latest(ctx context.Context) (marker string, err error) {
	switch err := r.client.Do(ctx, r.client.Resource(checksPath+"/latest").Request(http.MethodGet), &marker); {
	case rest.IsStatusError(err, http.StatusNotFound):
		return "", errors.New("the endpoint has no privilege recorder, which came with vCenter 8; import it, and use run -record")
	case err != nil:
		return "", fmt.Errorf("asking the privilege recorder, which takes Sessions.CollectPrivilegeChecks: %w", err)
	}
	return marker, nil
}

var errTruncated = errors.New("the recorder's buffer has lost some of the command's checks, so no role was written; raise " + privcheck.BufferSize)

// list returns the checks in the span, oldest first.
func (r recorder) list(ctx context.Context, f filter) (items []item, err error) {
	const maxPages = 100_000
	for marker, pages := r.from, 0; pages < maxPages; pages++ {
		var page struct {
			Items     []item `json:"items"`
			Marker    string `json:"marker"`
			Truncated bool   `json:"truncated"`
		}
		resource := r.client.Resource(checksPath).WithParam("action", "list").WithParam("marker", marker).WithParam("end_marker", r.to)
		switch err := r.client.Do(ctx, resource.Request(http.MethodPost, map[string]filter{"filter": f}), &page); {
		case page.Truncated, rest.IsStatusError(err, http.StatusNotFound):
			return nil, errTruncated
		case err != nil:
			return nil, fmt.Errorf("listing the privilege checks: %w", err)
		case len(page.Items) > 0 && page.Marker == "":
			return nil, errors.New("listing the privilege checks: a page has no marker")
		}
		if items = append(items, page.Items...); page.Marker == marker || page.Marker == "" || page.Marker == r.to {
			return items, nil
		}
		marker = page.Marker
	}
	return nil, fmt.Errorf("listing the privilege checks: there is no end after %d pages", maxPages)
}
