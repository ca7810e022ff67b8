package store

import (
	"cmp"
	"context"

	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// readMembers gives the entry its members, unless it has them.
func (s *Store) readMembers(ctx context.Context, group *entry) error {
	if group.hasMembers {
		return nil
	}
	var members []member
	for _, roster := range group.in.rosters {
		elements, err := s.elements(ctx, group, roster.listing, roster.field, roster.identity)
		if err != nil {
			return err
		}
		for _, element := range elements {
			if member := roster.member(element); member.apiID != "" {
				members = append(members, member)
			}
		}
	}
	group.members, group.hasMembers = members, true
	return nil
}

var linkID = field.Of("id")

// identity tells the elements of a listed roster apart. Two memberships of one
// member are two elements, so that both go when the member does.
func (r *roster) identity(element scim.Value) string {
	if id := r.idOf(element); id == "" || !r.remove.uses(linkName) {
		return id
	}
	return linkID.Text(element)
}

// elements returns a list that belongs to an entry: from its route if it has one, or else from the field.
func (s *Store) elements(ctx context.Context, owner *entry, l listing, in field.Path, identity func(scim.Value) string) (scim.List, error) {
	if !l.route.Exists() {
		return scim.Elements(in.Get(owner.record)), nil
	}
	var elements scim.List
	err := s.list(l, identity).Walk(ctx, l.route.Request(owner.placeholders()), func(items scim.List) error {
		elements = append(elements, items...)
		return nil
	})
	return elements, s.confirmGone(ctx, owner, err)
}

// kindOf decides the kind of a member for which the API gives none. Where it
// could be either, it is the user, who must stay removable.
func (r *reader) kindOf(m member) (scim.Kind, error) {
	if m.kind != "" {
		return m.kind, nil
	}
	groups, err := r.groupIDs()
	if err != nil || !groups[m.apiID] {
		return scim.User, err
	}
	if user, err := r.anyOf(r.users, []string{m.apiID}); err != nil || user != nil {
		return scim.User, err
	}
	return scim.Group, nil
}

func (r *reader) scanGroupIDs() (map[string]bool, error) {
	ids := map[string]bool{}
	return ids, r.scan(r.ctx, r.groups, func(groups []*entry) error {
		for _, group := range groups {
			ids[literal.Text(group.apiID)] = true
		}
		return nil
	})
}

// identify returns the kind and SCIM id of a member.
func (r *reader) identify(m member) (kind scim.Kind, id string, err error) {
	if kind, err = r.kindOf(m); kind == scim.Group {
		return kind, r.groups.idPrefix + m.apiID, err
	}
	return kind, m.apiID, err
}

// memberIDOf is [reader.identify] for the id alone, which seldom takes a scan.
func (r *reader) memberIDOf(m member) (string, error) {
	if r.groups.idPrefix == "" {
		return m.apiID, nil
	}
	_, id, err := r.identify(m)
	return id, err
}

func (r *reader) memberLinks(group *entry) (scim.List, error) {
	var links scim.List
	var failure error
	seen := make(map[string]bool, len(group.members))
	for _, member := range group.members {
		kind, id, err := r.identify(member)
		if failure = cmp.Or(failure, err); !seen[id] {
			seen[id] = true
			links = append(links, scim.Object{"value": scim.String(id), "type": scim.String(kind)})
		}
	}
	return links, failure
}
