// Package intake turns what clients send into validated changes. It accepts the
// dialects of real identity providers, so that nothing below it meets them.
package intake

import (
	"maps"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/scim"
)

// Schema is a tenant's resource type, seen beside the standard one.
type Schema struct {
	// Mapped has the attributes that the backend holds.
	Mapped *scim.ResourceType
	// Known also has the standard attributes that it does not hold.
	Known *scim.ResourceType
}

// NewSchema prepares a resource type for reading requests.
func NewSchema(mapped *scim.ResourceType) Schema {
	standard := scim.Standard(mapped.Kind)
	known := &scim.ResourceType{Kind: mapped.Kind, Core: unite(mapped.Core, standard.Core)}
	for _, schema := range slices.Concat(mapped.Extensions, standard.Extensions) {
		if known.Extension(schema.URN) == nil {
			known.Extensions = append(known.Extensions, unite(schema, standard.Extension(schema.URN)))
		}
	}
	return Schema{Mapped: mapped, Known: known}
}

func unite(mapped, standard *scim.Schema) *scim.Schema {
	if standard == nil {
		return mapped
	}
	return &scim.Schema{URN: mapped.URN, Attributes: uniteAttributes(mapped.Attributes, standard.Attributes)}
}

func uniteAttributes(mapped, standard []*scim.Attribute) []*scim.Attribute {
	united := slices.Clone(mapped)
	for _, attribute := range standard {
		i := slices.IndexFunc(mapped, func(a *scim.Attribute) bool { return a.Name == attribute.Name })
		switch {
		case i < 0:
			united = append(united, attribute)
		case attribute.SubAttributes != nil:
			both := *mapped[i]
			both.SubAttributes = uniteAttributes(both.SubAttributes, attribute.SubAttributes)
			united[i] = &both
		}
	}
	return united
}

// Keeps reports whether a value at path goes on to the backend. The type and
// primary of an element always do, because they decide where its value is stored.
func (s Schema) Keeps(path scim.Path) bool {
	if path.Sub == "type" || path.Sub == "primary" {
		parent := s.Mapped.Attribute(path.Parent())
		return parent != nil && parent.MultiValued || s.Mapped.Attribute(path) != nil
	}
	return s.Mapped.Attribute(path) != nil
}

// SchemaNamed returns the core schema or the extension with that URN, or nil.
func (s Schema) SchemaNamed(urn string) *scim.Schema {
	if strings.EqualFold(urn, s.Known.Core.URN) {
		return s.Known.Core
	}
	return s.Known.Extension(urn)
}

// Reader reads one request.
type Reader struct {
	Schema
	// Ignored names the valid attributes that had a value but are not mapped.
	Ignored []string
}

// Ignore notes that raw was sent for an attribute that is not mapped. It refuses
// what must not be lost in silence: a disable, and the members of a group.
func (r *Reader) Ignore(path scim.Path, raw scim.Value) error {
	if IsEmpty(raw) {
		return nil
	}
	if path.Parent() == scim.PathMembers {
		return NotWritable(path.Parent())
	}
	if active, _ := simple(scim.TypeBoolean, raw); path == scim.PathActive && active != scim.Bool(true) {
		return scim.Errorf(scim.NotMutable, "This tenant's backend cannot disable users, because active is not mapped. Map it, or delete the user.")
	}
	if r.Known.Attribute(path).Mutability != scim.ReadOnly && !slices.Contains(r.Ignored, path.String()) {
		r.Ignored = append(r.Ignored, path.String())
	}
	return nil
}

// NotWritable is the error for a change to an attribute that clients cannot change.
func NotWritable(path scim.Path) error {
	return scim.Errorf(scim.NotMutable, "%s cannot be changed.", path)
}

// IsEmpty reports whether raw is one of the ways to send no value.
func IsEmpty(raw scim.Value) bool {
	switch raw := raw.(type) {
	case scim.List:
		return len(raw) == 0
	case scim.Object:
		return len(raw) == 0
	default:
		return raw == nil || raw == scim.String("")
	}
}

// Member returns the member of a message, such as "Operations", in any letter case.
func Member(message scim.Object, name string) (value scim.Value, present bool) {
	if value, present = message[name]; present {
		return value, true
	}
	for _, key := range Names(message) {
		if strings.EqualFold(key, name) {
			return message[key], true
		}
	}
	return nil, false
}

// Names lists an object's members in a fixed order, so that a request always has the same outcome.
func Names(object scim.Object) []string {
	return slices.Sorted(maps.Keys(object))
}
