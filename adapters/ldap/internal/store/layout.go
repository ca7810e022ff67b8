package store

import (
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/ldap/internal/account"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/preset"
	"github.com/scimgate/scimgate/adapters/ldap/internal/translate"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
)

const objectClass = "objectClass"

// Layout says where and how a tenant is stored: a preset with the tenant's settings.
type Layout struct {
	preset.Preset
	// Groups is nil if the tenant has none.
	Users, Groups *Collection
	// Root is where links are looked for. It is "" for the naming context that holds the users.
	Root string

	Account account.State
	// Members is the link from the tenant's groups to their members.
	Members preset.Link
	// UsesMemberOf says that a user's memberOf can be trusted.
	UsesMemberOf bool
	// Manager is the attribute that holds a user's manager, or "".
	Manager string

	Protection Protection
	// DisabledDN, unless "", is where a deleted user goes.
	DisabledDN string
	MaxScan    int
}

// Collection is the tenant's users or groups.
type Collection struct {
	preset.Entries
	Kind scim.Kind
	// BaseKey is the config key of Base.
	Base, BaseKey string
	// Scope holds for the entries under Base that belong to the tenant.
	Scope where.Filter
	// HasOwnFilter says that the tenant has narrowed the scope, so a new entry may miss it.
	HasOwnFilter bool
	Mapping      *mapping.Mapping
	Route        Route
	// Numbering is nil unless entries get a POSIX number.
	Numbering *Numbering
}

// Route chooses the parent of an entry by one of its attributes.
type Route struct {
	// By is nil to put every new entry in the base, and move none.
	By *mapping.Template
	To map[string]string
}

// Collections returns the users and, if the tenant has any, the groups.
func (l *Layout) Collections() []*Collection {
	if l.Groups == nil {
		return []*Collection{l.Users}
	}
	return []*Collection{l.Users, l.Groups}
}

// Name returns the rule for the attribute that no two entries may share.
func (c *Collection) Name() *mapping.Binding {
	return c.Mapping.Bindings(mapping.NamePath(c.Kind))[0]
}

// ruleFor returns the rule that stores its values in field, or nil.
func (c *Collection) ruleFor(field string) *mapping.Binding {
	rules := c.Mapping.All()
	if i := slices.IndexFunc(rules, func(b *mapping.Binding) bool { return strings.EqualFold(b.To, field) }); i >= 0 {
		return rules[i]
	}
	return nil
}

// parentFor returns the base for a value that the route does not list.
func (c *Collection) parentFor(attributes scim.Object) string {
	if c.Route.By != nil {
		value := c.Route.By.Render(attributes)
		for known, parent := range c.Route.To {
			if strings.EqualFold(known, value) {
				return parent
			}
		}
	}
	return c.Base
}

func (c *Collection) view(field string) *view.View {
	if i := slices.IndexFunc(c.Views, func(v view.View) bool { return strings.EqualFold(v.Field, field) }); i >= 0 {
		return &c.Views[i]
	}
	return nil
}

// fields lists the attributes behind the mapped part of a selection.
func (c *Collection) fields(selection scim.Selection) []string {
	fields := c.Mapping.Fields(selection)
	for _, field := range fields {
		if v := c.view(field); v != nil {
			fields = append(fields, v.Needs...)
		}
	}
	return fields
}

func (c *Collection) places(field string) []translate.Place {
	if v := c.view(field); v != nil {
		return v.Places
	}
	return []translate.Place{{Field: field}}
}

// source shows an entry to the mapping.
func (c *Collection) source(entry *directory.Entry) mapping.Source {
	return func(field string) []string {
		if v := c.view(field); v != nil {
			return v.Show(entry)
		}
		values := entry.Values(field)
		if strings.EqualFold(field, view.Notes) && slices.ContainsFunc(values, isNote) {
			return slices.DeleteFunc(slices.Clone(values), isNote)
		}
		return namedFirst(entry, field)
	}
}

func isNote(value string) bool {
	return strings.HasPrefix(value, view.NotePrefix)
}

// namedFirst returns a field's values with the one in the entry's RDN first, so that it is the one shown.
func namedFirst(entry *directory.Entry, field string) []string {
	values := entry.Values(field)
	if len(values) < 2 {
		return values
	}
	rdn, _ := dn.Split(entry.DN)
	if i := slices.IndexFunc(values, func(value string) bool { return strings.EqualFold(value, rdn.Value(field)) }); i > 0 {
		return slices.Concat(values[i:i+1], values[:i], values[i+1:])
	}
	return values
}

// changes turns what the mapping assigns into what the directory is sent.
func (c *Collection) changes(entry *directory.Entry, assignments []mapping.Assignment) []directory.Change {
	var changes []directory.Change
	for _, a := range assignments {
		switch v := c.view(a.Field); {
		case v != nil:
			changes = append(changes, v.Store(entry, a.New)...)
		case c.isShared(a.Field):
			changes = append(changes, view.Difference(a.Field, a.Old, a.New)...)
		default:
			changes = append(changes, directory.Replace(a.Field, a.New...))
		}
	}
	return changes
}

// isShared reports whether a field also holds values that are not the mapping's.
func (c *Collection) isShared(field string) bool {
	return strings.EqualFold(field, view.Notes) || slices.ContainsFunc(c.Mapping.All(), func(b *mapping.Binding) bool {
		return b.Prefix != "" && strings.EqualFold(b.To, field)
	})
}

// distinct drops repeated and empty attribute names.
func distinct(lists ...[]string) []string {
	all := slices.Concat(lists...)
	names := all[:0]
	for _, name := range all {
		if name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return slices.Clip(names)
}
