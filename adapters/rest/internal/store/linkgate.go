package store

import (
	"context"
	"math"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/scim"
)

// linkGate keeps a new link from slipping in between the removal of a
// resource's links and its deletion. An API that reuses ids would give that link to a stranger.
type linkGate struct {
	linking *semaphore.Weighted
	leaving sync.Map // of resourceKey
}

func newLinkGate() *linkGate {
	return &linkGate{linking: semaphore.NewWeighted(math.MaxInt64)}
}

// enter admits a write that makes links, until leave is called.
func (g *linkGate) enter(ctx context.Context) (leave func(), err error) {
	if err := g.linking.Acquire(ctx, 1); err != nil {
		return nil, httpapi.Interrupted(err)
	}
	return func() { g.linking.Release(1) }, nil
}

// bar makes a resource unfit to link to, until lift is called, and waits for
// the writes that did not know. One caller at a time may bar a resource.
func (g *linkGate) bar(ctx context.Context, kind scim.Kind, id string) (lift func(), err error) {
	g.leaving.Store(resourceKey(kind, id), true)
	lift = func() { g.lift(kind, id) }
	if err := g.linking.Acquire(ctx, math.MaxInt64); err != nil {
		lift()
		return nil, httpapi.Interrupted(err)
	}
	g.linking.Release(math.MaxInt64)
	return lift, nil
}

func (g *linkGate) lift(kind scim.Kind, id string) {
	g.leaving.Delete(resourceKey(kind, id))
}

func (g *linkGate) isBarred(kind scim.Kind, id string) bool {
	_, barred := g.leaving.Load(resourceKey(kind, id))
	return barred
}

// linkable returns the resources that have the ids and are not being deleted.
// The caller has entered the link gate.
func (r *reader) linkable(c *collection, ids []string) (map[string]*entry, error) {
	ids = slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return r.links.isBarred(c.kind, id) })
	found := map[string]*entry{}
	return found, r.fetchAll(r.ctx, c, ids, func(entries []*entry) error {
		for _, e := range entries {
			found[e.id()] = e
		}
		return nil
	})
}
