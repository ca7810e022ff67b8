package adaptertest

import (
	"errors"
	"slices"
	"strconv"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// many is more than fits the small pages with which adapters are tested.
const many = 25

func (s *session) users(n int) []stored {
	s.Helper()
	var users []stored
	for i := range n {
		users = append(users, s.user("u"+strconv.Itoa(i)+"-", nil))
	}
	return users
}

func (s *session) changeMembers(group stored, change adapters.MemberChange) stored {
	s.Helper()
	return s.update(s.editing(group, nil, change))
}

// nests reports whether groups can be members.
func (s *session) nests() bool {
	label := s.attribute(scim.Group, scim.PathMembers.Child("type"))
	return label != nil && slices.Contains(label.CanonicalValues, string(scim.Group))
}

func (s *session) needNesting() {
	s.Helper()
	if !s.nests() {
		s.Skip("the backend's groups cannot be members")
	}
}

func members(s *session) {
	ann, bob, cy, group := s.user("ann", nil), s.user("bob", nil), s.user("cy", nil), s.group("team")
	s.wantMembers(group)
	for _, step := range []struct {
		change adapters.MemberChange
		want   []stored
	}{
		{adapters.MemberChange{Remove: ids(ann)}, nil},
		{adapters.MemberChange{Add: ids(ann)}, []stored{ann}},
		{adapters.MemberChange{Add: ids(ann)}, []stored{ann}},
		{adapters.MemberChange{Add: ids(ann, bob)}, []stored{ann, bob}},
		{adapters.MemberChange{Remove: []string{cy.ID, unknownID, "../*", bob.ID}}, []stored{ann}},
		{adapters.MemberChange{Add: ids(cy), Remove: ids(ann)}, []stored{cy}},
		{adapters.MemberChange{Remove: ids(cy)}, nil},
		{adapters.MemberChange{Add: ids(bob)}, []stored{bob}},
	} {
		s.wantMembers(s.changeMembers(group, step.change), step.want...)
	}
	s.wantGroups(ann)
	s.wantGroups(bob, group)

	other := s.group("other", bob, cy)
	s.wantMembers(other, bob, cy)
	s.wantGroups(bob, group, other)
	s.wantMembers(s.update(s.setting(other, values{s.freeText(scim.Group): scim.String("changed" + s.tag)})), bob, cy)
}

func removeOthers(s *session) {
	ann, bob, cy := s.user("ann", nil), s.user("bob", nil), s.user("cy", nil)
	group := s.group("team", ann, bob)
	for _, want := range [][]stored{{bob, cy}, {bob, cy}, {ann}, nil, nil, {cy}} {
		s.wantMembers(s.changeMembers(group, adapters.MemberChange{Add: ids(want...), RemoveOthers: true}), want...)
	}
}

func manyMembers(s *session) {
	users := s.users(many)
	group := s.group("all", users...)
	s.wantMembers(group, users...)
	last := users[many-2:]
	s.wantMembers(s.changeMembers(group, adapters.MemberChange{Add: ids(last...), RemoveOthers: true}), last...)

	all := cast{}
	for _, user := range users {
		all[user.name()] = user
	}
	s.wantMatches("no filter", all, adapters.Query{Kind: scim.User, Returns: scim.Only()})
	s.wantFound("many ids", s.search(adapters.Query{Kind: scim.User, IDs: ids(users...)}), users...)
}

func parallelMembers(s *session) {
	users := s.users(rivals)
	leavers, joiners := users[:2], users[2:]
	group := s.group("team", leavers...)
	var writes []adapters.Update
	for _, user := range leavers {
		writes = append(writes, s.editing(group, nil, adapters.MemberChange{Remove: ids(user)}))
	}
	for _, user := range joiners {
		writes = append(writes, s.adding(group, user))
	}
	s.must("parallel changes", errors.Join(race(rivals, func(i int) error { return s.tryUpdate(writes[i]) })...))
	s.wantMembers(s.get(group), joiners...)
}

func unknownMember(s *session) {
	ann, bob := s.user("ann", nil), s.user("bob", nil)
	group := s.group("team", ann)
	for _, unknown := range []string{unknownID, "987654321", "../*"} {
		update := s.editing(group, values{scim.PathDisplayName: scim.String("renamed" + s.tag)},
			adapters.MemberChange{Add: []string{bob.ID, unknown}, Remove: ids(ann)})
		s.wantFailure("add member "+unknown, s.tryUpdate(update), adapters.Invalid)
		s.wantMembers(s.get(group), ann)
		s.wantValues(s.get(group), values{scim.PathDisplayName: scim.String(group.name())})

		change := s.creation(scim.Group, "never", nil)
		change.Members.Add = []string{bob.ID, unknown}
		_, err := s.tryCreate(scim.Group, change)
		s.wantFailure("create with member "+unknown, err, adapters.Invalid)
		s.wantFound("a group whose create failed", s.lookUp(scim.Group, scim.PathDisplayName, "never"+s.tag))
	}
	s.wantGroups(bob)
}

func nestedGroups(s *session) {
	s.needNesting()
	ann, bob := s.user("ann", nil), s.user("bob", nil)
	inner := s.group("inner", ann)
	outer := s.group("outer", inner, bob)
	s.wantMembers(outer, inner, bob)

	// Two ways to one group are no circle.
	top := s.group("top", outer)
	s.wantMembers(s.update(s.adding(top, inner)), outer, inner)
	s.wantMembers(s.changeMembers(outer, adapters.MemberChange{Remove: ids(inner)}), bob)
	s.wantMembers(s.get(inner), ann)
}

func circles(s *session) {
	s.needNesting()
	ann, inner := s.user("ann", nil), s.group("inner")
	middle := s.group("middle", inner)
	outer := s.group("outer", middle)
	for _, closing := range []stored{inner, middle, outer} {
		s.wantFailure("add "+closing.name()+" to "+inner.name(), s.tryUpdate(s.adding(inner, ann, closing)), adapters.Conflict)
		s.wantMembers(s.get(inner))
	}
}

func parallelCircle(s *session) {
	s.needNesting()
	a, b := s.group("a"), s.group("b")
	writes := []adapters.Update{s.adding(a, b), s.adding(b, a)}
	s.wantOneWinner(race(len(writes), func(i int) error { return s.tryUpdate(writes[i]) }), adapters.Conflict)
}
