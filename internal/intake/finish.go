package intake

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

// Finish completes a change whose attributes are as the client wants them: it
// drops what is empty, finds what differs from current, and checks that this may
// differ. Current is nil for a new resource.
//
// Only what changes is checked, so that a user whom another writer left in a
// state that the schema forbids can still be disabled.
func (s Schema) Finish(current scim.Object, change adapters.Change) (adapters.Change, error) {
	wanted, isNew := change.Attributes, current == nil
	change.Attributes = scim.Object{}
	for _, path := range s.Mapped.Paths() {
		if path == scim.PathMembers || path == scim.PathGroups {
			continue
		}
		attribute := s.Mapped.Attribute(path)
		old, value := current.Get(path), prune(wanted.Get(path))
		if value == nil && path == scim.PathActive || same(attribute, old, value) {
			change.Attributes.Set(path, old)
			continue
		}
		if err := checkChange(path, attribute, old, value); err != nil {
			return adapters.Change{}, err
		}
		change.Attributes.Set(path, value)
		change.Changed = append(change.Changed, path)
	}
	if isNew {
		if err := s.checkRequired(change.Attributes); err != nil {
			return adapters.Change{}, err
		}
	}
	return change, s.checkMembers(change.Members, isNew)
}

// prune drops nulls, and elements that have a type but nothing of that type.
func prune(value scim.Value) scim.Value {
	switch value := value.(type) {
	case scim.Object:
		if clean := value.Clone(); len(clean) > 0 {
			return clean
		}
		return nil
	case scim.List:
		var elements scim.List
		for _, element := range value {
			if element = prune(element); element != nil && !isLabelOnly(element) {
				elements = append(elements, element)
			}
		}
		if elements == nil {
			return nil
		}
		return elements
	default:
		return value
	}
}

func isLabelOnly(element scim.Value) bool {
	object, ok := element.(scim.Object)
	for name := range object {
		if name != "type" && name != "primary" {
			return false
		}
	}
	return ok
}

// same compares lists without regard to order, and to a primary that wanted does not choose.
func same(attribute *scim.Attribute, old, wanted scim.Value) bool {
	if !attribute.MultiValued {
		return scim.Equal(old, wanted)
	}
	mindPrimary := attribute.Sub("primary") != nil && slices.ContainsFunc(scim.Elements(wanted), IsPrimary)
	fingerprints := func(list scim.Value) []string {
		var texts []string
		for _, element := range scim.Elements(list) {
			if object, ok := element.(scim.Object); ok && (!mindPrimary || !IsPrimary(object)) {
				object = object.Clone()
				delete(object, "primary")
				element = object
			}
			texts = append(texts, string(jsontext.Append(nil, element)))
		}
		slices.Sort(texts)
		return texts
	}
	return slices.Equal(fingerprints(old), fingerprints(wanted))
}

func checkChange(path scim.Path, attribute *scim.Attribute, old, value scim.Value) error {
	switch {
	case path == scim.PathActive && old == nil && value == scim.Bool(true):
		return nil
	case attribute.Mutability == scim.ReadOnly, attribute.Mutability == scim.Immutable && old != nil:
		return NotWritable(path)
	case attribute.Required && isBlank(value):
		return missing(path.String())
	case attribute.MultiValued:
		return checkElements(path, attribute, value)
	}
	oldObject, _ := old.(scim.Object)
	object, _ := value.(scim.Object)
	for _, sub := range attribute.SubAttributes {
		if scim.Equal(oldObject[sub.Name], object[sub.Name]) {
			continue
		}
		if err := checkChange(path.Child(sub.Name), sub, oldObject[sub.Name], object[sub.Name]); err != nil {
			return err
		}
	}
	return nil
}

func checkElements(path scim.Path, attribute *scim.Attribute, list scim.Value) error {
	for i, element := range scim.Elements(list) {
		object, _ := element.(scim.Object)
		for _, sub := range attribute.SubAttributes {
			if sub.Required && isBlank(object[sub.Name]) {
				return missing(fmt.Sprintf("%s[%d].%s", path, i, sub.Name))
			}
		}
	}
	return nil
}

func (s Schema) checkRequired(attributes scim.Object) error {
	for _, path := range s.Mapped.Paths() {
		attribute := s.Mapped.Attribute(path)
		if attribute.Mutability == scim.ReadOnly || path == scim.PathPassword || path == scim.PathMembers || path == scim.PathActive {
			continue
		}
		for _, sub := range attribute.SubAttributes {
			if sub.Required && !attribute.MultiValued && isBlank(attributes.Get(path.Child(sub.Name))) {
				return missing(path.Child(sub.Name).String())
			}
		}
		if attribute.Required && isBlank(prune(attributes.Get(path))) {
			return missing(path.String())
		}
	}
	return nil
}

func (s Schema) checkMembers(members adapters.MemberChange, isNew bool) error {
	if members.IsEmpty() {
		return nil
	}
	attribute := s.Mapped.Attribute(scim.PathMembers)
	if attribute == nil || attribute.Mutability == scim.ReadOnly || attribute.Mutability == scim.Immutable && !isNew {
		return NotWritable(scim.PathMembers)
	}
	return nil
}

func isBlank(value scim.Value) bool {
	text, isText := value.(scim.String)
	return value == nil || isText && strings.TrimSpace(string(text)) == ""
}

func missing(name string) error {
	return scim.Errorf(scim.InvalidValue, "%s is required.", name)
}
