package intake

import (
	"maps"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// Document is the body of a POST or a PUT.
type Document struct {
	schema Schema
	// values has nil for an attribute that was sent empty.
	values   map[scim.Path]scim.Value
	password string
	// members is nil if they were left out.
	members []string
}

// Document reads a whole resource. It passes over nulls, and over attributes
// that are unknown or read-only.
func (r *Reader) Document(body scim.Value) (*Document, error) {
	object, ok := body.(scim.Object)
	if !ok {
		return nil, scim.Errorf(scim.InvalidSyntax, "The body must be a JSON object: one %s.", r.Mapped.Kind)
	}
	document := &Document{schema: r.Schema, values: map[scim.Path]scim.Value{}}
	if err := r.readMembers(document, "", object); err != nil {
		return nil, err
	}
	return document, nil
}

func (r *Reader) readMembers(document *Document, prefix string, object scim.Object) error {
	for _, key := range Names(object) {
		raw := object[key]
		var err error
		if schema := r.SchemaNamed(key); schema != nil && prefix == "" {
			err = r.readSchema(document, schema.URN, raw)
		} else if path, attribute := r.Known.Resolve(prefix + key); attribute != nil && raw != nil {
			err = r.readAttribute(document, path, raw)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) readSchema(document *Document, urn string, raw scim.Value) error {
	object, ok := raw.(scim.Object)
	if !ok && !IsEmpty(raw) {
		return scim.Errorf(scim.InvalidValue, "%s must be an object.", urn)
	}
	return r.readMembers(document, urn+":", object)
}

func (r *Reader) readAttribute(document *Document, path scim.Path, raw scim.Value) (err error) {
	switch attribute := r.Mapped.Attribute(path); {
	case path == scim.PathPassword && attribute == nil:
		return nil // Okta sends a placeholder with every user
	case attribute == nil:
		return r.Ignore(path, raw)
	case attribute.Mutability == scim.ReadOnly && path != scim.PathActive && path != scim.PathMembers:
		return nil
	case path.Sub != "" && r.Mapped.Attribute(path.Parent()).MultiValued:
		return scim.Errorf(scim.InvalidValue, "%s cannot stand alone; send %s as a list of objects.", path, path.Parent())
	case path == scim.PathMembers:
		document.members, err = LinkedIDs(path, raw)
		return err
	}
	value, err := r.Value(path, raw)
	if err != nil {
		return err
	}
	if earlier, twice := document.values[path]; twice && !scim.Equal(earlier, value) {
		return scim.Errorf(scim.InvalidSyntax, "%s is given twice, with different values.", path)
	}
	if path == scim.PathPassword {
		password, _ := value.(scim.String)
		document.password = string(password)
		return nil
	}
	document.values[path] = value
	return nil
}

// Create returns the change that makes the resource.
func (d *Document) Create() (adapters.Change, error) {
	change := adapters.Change{Attributes: d.over(scim.Object{}), Password: d.password, Members: adapters.MemberChange{Add: d.members}}
	return d.schema.Finish(nil, change)
}

// Replace returns the change that PUT makes to the current attributes. What the
// document leaves out is cleared, unless keepOmitted is set. The password, active
// and members never are: an omission must not enable a leaver or empty a group.
func (d *Document) Replace(current scim.Object, keepOmitted bool) (adapters.Change, error) {
	kept := current.Clone()
	if !keepOmitted {
		kept = d.schema.lasting(current)
	}
	change := adapters.Change{
		Attributes: d.over(kept),
		Password:   d.password,
		Members:    adapters.MemberChange{Add: d.members, RemoveOthers: d.members != nil},
	}
	if err := d.schema.checkRequired(change.Attributes); err != nil {
		return adapters.Change{}, err
	}
	return d.schema.Finish(current, change)
}

// over sets the document's values in base. Whole attributes go first, and then
// keys such as "name.givenName".
func (d *Document) over(base scim.Object) scim.Object {
	for path, value := range d.values {
		if path.Sub == "" {
			base.Set(path, Merge(base.Get(path), value))
		}
	}
	for path, value := range d.values {
		if path.Sub != "" {
			base.Set(path, value)
		}
	}
	return base.Clone()
}

// Merge lays the sub-attributes of a complex value over the old ones. Any other value replaces the old.
func Merge(old, value scim.Value) scim.Value {
	oldObject, _ := old.(scim.Object)
	object, ok := value.(scim.Object)
	if !ok {
		return value
	}
	merged := oldObject.Clone()
	maps.Copy(merged, object)
	return merged
}

// outlastsOmission is true of what a client cannot write, and of what a GET does
// not show it: sending back what it read must lose nothing.
func outlastsOmission(attribute *scim.Attribute) bool {
	return attribute.Mutability != scim.ReadWrite || attribute.Returned == scim.ReturnedNever || attribute.Returned == scim.ReturnedOnRequest
}

// lasting returns those of the current attributes that a PUT does not clear by leaving them out.
func (s Schema) lasting(current scim.Object) scim.Object {
	kept := scim.Object{}
	for _, path := range s.Mapped.Paths() {
		attribute := s.Mapped.Attribute(path)
		if outlastsOmission(attribute) || attribute.MultiValued && len(attribute.SubAttributes) > 0 && outlastsOmission(attribute.SubAttributes[0]) {
			kept.Set(path, current.Get(path))
			continue
		}
		for _, sub := range attribute.SubAttributes {
			if outlastsOmission(sub) && !attribute.MultiValued {
				kept.Set(path.Child(sub.Name), current.Get(path.Child(sub.Name)))
			}
		}
	}
	return kept.Clone()
}
