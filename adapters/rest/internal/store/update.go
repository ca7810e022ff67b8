package store

import (
	"context"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/scim"
)

const (
	maxRaces  = 20
	racePause = 10 * time.Millisecond
)

// Update implements [adapters.Backend].
func (s *Store) Update(ctx context.Context, update adapters.Update) (scim.Resource, error) {
	c, err := s.collectionFor(update.Kind, adapters.OpUpdate)
	if err != nil {
		return scim.Resource{}, err
	}
	unlock, err := s.lock(ctx, resourceKey(c.kind, update.ID))
	if err != nil {
		return scim.Resource{}, err
	}
	defer unlock()
	var resource scim.Resource
	err = outrace(ctx, func() (mayRepeat bool, err error) {
		var change adapters.Change
		resource, change, err = s.newReader(ctx).updateOnce(c, update)
		return update.Expects == nil && !change.Members.IsEmpty() && len(change.Changed) == 0, err
	})
	return resource, err
}

// outrace repeats a read and write that another writer came between, where that does not matter.
func outrace(ctx context.Context, try func() (mayRepeat bool, err error)) error {
	for race := 1; ; race++ {
		mayRepeat, err := try()
		if !mayRepeat || adapters.FailureOf(err) != adapters.Stale || race == maxRaces {
			return err
		}
		select {
		case <-time.After(rand.N(time.Duration(race) * racePause)): //nolint:gosec // Jitter.
		case <-ctx.Done():
			return httpapi.Interrupted(ctx.Err())
		}
	}
}

func (r *reader) updateOnce(c *collection, update adapters.Update) (_ scim.Resource, change adapters.Change, err error) {
	current, err := r.fetch(r.ctx, c, update.ID)
	if err != nil {
		return scim.Resource{}, change, err
	}
	before, err := r.whole(current, update.Reads)
	if err != nil {
		return scim.Resource{}, change, err
	}
	if err := update.Check(before.Revision); err != nil {
		return scim.Resource{}, change, err
	}
	if change, err = update.Edit(before); err != nil {
		return scim.Resource{}, adapters.Change{}, err
	}
	resource, err := r.apply(current, change, update.Returns)
	return resource, change, err
}

// apply writes a change to an entry whose lock the caller holds.
func (r *reader) apply(current *entry, change adapters.Change, returns scim.Selection) (scim.Resource, error) {
	if change.IsEmpty() {
		return r.whole(current, returns)
	}
	change.Attributes = current.with(change)
	var held claims
	defer held.release()
	d, err := r.prepare(&held, current, current.id(), change)
	if err != nil {
		return scim.Resource{}, err
	}
	var undo journal
	switch {
	case !scim.Equal(current.record, d.record) || d.Password != "":
		if err := r.put(r.ctx, current, d.record, d.Password); err != nil {
			return scim.Resource{}, current.in.explain(err, change)
		}
		undo.isFinal = d.Password != ""
		undo.note(func(ctx context.Context) error { return r.restore(ctx, current, d) })
	case len(d.joining)+len(d.leaving) == 0:
		return r.whole(current, returns)
	}
	return r.finish(&undo, current, d, returns)
}

// with returns the entry's attributes with those that the change names, and no others, replaced.
func (e *entry) with(change adapters.Change) scim.Object {
	attributes := e.attributes(scim.Selection{})
	for _, path := range change.Changed {
		attributes.Set(path, change.Attributes.Get(path))
	}
	return attributes
}

// put makes the entry's record the given one, unless the API sees that it has changed since.
func (s *Store) put(ctx context.Context, current *entry, record scim.Object, password string) error {
	c := current.in
	if !c.update.Exists() {
		return unsupported("The API has no way to change a %s.", noun(c.kind))
	}
	before := current.record
	for _, omitted := range c.omitted {
		if scim.Equal(omitted.Get(before), omitted.Get(record)) {
			before, record = omitted.Remove(before), omitted.Remove(record)
		}
	}
	if c.update.Method == http.MethodPatch {
		record = c.format.Patch(before, record)
	}
	request := c.update.Request(current.placeholders())
	request.Body, request.MediaType = c.envelope.Wrap(record), c.updateMediaType
	request.IfMatch, request.Secret = s.ifMatch(current), password
	_, err := s.client.Do(ctx, request)
	return s.confirmGone(ctx, current, err)
}

func (m *Model) ifMatch(e *entry) string {
	switch {
	case !m.sendsIfMatch:
		return ""
	case e.etag == "" && m.dialect.VersionIsETag:
		return e.in.version.Text(e.record)
	default:
		return e.etag
	}
}

// restore takes back the write of a draft's record. It leaves a disabled user
// so: the API may only be slow to show it.
func (s *Store) restore(ctx context.Context, old *entry, d *draft) error {
	changed := slices.DeleteFunc(slices.Clone(d.Changed), func(path scim.Path) bool {
		return path == scim.PathActive && d.Attributes.Get(path) == scim.Bool(false)
	})
	current, err := s.fetch(ctx, old.in, old.id())
	if err != nil {
		return err
	}
	record, err := old.in.format.Write(current.record, current.with(adapters.Change{Attributes: old.attributes(scim.Selection{}), Changed: changed}))
	if err != nil {
		return err
	}
	for _, roster := range old.in.rosters {
		if members := roster.field.Get(old.record); roster.field.IsSet() && !scim.Equal(members, roster.field.Get(d.record)) {
			record = roster.field.Set(record, append(scim.List{}, scim.Elements(members)...))
		}
	}
	if scim.Equal(record, current.record) {
		return nil
	}
	return s.put(ctx, current, record, "")
}
