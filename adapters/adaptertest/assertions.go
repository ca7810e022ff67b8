package adaptertest

import (
	"maps"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

func (s *session) must(doing string, err error) {
	s.Helper()
	if err != nil {
		s.Fatalf("%s: %v", doing, err)
	}
}

func (s *session) wantFailure(doing string, err error, want adapters.Failure) {
	s.Helper()
	if adapters.FailureOf(err) != want {
		s.Errorf("%s: got error %v, want %s", doing, err, want)
	}
}

// wantOneWinner returns the index of the one writer of a race that succeeded.
func (s *session) wantOneWinner(errs []error, losers adapters.Failure) int {
	s.Helper()
	var winners []int
	for i, err := range errs {
		if err == nil {
			winners = append(winners, i)
		} else {
			s.wantFailure("a loser of the race", err, losers)
		}
	}
	if len(winners) != 1 {
		s.Fatalf("%d of %d writers succeeded, want exactly one", len(winners), len(errs))
	}
	return winners[0]
}

func (s *session) wantWellFormed(resource scim.Resource, needsRevision bool) {
	s.Helper()
	if resource.ID == "" || needsRevision && resource.Revision == "" {
		s.Errorf("a resource needs an id and a revision: %+v", resource)
	}
	if resource.Get(scim.PathPassword) != nil {
		s.Errorf("resource %s holds a password", resource.ID)
	}
	for name, value := range resource.Attributes {
		if name == "id" || name == "meta" || name == "schemas" || hasEmptyPart(value) {
			s.Errorf("the attributes of resource %s must not hold %s: %#v", resource.ID, name, value)
		}
	}
}

func hasEmptyPart(value scim.Value) bool {
	switch value := value.(type) {
	case scim.List:
		return len(value) == 0 || slices.ContainsFunc(value, hasEmptyPart)
	case scim.Object:
		return len(value) == 0 || slices.ContainsFunc(slices.Collect(maps.Values(value)), hasEmptyPart)
	default:
		return value == nil || value == scim.String("")
	}
}

// wantValues checks the resource as it was returned, and again as it is read afresh.
func (s *session) wantValues(r stored, want values) {
	s.Helper()
	for source, resource := range map[string]stored{"returned": r, "read back": s.get(r)} {
		for path, value := range want {
			if got := resource.Get(path); !includes(got, value) {
				s.Errorf("%s of %s as %s: got %v, want %v", path, r.name(), source, got, value)
			}
		}
	}
}

// includes is equality, except that lists have no order and that got may have
// further sub-attributes, such as primary.
func includes(got, want scim.Value) bool {
	switch want := want.(type) {
	case scim.Object:
		got, _ := got.(scim.Object)
		for name, value := range want {
			if !includes(got[name], value) {
				return false
			}
		}
		return true
	case scim.List:
		got, _ := got.(scim.List)
		return len(got) == len(want) && !slices.ContainsFunc(want, func(wanted scim.Value) bool {
			return !slices.ContainsFunc(got, func(element scim.Value) bool { return includes(element, wanted) })
		})
	default:
		return scim.Equal(got, want)
	}
}

// wantUnchanged checks that nothing was written since before was read.
func (s *session) wantUnchanged(before stored) {
	s.Helper()
	after := s.get(before)
	if after.Revision != before.Revision || len(after.Attributes) != len(before.Attributes) || !includes(after.Attributes, before.Attributes) {
		s.Errorf("%s was written to:\nbefore %+v\nafter  %+v", before.name(), before.Resource, after.Resource)
	}
}

func (s *session) wantFound(what string, found map[string]scim.Resource, want ...stored) {
	s.Helper()
	if got, want := slices.Sorted(maps.Keys(found)), slices.Sorted(slices.Values(ids(want...))); !slices.Equal(got, want) {
		s.Errorf("%s: found ids %q, want %q", what, got, want)
	}
}

func (s *session) wantMembers(group stored, members ...stored) {
	s.Helper()
	s.wantValues(group, values{scim.PathMembers: listOf(members, func(member stored) scim.Object {
		return scim.Object{"value": scim.String(member.ID), "type": scim.String(member.kind)}
	})})
}

// wantGroups checks the other end of memberships, if the backend has it.
func (s *session) wantGroups(user stored, groups ...stored) {
	s.Helper()
	if s.attribute(scim.User, scim.PathGroups) == nil {
		return
	}
	s.wantValues(s.get(user), values{scim.PathGroups: listOf(groups, func(group stored) scim.Object {
		return scim.Object{"value": scim.String(group.ID), "display": scim.String(group.name())}
	})})
}

// listOf is nil for no resources, as an empty list must be.
func listOf(resources []stored, element func(stored) scim.Object) scim.Value {
	if len(resources) == 0 {
		return nil
	}
	var list scim.List
	for _, resource := range resources {
		list = append(list, element(resource))
	}
	return list
}
