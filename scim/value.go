// Package scim models SCIM 2.0 (RFC 7643) without I/O: values, resources,
// schemas and errors. Adapters and the gateway speak to each other in its terms.
package scim

import (
	"maps"
	"slices"
)

// Value is a JSON value: a [String], [Bool], [Number], [List] or [Object].
// The nil Value is null, which SCIM treats as unassigned.
type Value interface {
	clone() Value
}

type (
	// String holds text, and also references, base64 data and RFC 3339 times.
	String string
	// Bool holds a boolean.
	Bool bool
	// Number holds a JSON number as written, so that large integers stay exact.
	Number string
	// List holds the values of a multi-valued attribute.
	List []Value
	// Object holds a complex value, or the attributes of a resource. In a
	// resource, names are spelled as the schema spells them, and the attributes
	// of an extension are in an Object under its URN.
	Object map[string]Value
)

func (s String) clone() Value { return s }
func (b Bool) clone() Value   { return b }
func (n Number) clone() Value { return n }
func (o Object) clone() Value { return o.Clone() }

func (l List) clone() Value {
	copied := make(List, len(l))
	for i, value := range l {
		if value != nil {
			copied[i] = value.clone()
		}
	}
	return copied
}

// Clone returns a deep copy, which is never nil. Nulls are left out.
func (o Object) Clone() Object {
	copied := make(Object, len(o))
	for name, value := range o {
		if value != nil {
			copied[name] = value.clone()
		}
	}
	return copied
}

// Text returns the named member if it is a [String], and otherwise "".
func (o Object) Text(name string) string {
	text, _ := o[name].(String)
	return string(text)
}

// Get returns the value at path, or nil. For a sub-attribute of a multi-valued
// attribute it returns a [List] with the value of each element that has one.
func (o Object) Get(path Path) Value {
	if path.Extension != "" {
		o, _ = o[path.Extension].(Object)
	}
	value := o[path.Name]
	if path.Sub == "" {
		return value
	}
	switch parent := value.(type) {
	case Object:
		return parent[path.Sub]
	case List:
		var values List
		for _, element := range parent {
			if element, ok := element.(Object); ok && element[path.Sub] != nil {
				values = append(values, element[path.Sub])
			}
		}
		if values != nil {
			return values
		}
	}
	return nil
}

// Set puts value at path, creating the objects on the way. A nil value removes
// what is there, and any object that this leaves empty. To change an element of
// a multi-valued attribute, set the whole attribute.
func (o Object) Set(path Path, value Value) {
	switch {
	case path.Extension != "":
		o.setWithin(path.Extension, Path{Name: path.Name, Sub: path.Sub}, value)
	case path.Sub != "":
		o.setWithin(path.Name, Path{Name: path.Sub}, value)
	case value == nil:
		delete(o, path.Name)
	default:
		o[path.Name] = value
	}
}

func (o Object) setWithin(name string, rest Path, value Value) {
	child, _ := o[name].(Object)
	if child == nil {
		child = Object{}
	}
	child.Set(rest, value)
	if len(child) == 0 {
		delete(o, name)
		return
	}
	o[name] = child
}

// Elements returns the elements of a [List], any other value as a list of one,
// and nothing for nil.
func Elements(value Value) List {
	if list, ok := value.(List); ok || value == nil {
		return list
	}
	return List{value}
}

// Equal reports whether a and b are the same, letter case and order included.
func Equal(a, b Value) bool {
	switch a := a.(type) {
	case List:
		b, ok := b.(List)
		return ok && slices.EqualFunc(a, b, Equal)
	case Object:
		b, ok := b.(Object)
		return ok && maps.EqualFunc(a, b, Equal)
	default:
		return a == b
	}
}
