package store

import (
	"context"
	"errors"
	"math"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/adapters/rest/internal/paging"
	"github.com/scimgate/scimgate/scim"
)

func (s *Store) list(l listing, identity func(scim.Value) string) paging.List {
	return paging.List{
		Client: s.client, Pager: l.pager, Max: s.maxScan,
		Items: l.items, ItemsKey: l.table + "list_field",
		ID: identity, IDKey: l.table + "id_field",
	}
}

// walk gives visit the records of a list of the collection, a page at a time.
func (s *Store) walk(ctx context.Context, c *collection, request httpapi.Request, visit func([]*entry) error) error {
	list := s.list(c.listing, c.id.Text)
	list.Deletions = &c.deletions
	var visitErr error
	err := list.Walk(ctx, request, func(items scim.List) error {
		visitErr = visit(c.entriesOf(items))
		return visitErr
	})
	if err != nil && visitErr != nil {
		return visitErr
	}
	return s.listed(c, err)
}

func (c *collection) entriesOf(items scim.List) []*entry {
	entries := make([]*entry, len(items))
	for i, item := range items {
		entries[i] = c.entryOf(item)
		entries[i].isSummary = c.summaries
	}
	return entries
}

// listed takes note of how a call of the list route ended.
func (s *Store) listed(c *collection, err error) error {
	if err == nil {
		s.answered[c.kind].Store(true)
	}
	return misrouted(err)
}

// scan gives visit all records, a page at a time.
func (s *Store) scan(ctx context.Context, c *collection, visit func([]*entry) error) error {
	if !c.supports(adapters.OpSearch) {
		return unsupported("The API has no way to list its %ss.", noun(c.kind))
	}
	size := 0
	err := s.walk(ctx, c, c.route.Request(nil), func(entries []*entry) error {
		size += len(entries)
		return visit(entries)
	})
	if err == nil {
		c.size.Store(int64(size))
	}
	return err
}

// firstOf reads pages until it has so many records.
func (s *Store) firstOf(ctx context.Context, c *collection, pager paging.Pager, n int) ([]*entry, error) {
	list := s.list(c.listing, c.id.Text)
	list.Pager, list.Max = pager, math.MaxInt
	var entries []*entry
	err := list.Walk(ctx, c.route.Request(nil), func(items scim.List) error {
		if entries = append(entries, c.entriesOf(items)...); len(entries) >= n {
			return paging.ErrEnough
		}
		return nil
	})
	return entries, s.listed(c, err)
}

func ignoringEnough(err error) error {
	if errors.Is(err, paging.ErrEnough) {
		return nil
	}
	return err
}
