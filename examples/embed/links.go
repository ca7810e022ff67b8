package main

import (
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// render returns a copy that the caller may keep, with both ends of each membership.
func (m *memory) render(e entry) scim.Resource {
	resource := e.Resource
	resource.Attributes = e.Attributes.Clone()
	add := func(path scim.Path, link scim.Object) {
		resource.Attributes.Set(path, append(scim.Elements(resource.Get(path)), link))
	}
	for _, id := range e.members {
		add(scim.PathMembers, scim.Object{"value": scim.String(id), "type": scim.String(m.entries[id].kind)})
	}
	for _, group := range m.entries {
		if e.kind == scim.User && slices.Contains(group.members, e.ID) {
			add(scim.PathGroups, scim.Object{"value": scim.String(group.ID), "display": group.Get(scim.PathDisplayName)})
		}
	}
	return resource
}

func (m *memory) checkLinks(e entry, newMembers []string) error {
	if id := managerOf(e); id != "" && m.entries[id].kind != scim.User {
		return &adapters.Error{Kind: adapters.Invalid, Detail: "manager is not the id of a user."}
	}
	for _, id := range newMembers {
		if _, ok := m.entries[id]; !ok {
			return &adapters.Error{Kind: adapters.Invalid, Detail: "members holds an id that is neither a user nor a group."}
		}
		if m.reaches(id, e.ID) {
			return &adapters.Error{Kind: adapters.Conflict, Detail: "A group cannot be a member of itself, at any depth."}
		}
	}
	return nil
}

func (m *memory) reaches(from, to string) bool {
	return from == to || slices.ContainsFunc(m.entries[from].members, func(id string) bool { return m.reaches(id, to) })
}

func changeMembers(members []string, change adapters.MemberChange) []string {
	kept := slices.DeleteFunc(slices.Clone(members), func(id string) bool {
		return change.RemoveOthers || slices.Contains(change.Remove, id)
	})
	return slices.Compact(slices.Sorted(slices.Values(append(kept, change.Add...))))
}

// unlink removes every link to a deleted resource.
func (m *memory) unlink(id string) {
	for _, e := range m.entries {
		switch {
		case slices.Contains(e.members, id):
			e.members = changeMembers(e.members, adapters.MemberChange{Remove: []string{id}})
			m.store(e)
		case managerOf(e) == id:
			e.Attributes = e.Attributes.Clone()
			e.Attributes.Set(scim.PathManager, nil)
			m.store(e)
		}
	}
}

func managerOf(e entry) string {
	manager, _ := e.Get(scim.PathManager).(scim.Object)
	return manager.Text("value")
}
