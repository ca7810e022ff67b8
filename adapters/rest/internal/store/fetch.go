package store

import (
	"context"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/adapters/rest/internal/paging"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

const (
	// idsPerCall is what query parsers take of one repeated parameter.
	idsPerCall = 20
	// recordsPerCall is how many records of a scan cost about as much as one call.
	recordsPerCall = 20
)

// fetch reads the whole record that has the SCIM id.
func (s *Store) fetch(ctx context.Context, c *collection, id string) (*entry, error) {
	apiID, possible := c.apiID(id)
	var found *entry
	var err error
	switch {
	case !possible && c.idPattern != nil && c.route.Exists():
		// The gateway asks for a made-up id to learn whether a server is back.
		_, err = s.firstOf(ctx, c, c.pager.WithSize(1), 1)
	case !possible:
	case !c.get.Exists():
		err = s.listIDs(ctx, c, []string{apiID}, func(entries []*entry) error {
			found = entries[0]
			return paging.ErrEnough
		})
	case httpapi.Addressable(apiID):
		found, err = s.fetchOne(ctx, c, c.get.Request(httpapi.Values{idName: apiID}))
	}
	// An API may take "07" or "7;x" for 7, and a write would then hit another record than was named.
	if err == nil && (found == nil || found.id() != id) {
		return nil, &adapters.Error{Kind: adapters.NotFound}
	}
	return found, err
}

// fetchOne calls a route for one record, and returns nil if there is none.
func (s *Store) fetchOne(ctx context.Context, c *collection, request httpapi.Request) (*entry, error) {
	response, err := s.client.Do(ctx, request)
	if err != nil {
		return nil, s.unlessAbsent(ctx, c, err)
	}
	found := c.entryOf(c.item.Get(response.Body))
	if found == nil {
		return nil, response.Unexpected("has no record with an id where %sitem_field and %[1]sid_field say", c.table)
	}
	s.answered[c.kind].Store(true)
	found.etag = response.Header.Get("ETag")
	return found, nil
}

// unlessAbsent returns nil if the failure means that there is no such record.
// A wrong path or a proxy without its backend says 404 too, and a client would
// answer that with a duplicate, so in doubt the collection must show that it is there.
func (s *Store) unlessAbsent(ctx context.Context, c *collection, err error) error {
	refusal := refusalIn(err)
	switch kind := adapters.FailureOf(err); {
	case refusal == nil || kind != adapters.NotFound && kind != adapters.Invalid:
		return err
	case kind == adapters.NotFound && (!c.route.Exists() || refusal.Body != nil && s.answered[c.kind].Load()):
		return nil
	case !c.route.Exists():
		return err
	}
	_, err = s.firstOf(ctx, c, c.pager.WithSize(1), 1)
	return err
}

// confirmGone lets a 404 from a route of the entry stand only if the entry is
// gone. If the route is wrong, the client must not take a leaver for deleted.
func (s *Store) confirmGone(ctx context.Context, e *entry, err error) error {
	if adapters.FailureOf(err) != adapters.NotFound {
		return err
	}
	if _, absent := s.fetch(ctx, e.in, e.id()); absent != nil {
		return absent
	}
	return misrouted(err)
}

// fetchAll gives visit the records that have the SCIM ids, by the cheapest means.
func (s *Store) fetchAll(ctx context.Context, c *collection, ids []string, visit func([]*entry) error) error {
	var apiIDs []string
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		if apiID, possible := c.apiID(id); possible {
			apiIDs = append(apiIDs, apiID)
		}
	}
	switch {
	case len(apiIDs) == 0:
		return nil
	case !c.get.Exists() || len(apiIDs) > 1 && !c.summaries && (c.joinsIDs(apiIDs) || c.isSmallFor(len(apiIDs))):
		return s.listIDs(ctx, c, apiIDs, visit)
	}
	found := make([]*entry, len(apiIDs))
	err := inParallel(ctx, len(apiIDs), func(ctx context.Context, i int) (err error) {
		found[i], err = s.fetch(ctx, c, c.idPrefix+apiIDs[i])
		return ignoring(adapters.NotFound, err)
	})
	if found = slices.DeleteFunc(found, func(e *entry) bool { return e == nil }); err != nil || len(found) == 0 {
		return err
	}
	return visit(found)
}

// isSmallFor reports whether a scan costs less than so many calls.
func (c *collection) isSmallFor(calls int) bool {
	size := int(c.size.Load())
	return size > 0 && size <= (calls-1)*recordsPerCall
}

func (c *collection) joinsIDs(apiIDs []string) bool {
	finder := c.finders[scim.PathID]
	return finder != nil && (finder.join == "&" || finder.join != "" &&
		!slices.ContainsFunc(apiIDs, func(id string) bool { return strings.Contains(id, finder.join) }))
}

// listIDs is [Store.fetchAll] through the list route.
func (s *Store) listIDs(ctx context.Context, c *collection, apiIDs []string, visit func([]*entry) error) error {
	requests := []httpapi.Request{c.route.Request(nil)}
	batches := [][]string{apiIDs}
	if finder := c.finders[scim.PathID]; finder != nil && (len(apiIDs) == 1 || c.joinsIDs(apiIDs)) {
		if batches = slices.Collect(slices.Chunk(apiIDs, idsPerCall)); c.isSmallFor(len(batches)) {
			batches = [][]string{apiIDs}
		} else {
			requests = finder.requestsFor(batches)
		}
	}
	found := make([][]*entry, len(batches))
	err := inParallel(ctx, len(batches), func(ctx context.Context, i int) (err error) {
		found[i], err = s.pick(ctx, c, requests[i], batches[i])
		return err
	})
	if all := slices.Concat(found...); err == nil && len(all) > 0 {
		return ignoringEnough(visit(all))
	}
	return err
}

// pick reads a list until it has seen all the ids, and returns their records.
func (s *Store) pick(ctx context.Context, c *collection, request httpapi.Request, apiIDs []string) ([]*entry, error) {
	missing := make(map[string]bool, len(apiIDs))
	for _, id := range apiIDs {
		missing[id] = true
	}
	var found []*entry
	err := s.walk(ctx, c, request, func(entries []*entry) error {
		for _, e := range entries {
			if id := literal.Text(e.apiID); missing[id] {
				delete(missing, id)
				found = append(found, e)
			}
		}
		if len(missing) == 0 {
			return paging.ErrEnough
		}
		return nil
	})
	return found, err
}
