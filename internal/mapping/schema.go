package mapping

import (
	"cmp"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

// linkParts are the sub-attributes that a link has whatever the backend.
var linkParts = map[scim.Path][]string{
	scim.PathMembers: {"value", "$ref", "type"},
	scim.PathGroups:  {"value", "$ref", "display"},
	scim.PathManager: {"value", "$ref"},
}

// NamePath is the attribute by which clients know a resource, and tell whether it exists.
func NamePath(kind scim.Kind) scim.Path {
	if kind == scim.Group {
		return scim.PathDisplayName
	}
	return scim.PathUserName
}

// generateType builds the schemas that hold exactly what the bindings store.
func generateType(kind scim.Kind, bindings []*Binding, problems *setting.Problems) *scim.ResourceType {
	standard := scim.Standard(kind)
	generated := &scim.ResourceType{Kind: kind, Core: emptied(standard.Core)}
	for _, path := range topLevelPaths(standard, bindings) {
		parts := slices.DeleteFunc(slices.Clone(bindings), func(b *Binding) bool { return b.Path.Parent() != path })
		if len(parts) > 0 {
			schema := schemaFor(generated, path.Extension)
			schema.Attributes = append(schema.Attributes, generateAttribute(standard.Attribute(path), parts, problems))
		}
	}
	for _, attribute := range standard.Core.Attributes {
		if attribute.Required && generated.Core.Attribute(attribute.Name) == nil {
			problems.Add("attributes."+attribute.Name, "must be mapped")
		}
	}
	return generated
}

// topLevelPaths keeps the order of the RFC, and puts the tenant's own attributes last.
func topLevelPaths(standard *scim.ResourceType, bindings []*Binding) []scim.Path {
	paths := standard.Paths()
	for _, binding := range bindings {
		for _, known := range paths {
			if strings.EqualFold(known.Extension, binding.Path.Extension) {
				binding.Path.Extension = known.Extension
			}
			if strings.EqualFold(known.String(), binding.Path.Parent().String()) {
				binding.Path.Name = known.Name
			}
		}
		if !slices.Contains(paths, binding.Path.Parent()) {
			paths = append(paths, binding.Path.Parent())
		}
	}
	return paths
}

func emptied(schema *scim.Schema) *scim.Schema {
	return &scim.Schema{URN: schema.URN, Name: schema.Name, Description: schema.Description}
}

func schemaFor(generated *scim.ResourceType, urn string) *scim.Schema {
	if urn == "" {
		return generated.Core
	}
	if schema := generated.Extension(urn); schema != nil {
		return schema
	}
	schema := &scim.Schema{URN: urn, Name: urn[strings.LastIndexByte(urn, ':')+1:], Description: "Attributes of this tenant."}
	if standard := scim.Standard(generated.Kind).Extension(urn); standard != nil {
		schema = emptied(standard)
	}
	generated.Extensions = append(generated.Extensions, schema)
	return schema
}

// generateAttribute describes one top-level attribute. Standard is nil for the tenant's own.
func generateAttribute(standard *scim.Attribute, parts []*Binding, problems *setting.Problems) *scim.Attribute {
	first := parts[0]
	if names, isLink := linkParts[first.Path.Parent()]; isLink {
		return linkAttribute(standard, first, names)
	}
	if slices.ContainsFunc(parts, func(b *Binding) bool { return b.Path.Sub == "" }) {
		if len(parts) > 1 {
			problems.Add(parts[1].Key, "cannot be mapped beside %s: an attribute is either simple or complex", first.Key)
		}
		return first.Attribute
	}
	attribute := &scim.Attribute{Name: first.Path.Name, Type: scim.TypeComplex, Mutability: first.Attribute.Mutability}
	if standard != nil {
		attribute.Description, attribute.MultiValued = standard.Description, standard.MultiValued
	}
	for _, part := range parts {
		addPart(attribute, part)
	}
	if standard != nil {
		position := func(sub *scim.Attribute) int { return slices.Index(standard.SubAttributes, standard.Sub(sub.Name)) }
		slices.SortFunc(attribute.SubAttributes, func(a, b *scim.Attribute) int { return cmp.Compare(position(a), position(b)) })
	}
	return attribute
}

func linkAttribute(standard *scim.Attribute, binding *Binding, names []string) *scim.Attribute {
	attribute := *standard
	attribute.Required, attribute.Returned = binding.Required, binding.Attribute.Returned
	if binding.ReadOnly || binding.CreateOnly {
		attribute.Mutability = binding.Attribute.Mutability
	}
	attribute.SubAttributes = nil
	for _, name := range names {
		attribute.SubAttributes = append(attribute.SubAttributes, standard.Sub(name))
	}
	return &attribute
}

// ConfineMembers narrows the generated type of groups to the kinds of member that a backend can hold.
func ConfineMembers(groups *scim.ResourceType, kinds ...scim.Kind) {
	members := groups.Attribute(scim.PathMembers)
	if members == nil {
		return
	}
	var names []string
	for _, kind := range kinds {
		names = append(names, string(kind))
	}
	for i, standard := range members.SubAttributes {
		own := *standard
		switch own.Name {
		case "type":
			own.CanonicalValues = names
		case "$ref":
			own.ReferenceTypes = names
		}
		members.SubAttributes[i] = &own
	}
}

func addPart(parent *scim.Attribute, part *Binding) {
	parent.MultiValued = parent.MultiValued || part.Label != "" || part.Multiple
	parent.Required = parent.Required || part.Required
	if part.Attribute.Mutability != parent.Mutability {
		parent.Mutability = scim.ReadWrite
	}
	sub := parent.Sub(part.Path.Sub)
	if sub == nil {
		copied := *part.Attribute
		parent.SubAttributes = append(parent.SubAttributes, &copied)
		return
	}
	// The schema cannot tell types apart, so it keeps only the restrictions
	// that they share. Write enforces the rest.
	other := part.Attribute
	if sub.Mutability != other.Mutability {
		sub.Mutability = scim.ReadWrite
	}
	if sub.MaxLength != other.MaxLength {
		sub.MaxLength = 0
	}
	if sub.Pattern != nil && sub.Pattern.String() != part.Pattern {
		sub.Pattern = nil
	}
	sub.OnlyCanonical = sub.OnlyCanonical && slices.Equal(sub.CanonicalValues, other.CanonicalValues)
}
