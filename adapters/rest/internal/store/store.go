// Package store keeps users and groups in a JSON API. It supplies the rules
// that the API may not have: unique names, no circles, and no links to nothing.
package store

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/scim"
)

// maxParallel bounds the calls that one operation makes at once.
const maxParallel = 8

// Store is the [adapters.Backend] for one server.
type Store struct {
	*Model
	client *httpapi.Client
	// answered says, for each kind, that this server has shown that it has such a collection.
	answered map[scim.Kind]*atomic.Bool
}

// New returns the store for the client's server.
func New(model *Model, client *httpapi.Client) *Store {
	return &Store{Model: model, client: client, answered: map[scim.Kind]*atomic.Bool{scim.User: {}, scim.Group: {}}}
}

// Get implements [adapters.Backend].
func (s *Store) Get(ctx context.Context, kind scim.Kind, id string, returns scim.Selection) (scim.Resource, error) {
	c, err := s.collectionFor(kind, adapters.OpGet)
	if err != nil {
		return scim.Resource{}, err
	}
	found, err := s.fetch(ctx, c, id)
	if err != nil {
		return scim.Resource{}, err
	}
	return s.newReader(ctx).whole(found, returns)
}

// Close drops the idle connections.
func (s *Store) Close() error {
	return s.client.Close()
}

// lock waits for its turn on the key.
func (s *Store) lock(ctx context.Context, key string) (unlock func(), err error) {
	if unlock, err = s.locks.Lock(ctx, key); err != nil {
		return nil, httpapi.Interrupted(err)
	}
	return unlock, nil
}

func resourceKey(kind scim.Kind, id string) string {
	return string(kind) + " " + id
}

// inParallel calls work with each index below n, until one fails.
func inParallel(ctx context.Context, n int, work func(ctx context.Context, i int) error) error {
	if n == 1 {
		return work(ctx, 0)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxParallel)
	for i := range n {
		group.Go(func() error {
			if ctx.Err() != nil {
				return httpapi.Interrupted(ctx.Err())
			}
			return work(ctx, i)
		})
	}
	return group.Wait()
}
