package guard

import (
	"context"
	"errors"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// Describe says what the servers hold, which is the same for all.
func (g *Guard) Describe() adapters.Description {
	return g.servers[0].Backend.Describe()
}

// Get reads a resource.
func (g *Guard) Get(ctx context.Context, kind scim.Kind, id string, returns scim.Selection) (found scim.Resource, err error) {
	err = g.do(ctx, operation{adapters.OpGet, func(ctx context.Context, on *attempt) (err error) {
		found, err = on.Backend.Get(ctx, kind, id, returns)
		return g.doubtNotFound(on, kind, id, err)
	}})
	return found, err
}

// Search starts again if it moves to another server, so visit may see a resource
// twice. It holds a turn in the queue, so visit must not call the guard.
func (g *Guard) Search(ctx context.Context, query adapters.Query, visit func(scim.Resource)) error {
	return g.do(ctx, operation{adapters.OpSearch, func(ctx context.Context, on *attempt) error {
		empty := true
		err := on.Backend.Search(ctx, query, func(resource scim.Resource) {
			empty = false
			on.heard()
			visit(resource)
		})
		if lookUp, ok := query.Filter.(filter.Comparison); ok && lookUp.Operator == filter.Equal && err == nil {
			return g.doubt(on, keyOf(query.Kind, lookUp.Path, lookUp.Value), empty, nil)
		}
		return err
	}})
}

// Create stores a new resource. Once begun, it goes on even if ctx ends.
func (g *Guard) Create(ctx context.Context, kind scim.Kind, change adapters.Change, returns scim.Selection) (created scim.Resource, err error) {
	err = g.do(ctx, operation{adapters.OpCreate, func(ctx context.Context, on *attempt) (err error) {
		// A server that lacks a name cannot refuse it as taken.
		name := mapping.NamePath(kind)
		if err = g.require(ctx, on, keyOf(kind, name, change.Attributes.Get(name))); err != nil {
			return err
		}
		created, err = on.Backend.Create(ctx, kind, change, returns)
		if err == nil {
			g.wrote(on.server, kind, created.ID)
			// The members of a large group take several writes, which may arrive one by one.
			g.grants.note(on.server, adapters.Target{Kind: kind, ID: created.ID}, adapters.Change{Members: change.Members}, false)
		}
		if err == nil || maybeApplied(err) {
			g.newcomers.add(on.server, kind, scim.Resource{ID: created.ID, Attributes: change.Attributes}, name, scim.PathExternalID)
		}
		return g.doubtLinks(ctx, on, change, err)
	}})
	return created, err
}

// Update changes a resource. Once begun, it goes on even if ctx ends.
func (g *Guard) Update(ctx context.Context, update adapters.Update) (updated scim.Resource, err error) {
	err = g.do(ctx, operation{adapters.OpUpdate, func(ctx context.Context, on *attempt) (err error) {
		var change adapters.Change
		updated, change, err = g.updateUnlessLagging(ctx, on, update)
		if err == nil && !change.IsEmpty() {
			g.wrote(on.server, update.Kind, update.ID)
		}
		if err == nil || maybeApplied(err) {
			g.newcomers.add(on.server, update.Kind, scim.Resource{ID: update.ID, Attributes: change.Attributes}, changedKeys(update.Kind, change)...)
			g.grants.note(on.server, update.Target, change, err != nil)
		}
		return g.doubtNotFound(on, update.Kind, update.ID, g.doubtLinks(ctx, on, change, err))
	}})
	return updated, err
}

// Delete removes a resource. Once begun, it goes on even if ctx ends.
func (g *Guard) Delete(ctx context.Context, target adapters.Target) error {
	return g.do(ctx, operation{adapters.OpDelete, func(ctx context.Context, on *attempt) error {
		err := on.Backend.Delete(ctx, target)
		if err == nil {
			g.wrote(on.server, target.Kind, target.ID)
			g.newcomers.forget(target.Kind, target.ID)
			g.grants.forget(target)
		}
		return g.doubtNotFound(on, target.Kind, target.ID, err)
	}})
}

func (g *Guard) wrote(on *server, kind scim.Kind, id string) {
	on.foundReadOnly.Store(0)
	g.latestWrite.Store(&write{adapters.Target{Kind: kind, ID: id}, on})
}

func changedKeys(kind scim.Kind, change adapters.Change) []scim.Path {
	return slices.DeleteFunc([]scim.Path{mapping.NamePath(kind), scim.PathExternalID}, func(path scim.Path) bool {
		return !slices.Contains(change.Changed, path)
	})
}

// maybeApplied reports whether a write that failed with err may have taken effect.
func maybeApplied(err error) bool {
	failure, classified := errors.AsType[*adapters.Error](err)
	return !classified || failure.MaybeApplied
}
