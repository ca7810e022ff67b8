package store

import (
	"context"
	"slices"
	"sync"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

var pathVersion = scim.Path{Name: "meta", Sub: "version"}

// reader turns entries into resources for one operation. It makes the further
// calls that this takes, and scans the groups once at most for each purpose.
type reader struct {
	*Store
	ctx context.Context //nolint:containedctx // It lives no longer than one call of the store.

	groupIDs     func() (map[string]bool, error)
	groupsByUser func() (map[string]scim.List, error)
}

func (s *Store) newReader(ctx context.Context) *reader {
	r := &reader{Store: s, ctx: ctx}
	r.groupIDs, r.groupsByUser = sync.OnceValues(r.scanGroupIDs), sync.OnceValues(r.scanGroupsByUser)
	return r
}

// whole returns one resource, with its revision.
func (r *reader) whole(e *entry, selection scim.Selection) (scim.Resource, error) {
	selection = selection.With(pathVersion)
	if err := r.complete(r.ctx, e, selection); err != nil {
		return scim.Resource{}, err
	}
	return r.resource(e, selection)
}

// completeAll completes the entries, and leaves out those that have gone meanwhile.
func (r *reader) completeAll(entries []*entry, selection scim.Selection) ([]*entry, error) {
	if len(entries) == 0 {
		return nil, nil
	}
	gone := make([]bool, len(entries))
	complete := func(ctx context.Context, i int) error {
		err := r.complete(ctx, entries[i], selection)
		if gone[i] = adapters.FailureOf(err) == adapters.NotFound; gone[i] {
			return nil
		}
		return err
	}
	if c := entries[0].in; c.summaries || c.listsMembers() || r.listsGroups(c, selection) {
		if err := inParallel(r.ctx, len(entries), complete); err != nil {
			return nil, err
		}
	} else {
		for _, e := range entries {
			if err := r.complete(r.ctx, e, selection); err != nil {
				return nil, err
			}
		}
	}
	var remaining []*entry
	for i, e := range entries {
		if !gone[i] {
			remaining = append(remaining, e)
		}
	}
	return remaining, nil
}

// complete reads what the entry lacks for the selection.
func (r *reader) complete(ctx context.Context, e *entry, selection scim.Selection) error {
	c := e.in
	if e.isSummary && (selection.Has(pathVersion.Parent()) || slices.ContainsFunc(c.format.Type().Paths(), selection.Has)) {
		full, err := r.fetch(ctx, c, e.id())
		if err != nil {
			return err
		}
		*e = *full
	}
	if selection.Has(scim.PathMembers) || selection.Has(pathVersion) && c.revisionCoversMembers() {
		if err := r.readMembers(ctx, e); err != nil {
			return err
		}
	}
	if c.wantsGroups(selection) && !e.hasGroups {
		return r.readGroups(ctx, e)
	}
	return nil
}

// resource builds a resource from an entry that is complete for the selection.
func (r *reader) resource(e *entry, selection scim.Selection) (scim.Resource, error) {
	c := e.in
	resource := scim.Resource{ID: e.id(), Created: timeOf(c.created.Text(e.record)), LastModified: timeOf(c.modified.Text(e.record))}
	if selection.Has(pathVersion) {
		resource.Attributes = e.attributes(scim.Selection{})
		resource.Revision = e.revision(resource.Attributes)
	} else {
		resource.Attributes = e.attributes(selection)
	}
	if len(e.groups) > 0 && selection.Has(scim.PathGroups) {
		resource.Attributes.Set(scim.PathGroups, e.groups)
	}
	if len(e.members) == 0 || !selection.Has(scim.PathMembers) {
		return resource, nil
	}
	links, err := r.memberLinks(e)
	resource.Attributes.Set(scim.PathMembers, links)
	return resource, err
}
