package gateway

import (
	"context"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/paging"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// found holds resources by source and id.
type found map[paging.Entry]*scim.Resource

func (f found) add(source int, resource scim.Resource) {
	f[paging.Entry{Source: source, ID: resource.ID}] = &resource
}

// take returns the resources of the entries, in their order, and each at most once.
func (f found) take(entries []paging.Entry) []paging.Item {
	items := make([]paging.Item, 0, len(entries))
	for _, entry := range entries {
		entry.Key = ""
		if resource, ok := f[entry]; ok {
			items = append(items, paging.Item{Source: entry.Source, Resource: *resource})
			delete(f, entry)
		}
	}
	return items
}

// listing searches twice, for ids and then for one page. A look-up does both at once.
func (q *query) listing() paging.Listing {
	listing := paging.Listing{
		Tenant: q.tenant.name, Client: q.caller.Client, Query: q.identity(), Descending: q.descending,
		Scan:  func(ctx context.Context) ([]paging.Entry, error) { return q.scan(ctx, nil) },
		Fetch: q.fetch,
	}
	if !slices.ContainsFunc(q.sources, func(s source) bool { return !isLookup(s.collection.Type.Kind, s.filter) }) {
		matches := found{}
		listing.Cheap = true
		listing.Scan = func(ctx context.Context) ([]paging.Entry, error) { return q.scan(ctx, matches) }
		listing.Fetch = func(_ context.Context, entries []paging.Entry) ([]paging.Item, error) {
			return matches.take(entries), nil
		}
	}
	return listing
}

// scan lists the matches. Given a place to keep them, it reads them whole.
func (q *query) scan(ctx context.Context, keep found) ([]paging.Entry, error) {
	var entries []paging.Entry
	for i, s := range q.sources {
		search := adapters.Query{Kind: s.collection.Type.Kind, Filter: s.filter, Returns: scim.Only()}
		if keep != nil {
			search.Returns = s.view.Selection
		}
		if s.sortAttribute != nil {
			search.Returns = search.Returns.With(s.sortPath.Parent())
		}
		err := q.tenant.backend.Search(ctx, search, func(resource scim.Resource) {
			entry := paging.Entry{Source: i, ID: resource.ID}
			if s.sortAttribute != nil {
				entry.Key = paging.SortKey(resource, s.sortPath, s.sortAttribute)
			}
			if entries = append(entries, entry); keep != nil {
				keep.add(i, resource)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return entries, nil
}

func (q *query) fetch(ctx context.Context, entries []paging.Entry) ([]paging.Item, error) {
	page := make(found, len(entries))
	for i, s := range q.sources {
		search := adapters.Query{Kind: s.collection.Type.Kind, Filter: s.filter, Returns: s.view.Selection}
		for _, entry := range entries {
			if entry.Source == i {
				search.IDs = append(search.IDs, entry.ID)
			}
		}
		if search.IDs == nil {
			continue
		}
		if err := q.tenant.backend.Search(ctx, search, func(resource scim.Resource) { page.add(i, resource) }); err != nil {
			return nil, err
		}
	}
	return page.take(entries), nil
}

// idsWith looks up the resources of the request's collection in which an attribute has the value.
func (r *request) idsWith(ctx context.Context, path scim.Path, value scim.Value) ([]string, error) {
	same := filter.Comparison{Path: path, Attribute: r.collection.Type.Attribute(path), Operator: filter.Equal, Value: value}
	var ids []string
	err := r.tenant.backend.Search(ctx, adapters.Query{Kind: r.endpoint.kind, Filter: same, Returns: scim.Only()}, func(found scim.Resource) {
		if !slices.Contains(ids, found.ID) {
			ids = append(ids, found.ID)
		}
	})
	return ids, err
}
