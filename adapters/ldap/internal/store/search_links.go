package store

import (
	"context"
	"slices"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/translate"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// linkTerm translates a condition on members, groups or manager that names its ids, or returns nil.
// Any other is decided in memory.
func (w *work) linkTerm(ctx context.Context, element filter.Element, isNarrow bool) (term *translate.Term, err error) {
	ids, isPinned := pinnedIDs(element.Where)
	targets := func(among []*Collection, as func(located) scim.Object, fields ...string) (entries []*directory.Entry, err error) {
		found, err := w.locate(ctx, w.idIndex(), ids, among, fields...)
		for _, target := range found {
			if element.MatchElement(as(target)) {
				entries = append(entries, target.Entry)
			}
		}
		return entries, err
	}
	switch {
	case !isPinned:
	case element.Path == scim.PathManager:
		managers, err := targets([]*Collection{w.Users}, managerElement)
		return new(translate.Within(where.AnyOf(w.Manager, mapped(managers, nameOf)...), element)), err
	case element.Path == scim.PathMembers:
		members, err := targets(w.memberCollections(), memberElement, w.memberIndex().fields...)
		if err != nil {
			return nil, err
		}
		return w.matching(ctx, w.Groups, where.AnyOf(w.Members.Attribute, mapped(members, w.memberValue)...))
	case element.Path == scim.PathGroups && w.UsesMemberOf:
		groups, err := targets([]*Collection{w.Groups}, w.groupElement, w.Groups.fields(onlyDisplayName)...)
		return new(translate.Within(where.AnyOf(memberOf, mapped(groups, nameOf)...), element)), err
	case element.Path == scim.PathGroups && !isNarrow:
		// The answer is the member list itself. For a few users, looking up their groups is cheaper.
		groups, err := targets([]*Collection{w.Groups}, w.groupElement, append(w.Groups.fields(onlyDisplayName), w.Members.Attribute)...)
		return w.listedIn(groups), err
	}
	return nil, nil //nolint:nilnil // Not native.
}

func nameOf(entry *directory.Entry) string {
	return entry.DN
}

// pinnedIDs returns the ids that an element's value must be among, if the condition says so.
func pinnedIDs(expr filter.Expr) (ids []string, isPinned bool) {
	switch expr := expr.(type) {
	case filter.Comparison:
		id, _ := expr.Value.(scim.String)
		return []string{string(id)}, expr.Path.Sub == "value" && expr.Operator == filter.Equal
	case filter.And:
		for _, term := range expr {
			if ids, isPinned := pinnedIDs(term); isPinned {
				return ids, true
			}
		}
	case filter.Or:
		for _, term := range expr {
			more, isPinned := pinnedIDs(term)
			if !isPinned {
				return nil, false
			}
			ids = append(ids, more...)
		}
		return ids, true
	}
	return nil, false
}

// matching returns a term that only the server can decide. It asks the server beforehand, for the test in memory.
func (w *work) matching(ctx context.Context, c *Collection, exact where.Filter) (*translate.Term, error) {
	entries, err := w.all(ctx, c, directory.Search{Filter: exact, Attributes: []string{w.ID}})
	ids := setOf(mapped(entries, w.IDOf))
	return &translate.Term{May: exact, Must: exact, Holds: func(_ *directory.Entry, resource scim.Resource) bool { return ids[resource.ID] }}, err
}

// listedIn returns the term for being among the members of groups that were read with them.
func (w *work) listedIn(groups []*directory.Entry) *translate.Term {
	var values []string
	for _, group := range groups {
		values = append(values, group.Values(w.Members.Attribute)...)
	}
	values = slices.DeleteFunc(values, func(value string) bool { return value == placeholder })
	by := w.memberIndex()
	keys := setOf(mapped(values, by.keyOf))
	term := &translate.Term{May: where.Always, Must: where.Never, Holds: func(entry *directory.Entry, _ scim.Resource) bool {
		return keys[by.keyOfEntry(entry)]
	}}
	if len(values) <= scanAbove {
		term.May = by.filter(values...)
	}
	if w.Members.ByName {
		term.Paths = []scim.Path{scim.PathUserName}
	}
	return term
}

// memberCollections leaves out groups where members are held by name, as groups then cannot nest.
func (w *work) memberCollections() []*Collection {
	if w.Members.ByName {
		return []*Collection{w.Users}
	}
	return w.Collections()
}
