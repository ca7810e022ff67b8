package store

import (
	"context"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/scim"
)

const memberOf = "memberOf"

// Get implements [adapters.Backend].
func (b *Backend) Get(ctx context.Context, kind scim.Kind, id string, returns scim.Selection) (resource scim.Resource, err error) {
	err = b.run(ctx, kind, func(w *work, c *Collection) error {
		r := w.reading(c, returns)
		entry, err := w.byID(ctx, c, id, r.fields())
		if err == nil {
			resource, err = r.whole(ctx, entry)
		}
		return err
	})
	return resource, err
}

// reading turns entries into resources with the selected attributes.
type reading struct {
	*work
	c         *Collection
	selection scim.Selection
	// isLean leaves out the revision and the times.
	isLean bool

	hasActive, hasManager, hasGroups, hasMembers bool
}

func (w *work) reading(c *Collection, selection scim.Selection) reading {
	has := func(path scim.Path) bool { return selection.Has(path) && c.Mapping.Type.Attribute(path) != nil }
	return reading{
		work: w, c: c, selection: selection,
		hasActive: has(scim.PathActive), hasManager: has(scim.PathManager),
		hasGroups: has(scim.PathGroups), hasMembers: has(scim.PathMembers),
	}
}

func (r reading) hasLinks() bool {
	return r.hasManager || r.hasGroups || r.hasMembers
}

// fields lists the attributes to fetch.
func (r reading) fields() []string {
	fields := append(r.c.fields(r.selection), r.ID)
	if !r.isLean {
		fields = append(fields, r.Revision, r.Created, r.Modified)
	}
	if r.hasActive {
		fields = append(fields, r.Account.Fields()...)
	}
	if r.hasManager {
		fields = append(fields, r.Manager)
	}
	if r.hasMembers {
		fields = append(fields, r.Members.Attribute)
	}
	switch {
	case r.hasGroups && r.UsesMemberOf:
		fields = append(fields, memberOf)
	case r.hasGroups && r.Members.ByName:
		fields = append(fields, r.Modified, uid)
	case r.hasGroups:
		fields = append(fields, r.Modified)
	}
	return distinct(fields)
}

// own returns what an entry says by itself, which is all but its links.
func (r reading) own(entry *directory.Entry) scim.Resource {
	resource := scim.Resource{ID: r.IDOf(entry), Attributes: r.c.Mapping.Read(r.c.source(entry), r.selection)}
	if !r.isLean {
		resource.Revision = entry.Value(r.Revision)
		resource.Created = directory.ParseTime(entry.Value(r.Created))
		resource.LastModified = directory.ParseTime(entry.Value(r.Modified))
	}
	if r.hasActive {
		set(&resource, scim.PathActive, scim.Bool(r.Account.IsActive(entry)))
	}
	return resource
}

func (r reading) whole(ctx context.Context, entry *directory.Entry) (scim.Resource, error) {
	resources, err := r.page(ctx, []*directory.Entry{entry})
	if err != nil {
		return scim.Resource{}, err
	}
	return resources[0], nil
}

// page resolves the links of all its entries together.
func (r reading) page(ctx context.Context, entries []*directory.Entry) ([]scim.Resource, error) {
	resources := mapped(entries, r.own)
	for _, link := range []struct {
		isWanted bool
		path     scim.Path
		resolve  func(context.Context, []*directory.Entry) ([]scim.List, error)
	}{
		{r.hasManager, scim.PathManager, r.managersOf},
		{r.hasGroups, scim.PathGroups, r.groupsOf},
		{r.hasMembers, scim.PathMembers, r.membersOf},
	} {
		if !link.isWanted {
			continue
		}
		lists, err := link.resolve(ctx, entries)
		if err != nil {
			return nil, err
		}
		for i, list := range lists {
			if len(list) > 0 && link.path == scim.PathManager {
				set(&resources[i], link.path, list[0])
			} else if len(list) > 0 {
				set(&resources[i], link.path, list)
			}
		}
	}
	return resources, nil
}

func set(resource *scim.Resource, path scim.Path, value scim.Value) {
	if resource.Attributes == nil {
		resource.Attributes = scim.Object{}
	}
	resource.Attributes.Set(path, value)
}

// follow returns, for each entry, an element for each of the tenant's entries that an attribute links to.
func (w *work) follow(ctx context.Context, entries []*directory.Entry, attribute string, by index, among []*Collection, element func(located) scim.Object) ([]scim.List, error) {
	var references []string
	for _, entry := range entries {
		references = append(references, entry.Values(attribute)...)
	}
	found, err := w.locate(ctx, by, references, among)
	if err != nil {
		return nil, err
	}
	return mapped(entries, func(entry *directory.Entry) (list scim.List) {
		for _, value := range entry.Values(attribute) {
			if target, ok := found[by.keyOf(value)]; ok {
				list = append(list, element(target))
			}
		}
		return list
	}), nil
}

func (w *work) managersOf(ctx context.Context, users []*directory.Entry) ([]scim.List, error) {
	return w.follow(ctx, users, w.Manager, w.dnIndex(), []*Collection{w.Users}, managerElement)
}

func (w *work) membersOf(ctx context.Context, groups []*directory.Entry) ([]scim.List, error) {
	return w.follow(ctx, groups, w.Members.Attribute, w.memberIndex(), w.Collections(), memberElement)
}

func managerElement(manager located) scim.Object {
	return scim.Object{"value": scim.String(manager.id)}
}

func memberElement(member located) scim.Object {
	return scim.Object{"value": scim.String(member.id), "type": scim.String(member.kind)}
}

var onlyDisplayName = scim.Only(scim.PathDisplayName)

func (w *work) groupElement(group located) scim.Object {
	element := scim.Object{"value": scim.String(group.id)}
	if name := w.Groups.Mapping.Read(w.Groups.source(group.Entry), onlyDisplayName).Get(scim.PathDisplayName); name != nil {
		element["display"] = name
	}
	return element
}
