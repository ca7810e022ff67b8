package store

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/scim"
)

// rostersFrom is the number of users from which rosters are used. Below it the server
// is asked who is in which group, which costs it a comparison for each user and member.
const rostersFrom = 16

// groupsOf lists each user's direct groups. Without a memberOf to trust, only the groups themselves know.
func (w *work) groupsOf(ctx context.Context, users []*directory.Entry) (lists []scim.List, err error) {
	if w.UsesMemberOf {
		by := w.dnIndex()
		by.fields = w.Groups.fields(onlyDisplayName)
		lists, err = w.follow(ctx, users, memberOf, by, []*Collection{w.Groups}, w.groupElement)
	} else {
		lists, err = w.searchGroupsOf(ctx, users)
	}
	for _, list := range lists {
		slices.SortFunc(list, func(a, b scim.Value) int { return strings.Compare(valueOf(a), valueOf(b)) })
	}
	return lists, err
}

func valueOf(element scim.Value) string {
	object, _ := element.(scim.Object)
	return object.Text("value")
}

// membership says whether the user with that member key is in a group.
type membership struct {
	group *directory.Entry
	has   func(key string) bool
}

func (w *work) searchGroupsOf(ctx context.Context, users []*directory.Entry) ([]scim.List, error) {
	var lists []scim.List
	keyOf := w.memberIndex().keyOfEntry
	for batch := range slices.Chunk(users, batchSize) {
		memberships, err := w.membershipsOf(ctx, batch)
		if err != nil {
			return nil, err
		}
		for _, user := range batch {
			var list scim.List
			key := keyOf(user)
			for _, m := range memberships {
				if m.has(key) {
					list = append(list, w.groupElement(located{m.group, w.IDOf(m.group), scim.Group}))
				}
			}
			lists = append(lists, list)
		}
	}
	return lists, nil
}

func (w *work) membershipsOf(ctx context.Context, users []*directory.Entry) ([]membership, error) {
	if len(users) > 1 && len(users) < rostersFrom {
		return w.askMemberships(ctx, users)
	}
	groups, err := w.all(ctx, w.Groups, w.groupsWith(users))
	if err != nil || len(users) == 1 {
		return mapped(groups, func(group *directory.Entry) membership { return membership{group, func(string) bool { return true }} }), err
	}
	known, oldest, err := w.rostersOf(ctx, groups)
	if err != nil {
		return nil, err
	}
	// refint follows a rename without giving the group a new revision, so a
	// roster does not speak for a user who has changed since it was read.
	changed := map[string]bool{}
	keyOf := w.memberIndex().keyOfEntry
	doubtful := slices.DeleteFunc(slices.Clone(users), func(user *directory.Entry) bool {
		isChanged := !oldest.IsZero() && directory.ParseTime(user.Value(w.Modified)).After(oldest.Add(-clockSkew))
		changed[keyOf(user)] = isChanged
		return !isChanged
	})
	memberships, err := w.askMemberships(ctx, doubtful)
	for _, group := range groups {
		if roster := known[w.IDOf(group)]; roster != nil {
			memberships = append(memberships, membership{group, func(key string) bool { return !changed[key] && roster.has(key) }})
		}
	}
	return memberships, err
}

// clockSkew allows for the server's clock and its whole seconds.
const clockSkew = 3 * time.Second

func (w *work) groupsWith(users []*directory.Entry) directory.Search {
	return directory.Search{
		Filter:     where.AnyOf(w.Members.Attribute, mapped(users, w.memberValue)...),
		Attributes: append(w.Groups.fields(onlyDisplayName), w.ID, w.Revision),
	}
}

// askMemberships has the server pick the users out of each group's members.
func (w *work) askMemberships(ctx context.Context, users []*directory.Entry) ([]membership, error) {
	search := w.groupsWith(users)
	search.Only = append(mapped(search.Attributes, where.Present), w.eachMember(mapped(users, w.memberValue))...)
	search.Attributes = append(search.Attributes, w.Members.Attribute)
	groups, err := w.all(ctx, w.Groups, search)
	by := w.memberIndex()
	asked := setOf(mapped(users, by.keyOfEntry))
	return mapped(groups, func(group *directory.Entry) membership {
		members := setOf(mapped(group.Values(w.Members.Attribute), by.keyOf))
		return membership{group, func(key string) bool { return members[key] && asked[key] }}
	}), err
}

func (w *work) eachMember(values []string) []where.Filter {
	return mapped(values, func(value string) where.Filter { return where.Equal(w.Members.Attribute, value) })
}

// memberValue is what a search looks for in the groups that have the entry as a member.
func (w *work) memberValue(entry *directory.Entry) string {
	if w.Members.ByName {
		return posixName(entry)
	}
	return entry.DN
}

func setOf(keys []string) map[string]bool {
	set := make(map[string]bool, len(keys))
	for _, key := range keys {
		set[key] = true
	}
	return set
}
