package filter

import (
	"slices"
	"strings"

	"github.com/scimgate/scimgate/scim"
)

// operand is the attribute on the left of a comparison.
type operand struct {
	path      scim.Path
	attribute *scim.Attribute
	// absent says that only another type has the attribute.
	absent bool
	name   token
}

// computedMeta is made by the gateway for each answer, so no backend can search it.
var computedMeta = []scim.Path{{Name: "meta", Sub: "location"}, {Name: "meta", Sub: "version"}}

func (p *parser) operand() (operand, error) {
	if p.next.kind != word {
		return operand{}, p.unexpected("an attribute")
	}
	name := p.take()
	if p.within != nil {
		return p.subOperand(*p.within, name)
	}
	return p.resolve(name.text, name)
}

func (p *parser) subOperand(parent operand, name token) (operand, error) {
	// The elements of a simple multi-valued attribute go by the name "value".
	if parent.attribute.Type != scim.TypeComplex && strings.EqualFold(name.text, "value") {
		return parent, nil
	}
	return p.resolve(parent.path.Child(name.text).String(), name)
}

func (p *parser) resolve(text string, name token) (operand, error) {
	standardPath, standard := scim.Standard(p.own.Kind).Resolve(text)
	if standardPath == scim.PathPassword && p.errorType == scim.InvalidFilter {
		return operand{}, scim.Errorf(scim.Sensitive, "password cannot be used in a filter.")
	}
	for i, resourceType := range append([]*scim.ResourceType{p.own}, p.others...) {
		path, attribute := resourceType.Resolve(text)
		switch {
		case attribute == nil:
			continue
		case p.errorType == scim.InvalidPath:
		case attribute.Returned == scim.ReturnedNever:
			return operand{}, scim.Errorf(scim.Sensitive, "%s cannot be used in a filter.", path)
		case slices.Contains(computedMeta, path):
			return operand{}, p.errorAt(name, "%s cannot be searched", path)
		}
		return operand{path: path, attribute: attribute, absent: i > 0, name: name}, nil
	}
	if standard != nil {
		return operand{}, p.errorAt(name, "%s is not mapped to this tenant's directory, so it cannot be searched", standardPath)
	}
	return operand{}, p.errorAt(name, "a %s has no attribute %.100q", p.own.Kind, text)
}
