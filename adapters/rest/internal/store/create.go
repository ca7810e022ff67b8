package store

import (
	"context"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/scim"
)

// rehearsalID stands for the id that the API would have given.
const rehearsalID = scim.String("NEW-ID")

// Create implements [adapters.Backend].
func (s *Store) Create(ctx context.Context, kind scim.Kind, change adapters.Change, returns scim.Selection) (scim.Resource, error) {
	c, err := s.collectionFor(kind, adapters.OpCreate)
	if err != nil {
		return scim.Resource{}, err
	}
	var held claims
	defer held.release()
	r, nothing := s.newReader(ctx), &entry{in: c, hasMembers: true}
	d, err := r.prepare(&held, nothing, "", change)
	if err != nil {
		return scim.Resource{}, err
	}
	created, err := r.post(c, d)
	if err != nil {
		return scim.Resource{}, err
	}
	var undo journal
	undo.note(func(ctx context.Context) error {
		current, err := s.fetch(ctx, c, created.id())
		if err != nil {
			return err
		}
		return s.remove(ctx, current)
	})
	return r.finish(&undo, created, d, returns)
}

// post sends a new record, and returns an entry that has at least its id.
func (r *reader) post(c *collection, d *draft) (*entry, error) {
	for _, roster := range c.rosters {
		if roster.isInRecord() && roster.field.Get(d.record) == nil {
			d.record = roster.field.Set(d.record, scim.List{})
		}
	}
	request := c.create.Request(nil)
	request.Body, request.Secret = c.envelope.Wrap(d.record), d.Password
	response, err := r.client.Do(r.ctx, request)
	if err != nil {
		return nil, c.explain(misrouted(err), d.Change)
	}
	if calls.IsRehearsal(r.ctx) {
		return &entry{in: c, record: d.record, apiID: rehearsalID}, nil
	}
	id, err := r.createdID(c, d, response)
	if err != nil {
		return nil, afterWrite(err)
	}
	return &entry{in: c, record: d.record, apiID: id}, nil
}

// createdID takes the id from the body, or from Location, or else looks the name up.
func (r *reader) createdID(c *collection, d *draft, response *httpapi.Response) (scim.Value, error) {
	for _, body := range []scim.Value{c.item.Get(response.Body), response.Body} {
		if created := c.entryOf(body); created != nil {
			return created.apiID, nil
		}
	}
	if id := c.get.IDIn(response.Header.Get("Location")); id != "" {
		return scim.String(id), nil
	}
	ids, err := r.having(c, c.name(), d.Attributes.Get(c.name()))
	if ids = slices.Compact(ids); len(ids) == 1 {
		id, _ := c.apiID(ids[0])
		return scim.String(id), nil
	}
	if err = ignoring(adapters.Unsupported, err); err != nil {
		return nil, err
	}
	return nil, response.Unexpected("has no id in its body or Location, and the new record cannot be found by %s", c.name())
}
