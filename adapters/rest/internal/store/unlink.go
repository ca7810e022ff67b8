package store

import (
	"context"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// unlink takes the resource out of its groups, and away from those whom it manages.
func (r *reader) unlink(undo *journal, leaver *entry) error {
	id := leaver.id()
	groups, err := r.groupsWith(leaver)
	if err != nil {
		return err
	}
	for _, group := range groups {
		leave, join := adapters.MemberChange{Remove: []string{id}}, adapters.MemberChange{Add: []string{id}}
		if err := r.relink(undo, leaver, scim.Group, group, adapters.Change{Members: leave}, adapters.Change{Members: join}); err != nil {
			return err
		}
	}
	reports, err := r.reportsOf(leaver)
	if err != nil {
		return err
	}
	manager := []scim.Path{scim.PathManager}
	managed := scim.Object{}
	managed.Set(pathManagerID, scim.String(id))
	for _, report := range reports {
		if err := r.relink(undo, leaver, scim.User, report, adapters.Change{Changed: manager}, adapters.Change{Changed: manager, Attributes: managed}); err != nil {
			return err
		}
	}
	return nil
}

// relink makes a change to a resource that links to the leaver, and notes its opposite.
func (r *reader) relink(undo *journal, leaver *entry, kind scim.Kind, id string, change, opposite adapters.Change) error {
	write := func(ctx context.Context, change adapters.Change, ifManager scim.Value) error {
		return ignoring(adapters.NotFound, outrace(ctx, func() (bool, error) {
			_, err := r.Update(ctx, adapters.Update{
				Target: adapters.Target{Kind: kind, ID: id}, Reads: scim.Only(scim.PathManager), Returns: scim.Only(),
				Edit: func(current scim.Resource) (adapters.Change, error) {
					if kind == scim.User && current.Get(pathManagerID) != ifManager {
						return adapters.Change{}, nil // Someone has set another meanwhile.
					}
					return change, nil
				},
			})
			return kind == scim.User, err
		}))
	}
	if kind == leaver.in.kind && id == leaver.id() {
		return nil
	}
	if err := write(r.ctx, change, scim.String(leaver.id())); err != nil {
		return err
	}
	undo.note(func(ctx context.Context) error {
		r.links.lift(leaver.in.kind, leaver.id())
		return write(ctx, opposite, nil)
	})
	return nil
}

// groupsWith returns the ids of the groups that have the member, where they can be found and changed.
func (r *reader) groupsWith(e *entry) ([]string, error) {
	if r.groups == nil || !r.groups.canRemove(e.in.kind) {
		return nil, nil
	}
	var ids []string
	if e.in.kind == scim.User && r.userGroups != nil {
		// Read afresh, for what was linked before the gate closed.
		user, err := r.Get(r.ctx, scim.User, e.id(), scim.Only(scim.PathGroups))
		for _, id := range scim.Elements(user.Get(scim.PathGroups.Child("value"))) {
			ids = append(ids, literal.Text(id))
		}
		if err != nil || ids != nil || !r.dialect.IsPartial {
			return ids, err
		}
	}
	if !r.groups.supports(adapters.OpSearch) {
		return nil, nil
	}
	err := r.scan(r.ctx, r.groups, func(groups []*entry) error {
		groups, err := r.completeAll(groups, scim.Only(scim.PathMembers))
		for _, group := range groups {
			if has, err := r.hasMember(group, e); err != nil {
				return err
			} else if has {
				ids = append(ids, group.id())
			}
		}
		return err
	})
	return ids, err
}

func (r *reader) hasMember(group, e *entry) (bool, error) {
	for _, m := range group.members {
		if m.apiID != literal.Text(e.apiID) || !m.mayBe(e.in.kind) {
			continue
		}
		if e.in.kind == scim.User {
			return true, nil
		}
		if kind, err := r.kindOf(m); err != nil || kind == scim.Group {
			return err == nil, err
		}
	}
	return false, nil
}

func (r *reader) reportsOf(e *entry) ([]string, error) {
	place, mapped := e.in.place(pathManagerID)
	if !mapped || place.ReadOnly || !e.in.supports(adapters.OpSearch) || !e.in.supports(adapters.OpUpdate) {
		return nil, nil
	}
	return r.having(e.in, pathManagerID, scim.String(e.id()))
}
