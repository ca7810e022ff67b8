// Package projection decides which attributes an answer holds (RFC 7644, section 3.9).
package projection

import (
	"regexp"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/scim"
)

// Projection is the attributes and excludedAttributes of a request, for one resource type.
type Projection struct {
	resourceType *scim.ResourceType
	// Selection is what the backend has to fetch.
	Selection scim.Selection
	excluded  []scim.Path
}

// New reads two comma-separated lists. It passes over names that the type does
// not have, since a search across types may name the attributes of another.
func New(resourceType *scim.ResourceType, attributes, excludedAttributes string) Projection {
	p := Projection{resourceType: resourceType, excluded: resolve(resourceType, excludedAttributes)}
	always := []scim.Path{scim.PathID}
	var onRequest []scim.Path
	visit(resourceType, func(path scim.Path, attribute *scim.Attribute) {
		switch attribute.Returned {
		case scim.ReturnedAlways:
			always = append(always, path)
		case scim.ReturnedNever:
			p.excluded = append(p.excluded, path)
		case scim.ReturnedOnRequest:
			onRequest = append(onRequest, path)
		case scim.ReturnedByDefault:
		}
	})
	p.excluded = slices.DeleteFunc(p.excluded, func(path scim.Path) bool { return slices.Contains(always, path) })
	if strings.TrimSpace(attributes) == "" {
		p.Selection = scim.Except(slices.Concat(p.excluded, onRequest)...).With(always...)
		return p
	}
	named := slices.DeleteFunc(resolve(resourceType, attributes), p.excludes)
	p.Selection = scim.Only(named...).With(always...)
	return p
}

// Bare returns the projection that holds only the id and meta.
func Bare(resourceType *scim.ResourceType) Projection {
	return Projection{resourceType: resourceType, Selection: scim.Only(scim.PathID, scim.Path{Name: "meta"})}
}

func visit(resourceType *scim.ResourceType, visitor func(scim.Path, *scim.Attribute)) {
	within := func(extension string, schema *scim.Schema) {
		for _, attribute := range schema.Attributes {
			path := scim.Path{Extension: extension, Name: attribute.Name}
			visitor(path, attribute)
			for _, sub := range attribute.SubAttributes {
				visitor(path.Child(sub.Name), sub)
			}
		}
	}
	within("", resourceType.Core)
	for _, schema := range resourceType.Extensions {
		within(schema.URN, schema)
	}
}

// valueFilter is not allowed in these lists, but clients send it.
var valueFilter = regexp.MustCompile(`\[[^\]]*\]`)

func resolve(resourceType *scim.ResourceType, names string) []scim.Path {
	if names == "" {
		return nil
	}
	var paths []scim.Path
	for name := range strings.SplitSeq(valueFilter.ReplaceAllString(names, ""), ",") {
		for _, path := range pathsNamed(resourceType, strings.TrimSpace(name)) {
			if !slices.Contains(paths, path) {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

// pathsNamed lets a schema's URN stand for all its attributes.
func pathsNamed(resourceType *scim.ResourceType, name string) []scim.Path {
	if path, attribute := resourceType.Resolve(name); attribute != nil {
		return []scim.Path{path}
	}
	if !strings.Contains(name, ":") {
		return nil
	}
	if strings.EqualFold(name, resourceType.Core.URN) {
		name = ""
	}
	return slices.DeleteFunc(resourceType.Paths(), func(path scim.Path) bool { return !strings.EqualFold(path.Extension, name) })
}

func (p Projection) excludes(path scim.Path) bool {
	return slices.Contains(p.excluded, path)
}

// Has reports whether the answer holds the attribute at path, or a part of it.
func (p Projection) Has(path scim.Path) bool {
	return p.Selection.Has(path) && !p.excludes(path)
}

// Apply removes from a resource's JSON form all that the answer does not hold.
func (p Projection) Apply(body scim.Object) {
	for name, value := range body {
		extension, ok := value.(scim.Object)
		if !ok || p.resourceType.Extension(name) == nil {
			p.trim(body, scim.Path{Name: name})
			continue
		}
		for member := range extension {
			p.trim(extension, scim.Path{Extension: name, Name: member})
		}
		if len(extension) == 0 {
			delete(body, name)
		}
	}
}

func (p Projection) trim(parent scim.Object, path scim.Path) {
	attribute := p.resourceType.Attribute(path)
	if attribute == nil || !p.Has(path) {
		delete(parent, path.Name)
		return
	}
	if attribute.Type != scim.TypeComplex {
		return
	}
	isEmptied := func(value scim.Value) bool {
		object, _ := value.(scim.Object)
		for sub := range object {
			if attribute.Sub(sub) == nil || !p.Has(path.Child(sub)) {
				delete(object, sub)
			}
		}
		return len(object) == 0
	}
	value := parent[path.Name]
	if elements, isList := value.(scim.List); isList {
		elements = slices.DeleteFunc(elements, isEmptied)
		if parent[path.Name] = elements; len(elements) == 0 {
			delete(parent, path.Name)
		}
	} else if isEmptied(value) {
		delete(parent, path.Name)
	}
}
