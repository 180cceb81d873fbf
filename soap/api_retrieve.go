package soap

import (
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/soap/internal/collector"
)

func (c *call) fetch(req *wire.Fetch) (*wire.FetchResponse, error) {
	path, ok := c.this.Class.Path(req.Prop)
	if !ok {
		return nil, wire.NewFault(&types.InvalidProperty{Name: req.Prop})
	}
	r := collector.NewPropertyReader(c.this.Class, path)
	if c.NoteRead(c.this, []collector.PropertyReader{r}); !c.MayRead(c.this, &r) {
		return nil, c.ReadDenied(c.this, &r)
	}
	return &wire.FetchResponse{Returnval: c.Value(c.this, &r)}, nil
}

func (c *call) retrieveProperties(req *types.RetrieveProperties) (*types.RetrievePropertiesResponse, error) {
	q := c.query()
	found, err := q.Retrieve(req.SpecSet, 0)
	if err != nil {
		return nil, err
	}
	contents, err := q.All(found)
	return &types.RetrievePropertiesResponse{Returnval: contents}, err
}

func (c *call) retrievePropertiesEx(req *types.RetrievePropertiesEx) (*types.RetrievePropertiesExResponse, error) {
	if req.Options.MaxObjects < 0 {
		return nil, wire.InvalidArgument("maxObjects")
	}
	found, err := c.query().Retrieve(req.SpecSet, int(req.Options.MaxObjects))
	if err != nil || found.IsEmpty() {
		return new(types.RetrievePropertiesExResponse), err
	}
	found.Collector = c.this.Ref
	result, err := c.page(found)
	return &types.RetrievePropertiesExResponse{Returnval: &result}, err
}

func (c *call) continueRetrieval(req *types.ContinueRetrievePropertiesEx) (*types.ContinueRetrievePropertiesExResponse, error) {
	rest, err := c.takeRetrieval(req.Token)
	if err != nil {
		return nil, err
	}
	result, err := c.page(rest)
	return &types.ContinueRetrievePropertiesExResponse{Returnval: result}, err
}

func (c *call) cancelRetrieval(req *types.CancelRetrievePropertiesEx) (*types.CancelRetrievePropertiesExResponse, error) {
	_, err := c.takeRetrieval(req.Token)
	return new(types.CancelRetrievePropertiesExResponse), err
}

func (c *call) takeRetrieval(token string) (*collector.Retrieval, error) {
	rest, ok := c.session.Object(token).(*collector.Retrieval)
	if !ok || rest.Collector != c.this.Ref {
		return nil, wire.InvalidArgument("token")
	}
	c.session.Remove(token)
	return rest, nil
}

func (c *call) page(r *collector.Retrieval) (result types.RetrieveResult, err error) {
	if c.session == nil { // a stranger could not ask for more
		result.Objects, err = c.query().All(r)
		return result, err
	}
	if result.Objects, r, err = c.query().Page(r); err == nil && !r.IsEmpty() {
		var token wire.Ref
		token, err = c.session.Add(r)
		result.Token = token.Value
	}
	return result, err
}
