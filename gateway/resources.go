package gateway

import (
	"context"
	"net/http"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/internal/patch"
	"github.com/scimgate/scimgate/internal/projection"
	"github.com/scimgate/scimgate/scim"
)

// get serves GET of one resource.
func (g *Gateway) get(ctx context.Context, req *request) (response, error) {
	view := req.view(req.collection)
	resource, err := req.tenant.backend.Get(ctx, req.endpoint.kind, req.id, view.Selection)
	if err != nil {
		return response{}, err
	}
	if err := req.target().Check(resource.Revision); err != nil {
		return response{}, err
	}
	answered := req.respond(http.StatusOK, resource, view)
	if hasTag(req.ifNoneMatch, answered.etag) {
		answered.status, answered.body = http.StatusNotModified, nil
	}
	return answered, nil
}

// create serves POST. It never takes over an existing resource.
func (g *Gateway) create(ctx context.Context, req *request) (response, error) {
	reader := &intake.Reader{Schema: req.collection.schema}
	document, err := reader.Document(req.body)
	if err != nil {
		return response{}, err
	}
	change, err := document.Create()
	if err != nil {
		return response{}, err
	}
	if err := req.approve(change, reader); err != nil {
		return response{}, err
	}
	done, err := req.reserve(ctx)
	if err != nil {
		return response{}, err
	}
	defer func() { done(err) }()

	view := req.view(req.collection)
	created, err := req.tenant.backend.Create(ctx, req.endpoint.kind, change, view.Selection)
	if req.tenant.config.IgnoreUnknownManager && req.namesUnknownManager(ctx, err) {
		req.change = keepingManager(change, nil)
		created, err = req.tenant.backend.Create(ctx, req.endpoint.kind, req.change, view.Selection)
	}
	if err != nil {
		return response{}, err
	}
	req.id = created.ID
	req.countUnmapped(reader)
	return req.respond(http.StatusCreated, created, view), nil
}

// replace serves PUT: it writes only what differs from the stored resource.
func (g *Gateway) replace(ctx context.Context, req *request) (response, error) {
	reader := &intake.Reader{Schema: req.collection.schema}
	document, err := reader.Document(req.body)
	if err != nil {
		return response{}, err
	}
	return g.update(ctx, req, edit{
		reader:  reader,
		reads:   scim.Except(scim.PathMembers, scim.PathGroups),
		view:    req.view(req.collection),
		isWhole: true,
		change: func(current scim.Resource) (adapters.Change, error) {
			return document.Replace(current.Attributes, req.tenant.config.PutKeepsOmitted)
		},
	})
}

// patch serves PATCH. A group is not sent back unless that is asked for, since its members may be many.
func (g *Gateway) patch(ctx context.Context, req *request) (response, error) {
	reader := &intake.Reader{Schema: req.collection.schema}
	limits := patch.Limits{Operations: g.config.Limits.PatchOperations, Filter: g.config.Limits.filter()}
	operations, err := patch.Parse(req.body, reader, limits)
	if err != nil {
		return response{}, err
	}
	view := req.view(req.collection)
	noContent := !req.namesAttributes() && (req.endpoint.kind == scim.Group || req.tenant.config.UserPatchNoContent)
	if noContent {
		view = projection.Bare(req.collection.Type)
	}
	answered, err := g.update(ctx, req, edit{reader: reader, reads: operations.Reads(), view: view, change: operations.Apply})
	if noContent {
		answered.status, answered.body = http.StatusNoContent, nil
	}
	return answered, err
}

// delete serves DELETE.
func (g *Gateway) delete(ctx context.Context, req *request) (response, error) {
	if err := g.noteName(ctx, req); err != nil {
		return response{}, err
	}
	allowance := brake{limiter: g.limiter, tenant: req.tenant}
	if err := allowance.take(ctx); err != nil {
		return response{}, err
	}
	release := req.collection.quota.Deleting()
	err := req.retryingRaces(ctx, func() error { return req.tenant.backend.Delete(ctx, req.target()) })
	if allowance.settle(ctx, err); err != nil {
		return response{}, err
	}
	release()
	return response{status: http.StatusNoContent}, nil
}
