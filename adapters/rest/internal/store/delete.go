package store

import (
	"context"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/scim"
)

// Delete implements [adapters.Backend]. The links go first, so that after a
// crash the resource is still there, and the client's retry finds it.
func (s *Store) Delete(ctx context.Context, target adapters.Target) error {
	c, err := s.collectionFor(target.Kind, adapters.OpDelete)
	if err != nil {
		return err
	}
	var held claims
	defer held.release()
	key, r := resourceKey(c.kind, target.ID), s.newReader(ctx)
	// Not the resource's own lock yet: two users who manage each other would wait for ever.
	if err := held.hold(s.lock(ctx, "delete "+key)); err != nil {
		return err
	}
	leaver, err := r.fetchExpected(c, target)
	if err != nil {
		return err
	}
	var undo journal
	if !s.removesLinks {
		if err := held.hold(s.links.bar(ctx, c.kind, target.ID)); err != nil {
			return err
		}
		err = r.unlink(&undo, leaver)
	}
	if err == nil {
		err = r.removeExpected(&undo, leaver, target)
	}
	if err == nil || mayBeApplied(err) || adapters.FailureOf(err) == adapters.NotFound {
		return err // What may be gone must not get its links back.
	}
	return undo.fail(ctx, err)
}

func (r *reader) fetchExpected(c *collection, target adapters.Target) (*entry, error) {
	found, err := r.fetch(r.ctx, c, target.ID)
	if err != nil || target.Expects == nil {
		return found, err
	}
	resource, err := r.whole(found, scim.Only())
	if err != nil {
		return nil, err
	}
	return found, target.Check(resource.Revision)
}

// removeExpected deletes the record, in its turn among the updates of it.
func (r *reader) removeExpected(undo *journal, leaver *entry, target adapters.Target) error {
	unlock, err := r.lock(r.ctx, resourceKey(target.Kind, target.ID))
	if err != nil {
		return err
	}
	defer unlock()
	if leaver, err = r.refresh(leaver, target, len(undo.undos) > 0); err != nil {
		return err
	}
	if err := r.emptyJoinTable(undo, leaver); err != nil {
		return err
	}
	return r.remove(r.ctx, leaver)
}

// refresh reads the leaver again where a change since the first read matters.
// Unlinking may have moved its revision; then only its attributes can tell of another writer.
func (r *reader) refresh(leaver *entry, target adapters.Target, unlinked bool) (*entry, error) {
	switch {
	case target.Expects == nil && (!unlinked || r.ifMatch(leaver) == ""):
		return leaver, nil
	case !unlinked:
		return r.fetchExpected(leaver.in, target)
	}
	current, err := r.fetch(r.ctx, leaver.in, target.ID)
	if err == nil && target.Expects != nil && !scim.Equal(current.attributes(scim.Selection{}), leaver.attributes(scim.Selection{})) {
		return nil, &adapters.Error{Kind: adapters.Stale}
	}
	return current, err
}

func (s *Store) remove(ctx context.Context, e *entry) error {
	c := e.in
	if !c.delete.Exists() {
		return unsupported("The API has no way to delete a %s.", noun(c.kind))
	}
	request := c.delete.Request(e.placeholders())
	request.IfMatch = s.ifMatch(e)
	end := c.deletions.Begin()
	_, err := s.client.Do(ctx, request)
	end()
	if err != nil || calls.IsRehearsal(ctx) {
		return c.explain(s.confirmGone(ctx, e, err), adapters.Change{})
	}
	return afterWrite(untilShown(ctx, func() error { return s.verifyGone(ctx, e) }))
}

// verifyGone lets an API keep a deleted user, but only as a disabled one.
func (s *Store) verifyGone(ctx context.Context, e *entry) error {
	left, err := s.fetch(ctx, e.in, e.id())
	if err != nil {
		return ignoring(adapters.NotFound, err)
	}
	// The API may have given the id to a new record already.
	name := e.in.name()
	before, after := e.attributes(scim.Only(name)), left.attributes(scim.Only(name, scim.PathActive))
	if after.Get(scim.PathActive) == scim.Bool(false) || after.Get(name) != before.Get(name) {
		return nil
	}
	return ignoredWrite("the delete", e.in.delete.Key)
}

// emptyJoinTable removes the members of a group whose memberships are records that would outlive it.
func (r *reader) emptyJoinTable(undo *journal, group *entry) error {
	inJoinTable := func(roster *roster) bool { return roster.remove.uses(linkName) }
	if r.removesLinks || !slices.ContainsFunc(group.in.rosters, inJoinTable) {
		return nil
	}
	group.hasMembers = false
	if err := r.readMembers(r.ctx, group); err != nil {
		return err
	}
	leaving := slices.DeleteFunc(slices.Clone(group.members), func(m member) bool { return !inJoinTable(m.roster) })
	return r.callForMembers(undo, group, &draft{leaving: leaving})
}
