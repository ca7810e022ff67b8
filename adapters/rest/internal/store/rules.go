package store

import (
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// claims holds the locks that keep a change valid until it is written. They are
// taken in one order: the resource, its name, the link gate, the nesting of groups.
type claims []func()

func (c *claims) release() {
	for _, release := range slices.Backward(*c) {
		release()
	}
}

func (c *claims) hold(release func(), err error) error {
	if err == nil {
		*c = append(*c, release)
	}
	return err
}

// claimName fails if the change gives the resource the name of another.
func (r *reader) claimName(held *claims, c *collection, id string, change adapters.Change) error {
	path := c.name()
	name := change.Attributes.Get(path)
	if r.enforcesUniqueness || name == nil || id != "" && !slices.Contains(change.Changed, path) {
		return nil
	}
	if err := held.hold(r.lock(r.ctx, path.Name+" "+c.format.Type().Attribute(path).Fold(literal.Text(name)))); err != nil {
		return err
	}
	owners, err := r.having(c, path, name)
	if slices.ContainsFunc(owners, func(owner string) bool { return owner != id }) {
		return failure(adapters.Duplicate, "Another %s already has this %s.", noun(c.kind), path)
	}
	if !c.supports(adapters.OpSearch) || r.dialect.IsPartial {
		return ignoring(adapters.Unsupported, err)
	}
	return err
}

// refuseCircle fails if the group is among the newcomers, or anywhere below them.
func (r *reader) refuseCircle(held *claims, groupID string, newcomers []*entry) error {
	below := slices.DeleteFunc(slices.Clone(newcomers), func(e *entry) bool { return e.in.kind != scim.Group })
	if len(below) == 0 || groupID == "" {
		return nil
	}
	if err := held.hold(r.lock(r.ctx, "nesting")); err != nil {
		return err
	}
	var ids []string
	for _, group := range below {
		ids = append(ids, group.id())
	}
	// The newcomers are read again: they may have got members before the lock was had.
	for seen := map[string]bool{}; len(ids) > 0; {
		if slices.Contains(ids, groupID) {
			return failure(adapters.Conflict, "members: a group cannot be a member of itself, directly or through other groups.")
		}
		for _, id := range ids {
			seen[id] = true
		}
		subgroups, err := r.subgroupsOf(ids)
		if err != nil {
			return err
		}
		ids = slices.DeleteFunc(subgroups, func(id string) bool { return seen[id] })
	}
	return nil
}

func (r *reader) subgroupsOf(ids []string) ([]string, error) {
	var subgroups []string
	err := r.search(r.groups, adapters.Query{IDs: ids, Returns: scim.Only(scim.PathMembers)}, func(group scim.Resource) {
		for _, link := range scim.Elements(group.Get(scim.PathMembers)) {
			if link, _ := link.(scim.Object); link.Text("type") == string(scim.Group) {
				subgroups = append(subgroups, link.Text("value"))
			}
		}
	})
	return subgroups, err
}
