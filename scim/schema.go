package scim

import "strings"

// Schema is a set of attributes under one URN.
type Schema struct {
	URN         string
	Name        string
	Description string
	Attributes  []*Attribute
}

// Attribute returns the attribute of that name, in any letter case, or nil.
func (s *Schema) Attribute(name string) *Attribute {
	return findAttribute(s.Attributes, name)
}

// ResourceType lists the attributes that resources of one kind can have,
// beside id and meta, which all have.
type ResourceType struct {
	Kind       Kind
	Core       *Schema
	Extensions []*Schema
}

// Extension returns the extension schema with that URN, in any letter case, or nil.
func (t *ResourceType) Extension(urn string) *Schema {
	for _, schema := range t.Extensions {
		if strings.EqualFold(schema.URN, urn) {
			return schema
		}
	}
	return nil
}

// Attribute returns the attribute or sub-attribute at path, or nil.
func (t *ResourceType) Attribute(path Path) *Attribute {
	var attribute *Attribute
	if path.Extension == "" {
		if attribute = t.Core.Attribute(path.Name); attribute == nil {
			attribute = findAttribute(commonAttributes, path.Name)
		}
	} else if schema := t.Extension(path.Extension); schema != nil {
		attribute = schema.Attribute(path.Name)
	}
	if attribute == nil || path.Sub == "" {
		return attribute
	}
	return attribute.Sub(path.Sub)
}

// Resolve finds the attribute that a client means by text, such as
// "NAME.givenname" or "urn:...:User:manager.value". An extension's attribute
// needs no URN if the core schema has none of that name.
// The attribute is nil if there is no such one.
func (t *ResourceType) Resolve(text string) (Path, *Attribute) {
	colon := strings.LastIndexByte(text, ':')
	urn := text[:max(colon, 0)]
	name, sub, dotted := strings.Cut(text[colon+1:], ".")
	if dotted && sub == "" {
		return Path{}, nil
	}
	if colon < 0 || strings.EqualFold(urn, t.Core.URN) {
		if path, attribute := t.spell(Path{Name: name, Sub: sub}); attribute != nil {
			return path, attribute
		}
	}
	for _, schema := range t.Extensions {
		if colon < 0 || strings.EqualFold(urn, schema.URN) {
			if path, attribute := t.spell(Path{Extension: schema.URN, Name: name, Sub: sub}); attribute != nil {
				return path, attribute
			}
		}
	}
	return Path{}, nil
}

// spell corrects the letter case of path.
func (t *ResourceType) spell(path Path) (Path, *Attribute) {
	attribute := t.Attribute(path)
	if attribute == nil {
		return Path{}, nil
	}
	path.Name = t.Attribute(path.Parent()).Name
	if path.Sub != "" {
		path.Sub = attribute.Name
	}
	return path, attribute
}

// Paths lists the top-level attributes of the core schema and the extensions.
func (t *ResourceType) Paths() []Path {
	paths := make([]Path, 0, 2*len(t.Core.Attributes))
	for _, attribute := range t.Core.Attributes {
		paths = append(paths, Path{Name: attribute.Name})
	}
	for _, schema := range t.Extensions {
		for _, attribute := range schema.Attributes {
			paths = append(paths, Path{Extension: schema.URN, Name: attribute.Name})
		}
	}
	return paths
}
