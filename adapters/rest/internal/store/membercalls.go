package store

import (
	"context"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// alreadySo are the failures by which APIs say that a member is present or absent already.
var alreadySo = []adapters.Failure{adapters.NotFound, adapters.Duplicate, adapters.Conflict, adapters.Invalid}

func (s *Store) callAdd(ctx context.Context, group *entry, roster *roster, apiID scim.Value) error {
	err := s.callMemberRoute(ctx, roster.add, map[string]scim.Value{idName: group.apiID, memberName: apiID})
	return s.unlessAlreadySo(ctx, err, group, roster, apiID, true)
}

func (s *Store) callRemove(ctx context.Context, group *entry, m member) error {
	apiID := m.roster.rawID(m.element)
	err := s.callMemberRoute(ctx, m.roster.remove, map[string]scim.Value{idName: group.apiID, memberName: apiID, linkName: linkID.Get(m.element)})
	return s.unlessAlreadySo(ctx, err, group, m.roster, apiID, false)
}

// callRemoveID is [Store.callRemove] for a member that has not been read.
func (s *Store) callRemoveID(ctx context.Context, group *entry, roster *roster, apiID scim.Value) error {
	if !roster.remove.uses(linkName) {
		return s.callRemove(ctx, group, roster.member(apiID))
	}
	members, err := s.seatsOf(ctx, group, roster, apiID)
	for _, member := range members {
		if err := s.callRemove(ctx, group, member); err != nil {
			return err
		}
	}
	return err
}

func (s *Store) callMemberRoute(ctx context.Context, route memberRoute, ids map[string]scim.Value) error {
	if !route.Exists() {
		return unsupported("The API has no way to make this change of members.")
	}
	for name, id := range ids {
		if route.Uses(name) && !httpapi.Addressable(literal.Text(id)) {
			return failure(adapters.Invalid, "members: the id %.80q cannot stand in a URL.", literal.Text(id))
		}
	}
	_, err := s.client.Do(ctx, route.request(ids))
	return err
}

// unlessAlreadySo forgives the refusal of a change that another writer has made first.
func (s *Store) unlessAlreadySo(ctx context.Context, err error, group *entry, roster *roster, apiID scim.Value, present bool) error {
	if !slices.Contains(alreadySo, adapters.FailureOf(err)) {
		return err
	}
	members, readErr := s.seatsOf(ctx, group, roster, apiID)
	if readErr != nil || present == (len(members) > 0) {
		return readErr
	}
	return misrouted(err)
}

// seatsOf reads a roster afresh, and returns the elements for one member.
func (s *Store) seatsOf(ctx context.Context, group *entry, roster *roster, apiID scim.Value) ([]member, error) {
	group, err := s.fetch(ctx, group.in, group.id())
	if err == nil {
		err = s.readMembers(ctx, group)
	}
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(group.members, func(m member) bool { return m.roster != roster || m.apiID != literal.Text(apiID) }), nil
}
