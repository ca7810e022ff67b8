package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// finish makes the calls for members that follow the write of a record, and then
// reads the resource back. The answer to a write will not do: APIs echo what they did not store.
func (r *reader) finish(undo *journal, written *entry, d *draft, returns scim.Selection) (scim.Resource, error) {
	if err := r.callForMembers(undo, written, d); err != nil {
		return scim.Resource{}, undo.fail(r.ctx, err)
	}
	if calls.IsRehearsal(r.ctx) {
		return r.resource(&entry{in: written.in, record: d.record, apiID: written.apiID}, returns)
	}
	var stored *entry
	err := untilShown(r.ctx, func() (err error) {
		stored, err = r.readBack(written, d)
		return err
	})
	switch {
	case err == nil:
		resource, err := r.newReader(r.ctx).whole(stored, returns)
		return resource, afterWrite(err)
	case stored == nil:
		return scim.Resource{}, afterWrite(err)
	default:
		undo.isFinal = true
		return scim.Resource{}, undo.fail(r.ctx, err)
	}
}

// readBack returns the record as it is stored, if it can be read, and fails if it is not as written.
func (r *reader) readBack(written *entry, d *draft) (*entry, error) {
	stored, err := r.fetch(r.ctx, written.in, written.id())
	if err == nil && len(d.joining)+len(d.leaving) > 0 {
		err = r.readMembers(r.ctx, stored)
	}
	if adapters.FailureOf(err) == adapters.NotFound {
		err = &adapters.Error{Kind: adapters.Unexpected, Cause: fmt.Errorf("%sget: %w", written.in.table, errNotShown)}
	}
	if err != nil {
		return nil, err
	}
	return stored, d.verify(stored)
}

// showPauses lie between the reads that wait for a cache or a replica to show a write.
var showPauses = []time.Duration{50 * time.Millisecond, 200 * time.Millisecond, 500 * time.Millisecond, 1250 * time.Millisecond}

// untilShown repeats a read that fails with errNotShown, for as long as the deadline leaves time to say so.
func untilShown(ctx context.Context, read func() error) error {
	err := read()
	for _, pause := range showPauses {
		if deadline, ok := ctx.Deadline(); !errors.Is(err, errNotShown) || ok && time.Until(deadline) < 2*pause {
			break
		}
		select {
		case <-time.After(pause):
			err = read()
		case <-ctx.Done():
			return httpapi.Interrupted(ctx.Err())
		}
	}
	return err
}

// verify fails if the API has said yes to a change of who may do what, and not made it.
func (d *draft) verify(stored *entry) error {
	wanted, active := d.Attributes.Get(scim.PathActive), stored.attributes(scim.Only(scim.PathActive)).Get(scim.PathActive)
	// An API may well leave out a `disabled` that is false.
	if slices.Contains(d.Changed, scim.PathActive) && active != wanted && (active != nil || wanted == scim.Bool(false)) {
		return ignoredWrite("the change of active", "users.attributes.active")
	}
	taken := make(map[seat]bool, len(stored.members))
	for _, member := range stored.members {
		taken[member.seat] = true
	}
	for _, roster := range stored.in.rosters {
		// The API may give a member's kind at one time and not at another.
		has := func(apiID string, kind scim.Kind) bool {
			return taken[seat{roster, apiID, kind}] || taken[seat{roster, apiID, ""}] ||
				kind == "" && (taken[seat{roster, apiID, scim.User}] || taken[seat{roster, apiID, scim.Group}])
		}
		if slices.ContainsFunc(d.joiningIn(roster), func(e *entry) bool { return !has(literal.Text(e.apiID), e.in.kind) }) ||
			slices.ContainsFunc(d.leaving, func(m member) bool { return m.roster == roster && has(m.apiID, m.kind) }) {
			return ignoredWrite("the change of members", roster.key())
		}
	}
	return nil
}

// callForMembers removes before it adds, so that a crash in between leaves fewer rights, not more.
func (r *reader) callForMembers(undo *journal, group *entry, d *draft) error {
	for _, member := range d.leaving {
		if member.roster.hasRoutes() {
			if err := r.callRemove(r.ctx, group, member); err != nil {
				return err
			}
			undo.note(func(ctx context.Context) error {
				return r.callAdd(ctx, group, member.roster, member.roster.rawID(member.element))
			})
		}
	}
	for _, roster := range group.in.rosters {
		if !roster.hasRoutes() {
			continue
		}
		for _, e := range d.joiningIn(roster) {
			if err := r.callAdd(r.ctx, group, roster, e.apiID); err != nil {
				return group.in.explain(err, adapters.Change{Members: d.Members})
			}
			undo.note(func(ctx context.Context) error { return r.callRemoveID(ctx, group, roster, e.apiID) })
		}
	}
	return nil
}
