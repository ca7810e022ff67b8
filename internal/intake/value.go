package intake

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// Value checks raw as the value of the attribute at path, and returns it in its
// clean form: nil if it is empty. A sub-attribute that was sent empty stays in
// its object as nil, so that a merge clears it.
func (r *Reader) Value(path scim.Path, raw scim.Value) (scim.Value, error) {
	attribute := r.Known.Attribute(path)
	if !attribute.MultiValued {
		// Entra ID has sent manager as a list of one.
		if list, ok := raw.(scim.List); ok && len(list) <= 1 && path == scim.PathManager {
			raw = append(list, nil)[0]
		}
		return r.element(path, path.String(), raw)
	}
	var elements scim.List
	for i, raw := range scim.Elements(raw) {
		element, err := r.element(path, fmt.Sprintf("%s[%d]", path, i), raw)
		if err != nil {
			return nil, err
		}
		if element != nil {
			elements = append(elements, element)
		}
	}
	if elements == nil {
		return nil, nil
	}
	keepFirstPrimary(elements)
	return elements, nil
}

// element reads one value. Errors call it by name.
func (r *Reader) element(path scim.Path, name string, raw scim.Value) (scim.Value, error) {
	attribute := r.Known.Attribute(path)
	if raw == nil || raw == scim.String("") {
		return nil, nil
	}
	if attribute.Type == scim.TypeComplex {
		return r.complex(path, name, raw)
	}
	value, ok := simple(attribute.Type, raw)
	if !ok {
		return nil, scim.Errorf(scim.InvalidValue, "%s must be %s.", name, literal.Describe(attribute.Type))
	}
	if text, isText := value.(scim.String); isText {
		if strings.ContainsRune(string(text), 0) {
			return nil, scim.Errorf(scim.InvalidValue, "%s holds a NUL character.", name)
		}
		if violation := attribute.Violation(string(text)); violation != "" {
			return nil, scim.Errorf(scim.InvalidValue, "%s %s.", name, violation)
		}
	}
	return value, nil
}

func simple(dataType scim.Type, raw scim.Value) (scim.Value, bool) {
	switch raw := raw.(type) {
	case scim.String:
		return literal.Parse(dataType, string(raw))
	case scim.Bool:
		return raw, dataType == scim.TypeBoolean
	case scim.Number:
		if dataType == scim.TypeInteger || dataType == scim.TypeDecimal {
			return literal.Parse(dataType, string(raw))
		}
	}
	return nil, false
}

func (r *Reader) complex(path scim.Path, name string, raw scim.Value) (scim.Value, error) {
	if path == scim.PathManager {
		return readManager(raw)
	}
	object, ok := raw.(scim.Object)
	if !ok {
		return nil, scim.Errorf(scim.InvalidValue, "%s must be an object.", name)
	}
	attribute, clean := r.Known.Attribute(path), scim.Object{}
	for _, key := range Names(object) {
		var err error
		switch sub := attribute.Sub(key); {
		case sub == nil:
		case !r.Keeps(path.Child(sub.Name)):
			err = r.Ignore(path.Child(sub.Name), object[key])
		case sub.Mutability != scim.ReadOnly || attribute.MultiValued || attribute.Mutability == scim.ReadOnly:
			clean[sub.Name], err = r.element(path.Child(sub.Name), name+"."+sub.Name, object[key])
		}
		if err != nil {
			return nil, err
		}
	}
	return clean, nil
}

func readManager(raw scim.Value) (scim.Value, error) {
	id, ok := linkedID(raw)
	object, isObject := raw.(scim.Object)
	_, hasValue := Member(object, "value")
	switch {
	case !ok:
		return nil, scim.Errorf(scim.InvalidValue, "%s must be the id of a user, or an object with that as its value.", scim.PathManager)
	case id != "":
		return scim.Object{"value": scim.String(id)}, nil
	case isObject && len(object) > 0 && !hasValue:
		return scim.Object{}, nil // a name alone says nothing about the link
	default:
		return nil, nil
	}
}

// linkedID reads a link as an id, or as an object with a value or a $ref.
// The id is "" if the link is well-formed but empty.
func linkedID(raw scim.Value) (id string, ok bool) {
	if object, isObject := raw.(scim.Object); isObject {
		value, hasValue := Member(object, "value")
		if ref := object.Text("$ref"); !hasValue && ref != "" {
			id, err := url.PathUnescape(ref[strings.LastIndexByte(ref, '/')+1:])
			return id, err == nil
		}
		raw = value
	}
	switch raw := raw.(type) {
	case scim.String:
		return string(raw), true
	case scim.Number:
		return string(raw), true
	default:
		return "", raw == nil
	}
}

// LinkedIDs reads the ids in a list of members or groups, each once.
// An element without an id is an error: skipping it would lose a member.
func LinkedIDs(path scim.Path, raw scim.Value) ([]string, error) {
	elements := scim.Elements(raw)
	ids, seen := make([]string, 0, len(elements)), make(map[string]bool, len(elements))
	for i, element := range elements {
		id, _ := linkedID(element)
		if id == "" {
			return nil, scim.Errorf(scim.InvalidValue, "%s[%d].value is required, and must be an id.", path, i)
		}
		if !seen[id] {
			seen[id] = true
			ids = append(ids, id)
		}
	}
	return ids, nil
}

// IsPrimary reports whether element is marked as the main one of its list.
func IsPrimary(element scim.Value) bool {
	object, _ := element.(scim.Object)
	return object["primary"] == scim.Bool(true)
}

func keepFirstPrimary(elements scim.List) {
	found := false
	for _, element := range elements {
		if object, _ := element.(scim.Object); IsPrimary(object) {
			object["primary"] = scim.Bool(!found)
			found = true
		}
	}
}
