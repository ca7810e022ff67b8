package store

import (
	"fmt"
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// findMembers returns the resources that have the ids, in their order.
func (r *reader) findMembers(ids []string) ([]*entry, error) {
	sources := []*collection{r.users, r.groups}
	if r.groups.idPrefix != "" {
		slices.Reverse(sources) // It takes no call to rule out an id without the prefix.
	}
	found := map[string]*entry{}
	for _, c := range sources {
		if !r.groups.takes(c.kind) {
			continue
		}
		more, err := r.linkable(c, slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return found[id] != nil }))
		if err != nil {
			return nil, err
		}
		maps.Copy(found, more)
	}
	kinds := "user"
	if r.groups.takes(scim.Group) {
		kinds = "user or group"
	}
	members := make([]*entry, len(ids))
	for i, id := range ids {
		if members[i] = found[id]; members[i] == nil {
			return nil, failure(adapters.Invalid, "members: no %s has the id %.80q.", kinds, id)
		}
	}
	return members, r.refuseTwins(members)
}

// refuseTwins fails if a user could get the rights that were meant for a group with the same id.
func (r *reader) refuseTwins(newcomers []*entry) error {
	var users, groups []string
	for _, e := range newcomers {
		switch {
		case e.in.kind == scim.User:
			// The client names a member by its SCIM id alone.
			users = append(users, e.id())
		case slices.ContainsFunc(r.groups.rosters, func(r *roster) bool { return r.holds == "" }):
			// The API may read the id in a list of both kinds as a user's.
			groups = append(groups, literal.Text(e.apiID))
		}
	}
	twin, err := r.anyOf(r.groups, users)
	if twin != nil {
		ambiguous := failure(adapters.Misconfigured,
			"members: both a user and a group have the id %.80q. Set groups.id_prefix in the gateway's configuration.", twin.id())
		ambiguous.Cause = fmt.Errorf("groups.id_prefix: a user and a group have the id %.80q", twin.id())
		return ambiguous
	}
	if err != nil {
		return err
	}
	if twin, err = r.anyOf(r.users, groups); twin != nil {
		return failure(adapters.Invalid, "members: the group %.80q cannot be a member, since the API could take it for the user with the same id.",
			r.groups.idPrefix+twin.id())
	}
	return err
}

// anyOf returns a record that has one of these ids of another collection, or nil.
func (r *reader) anyOf(c *collection, ids []string) (found *entry, err error) {
	var apiIDs []string
	for _, id := range ids {
		if apiID, possible := c.apiID(id); possible && uuid.Validate(id) != nil {
			apiIDs = append(apiIDs, apiID)
		}
	}
	take := func(entries []*entry) error {
		found = entries[0]
		return nil
	}
	// Groups are few, as a rule, and one scan of them beats a miss for each of many users.
	if c.kind == scim.Group && c.route.Exists() && len(apiIDs) > idsPerCall {
		err = r.listIDs(r.ctx, c, apiIDs, take)
		return found, err
	}
	for i, apiID := range apiIDs {
		apiIDs[i] = c.idPrefix + apiID
	}
	err = r.fetchAll(r.ctx, c, apiIDs, take)
	return found, err
}
