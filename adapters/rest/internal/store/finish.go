package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/internal/calls"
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
	stored, err := r.fetch(r.ctx, written.in, written.id())
	if adapters.FailureOf(err) == adapters.NotFound {
		err = &adapters.Error{Kind: adapters.Unexpected, Cause: fmt.Errorf("%sget: what was just written cannot be read", written.in.table)}
	}
	if err == nil && len(d.joining)+len(d.leaving) > 0 {
		err = r.readMembers(r.ctx, stored)
	}
	if err != nil {
		return scim.Resource{}, afterWrite(err)
	}
	if err := d.verify(stored); err != nil {
		undo.isFinal = true
		return scim.Resource{}, undo.fail(r.ctx, err)
	}
	resource, err := r.newReader(r.ctx).whole(stored, returns)
	return resource, afterWrite(err)
}

// verify fails if the API has said yes to a change of who may do what, and not made it.
func (d *draft) verify(stored *entry) error {
	wanted, active := d.Attributes.Get(scim.PathActive), stored.attributes(scim.Only(scim.PathActive)).Get(scim.PathActive)
	// An API may well leave out a `disabled` that is false.
	if slices.Contains(d.Changed, scim.PathActive) && active != wanted && (active != nil || wanted == scim.Bool(false)) {
		return ignoredWrite("the change of active", "users.attributes.active")
	}
	type seat struct {
		roster *roster
		apiID  string
	}
	taken := make(map[seat]bool, len(stored.members))
	for _, member := range stored.members {
		taken[seat{member.roster, member.apiID}] = true
	}
	for _, roster := range stored.in.rosters {
		if slices.ContainsFunc(d.joiningIn(roster), func(e *entry) bool { return !taken[seat{roster, field.Text(e.apiID)}] }) ||
			slices.ContainsFunc(d.leaving, func(m member) bool { return m.roster == roster && taken[seat{roster, m.apiID}] }) {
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
