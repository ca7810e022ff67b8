package store

import (
	"context"

	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// wantsGroups reports whether the selection has the groups of a user.
func (c *collection) wantsGroups(selection scim.Selection) bool {
	return selection.Has(scim.PathGroups) && c.format.Type().Attribute(scim.PathGroups) != nil
}

// listsGroups reports whether the selection takes a call for each user.
func (m *Model) listsGroups(c *collection, selection scim.Selection) bool {
	return c.wantsGroups(selection) && m.userGroups != nil && m.userGroups.route.Exists()
}

func (r *reader) readGroups(ctx context.Context, user *entry) error {
	source := r.userGroups
	if source == nil {
		byUser, err := r.groupsByUser()
		user.groups, user.hasGroups = byUser[user.id()], err == nil
		return err
	}
	elements, err := r.elements(ctx, user, source.listing, source.field, source.idOf)
	for _, element := range elements {
		if id := source.idOf(element); id != "" {
			user.groups = append(user.groups, groupLink(r.groups.idPrefix+id, source.name.Text(element)))
		}
	}
	user.hasGroups = err == nil
	return err
}

func (r *reader) scanGroupsByUser() (map[string]scim.List, error) {
	byUser := map[string]scim.List{}
	err := r.scan(r.ctx, r.groups, func(groups []*entry) error {
		groups, err := r.completeAll(groups, scim.Only(scim.PathMembers))
		for _, group := range groups {
			name := literal.Text(group.attributes(scim.Only(scim.PathDisplayName)).Get(scim.PathDisplayName))
			for _, member := range group.members {
				if member.mayBe(scim.User) {
					byUser[member.apiID] = append(byUser[member.apiID], groupLink(group.id(), name))
				}
			}
		}
		return err
	})
	return byUser, err
}

func groupLink(id, name string) scim.Object {
	link := scim.Object{"value": scim.String(id)}
	if name != "" {
		link["display"] = scim.String(name)
	}
	return link
}
