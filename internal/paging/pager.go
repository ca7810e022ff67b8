package paging

import (
	"context"
	"slices"

	"github.com/scimgate/scimgate/scim"
)

// Listing is a search, as far as paging needs to know it.
type Listing struct {
	Tenant, Client string
	// Query is the same for two searches exactly if they list the same things in the same order.
	Query      string
	Descending bool
	// Scan returns the entries of all matches, in any order. One may come twice.
	Scan func(ctx context.Context) ([]Entry, error)
	// Fetch returns those resources that still exist and match, in the order of the entries.
	Fetch func(ctx context.Context, entries []Entry) ([]Item, error)
	// Cheap says that Scan costs no more than Fetch, so that nothing is worth keeping.
	Cheap bool
}

// Item is a resource on a page.
type Item struct {
	Source   int
	Resource scim.Resource
}

// Page is one part of a list.
type Page struct {
	Items []Item
	Total int
	// NextCursor is "" on the last page, and in a walk by index.
	NextCursor string
}

// Pager serves the pages of all tenants.
type Pager struct {
	walks   *walks
	cursors cursors
}

// New returns a pager that keeps at most maxEntries entries, and seals cursors with key.
func New(maxEntries int, key []byte) (*Pager, error) {
	cursors, err := newCursors(key)
	return &Pager{walks: &walks{maxEntries: maxEntries}, cursors: cursors}, err
}

// ByIndex returns count resources from startIndex, which counts from 1.
func (p *Pager) ByIndex(ctx context.Context, listing Listing, startIndex, count int) (Page, error) {
	w, from := p.walks.resume(listing, startIndex)
	if w == nil || count == 0 {
		var err error
		if w, err = begin(ctx, listing); err != nil {
			return Page{}, err
		}
		from = stop{index: startIndex, offset: min(startIndex-1, len(w.entries))}
	}
	items, end, err := fill(ctx, listing, w.entries, from.offset, count)
	if err != nil {
		return Page{}, err
	}
	// The offset runs ahead of the index by the entries that are gone.
	next := stop{index: startIndex + len(items), offset: end}
	gone := max(next.offset-(next.index-1), 0)
	if count > 0 {
		p.walks.advance(listing, w, end, from, next)
	}
	return Page{Items: items, Total: len(w.entries) - gone}, nil
}

// SameCount asks for as many resources as the first page was asked for.
const SameCount = -1

// ByCursor returns the page after a cursor, or the first page for "".
func (p *Pager) ByCursor(ctx context.Context, listing Listing, text string, count int) (Page, error) {
	var w *walk
	position := cursor{Count: count}
	var err error
	if text != "" {
		if position, err = p.cursors.open(text, listing, count); err != nil {
			return Page{}, err
		}
		w = p.walks.find(position.Walk)
	}
	if w == nil {
		if w, err = begin(ctx, listing); err != nil {
			return Page{}, err
		}
	}
	items, end, err := fill(ctx, listing, w.entries, position.offsetIn(listing, w.entries), position.Count)
	if err != nil {
		return Page{}, err
	}
	page := Page{Items: items, Total: len(w.entries)}
	if position.Count == 0 {
		return page, nil
	}
	if p.walks.advance(listing, w, end); end < len(w.entries) {
		page.NextCursor = p.cursors.seal(listing, w.id, w.entries[end-1], position.Count)
	}
	return page, nil
}

func begin(ctx context.Context, listing Listing) (*walk, error) {
	entries, err := listing.Scan(ctx)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(entries, listing.compare)
	return newWalk(listing, slices.Compact(entries)), nil
}

// fill fetches count resources from offset on. It makes up for those that are
// gone, because many clients take a short page for the last.
func fill(ctx context.Context, listing Listing, entries []Entry, offset, count int) (items []Item, end int, err error) {
	end = offset
	for batch := count; len(items) < count && end < len(entries); batch = max(count, refillBatch) {
		asked := entries[end:min(end+batch, len(entries))]
		found, err := listing.Fetch(ctx, asked)
		if err != nil {
			return nil, 0, err
		}
		if room := count - len(items); len(found) > room {
			first := found[room]
			found = found[:room]
			asked = asked[:slices.IndexFunc(asked, func(e Entry) bool { return e.ID == first.Resource.ID && e.Source == first.Source })]
		}
		items, end = append(items, found...), end+len(asked)
	}
	return items, end, nil
}

// refillBatch keeps a long run of deleted entries from costing one search each.
const refillBatch = 100
