package dit

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
)

// Entry is an entry of a tree, or a draft of one. A write makes a draft and commits it only if
// all is well, so a refused write changes nothing.
type Entry struct {
	DN  string
	Key string // Is the same for all spellings of DN.
	RDN *ldap.RelativeDN
	// Serial numbers the entries in the order of their creation.
	Serial     int
	Attributes []Attribute

	schema Schema
}

// Attribute is the values of one type. Its slices are shared, and never changed in place.
type Attribute struct {
	*Type
	Values, Keys []string
}

// NewEntry returns a nameless entry that belongs to no tree, such as a root DSE.
func (s Schema) NewEntry(attributes map[string][]string) *Entry {
	e := &Entry{schema: s}
	for _, change := range ldapserver.Additions(attributes) {
		e.Set(change.Modification.Type, change.Modification.Vals...)
	}
	return e
}

// Get returns the attribute of that name, which is empty if the entry lacks it.
func (e *Entry) Get(name string) Attribute { return e.of(e.schema.Type(name)) }

// First returns an attribute's first value, or "".
func (e *Entry) First(name string) string {
	if values := e.Get(name).Values; len(values) > 0 {
		return values[0]
	}
	return ""
}

// Has reports whether an attribute holds a value, by the attribute's own rule.
func (e *Entry) Has(name, value string) bool {
	a := e.Get(name)
	if len(a.Keys) == 0 {
		return false
	}
	key, valid := a.Rule.Key(value)
	return valid && slices.Contains(a.Keys, key)
}

// Set replaces an attribute's values, unchecked: it is for what the server itself writes.
// On an entry that is in a tree, the type must not be Indexed.
func (e *Entry) Set(name string, values ...string) {
	a := Attribute{Type: e.schema.Type(name), Values: values, Keys: make([]string, len(values))}
	for i, value := range values {
		a.Keys[i], _ = a.Rule.Key(value)
	}
	e.put(a)
}

// Select returns the entry with the attributes that a search asks for.
func (e *Entry) Select(names []string) ldapserver.Entry {
	users, operational := len(names) == 0 || slices.Contains(names, "*"), slices.Contains(names, "+")
	selected := ldapserver.Entry{DN: e.DN}
	for _, a := range e.Attributes {
		named := slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, a.Name) })
		if named || a.Is(Operational) && operational || !a.Is(Operational) && users {
			selected.Attributes = append(selected.Attributes, ldap.Attribute{Type: a.Name, Vals: a.Values})
		}
	}
	return selected
}

// Draft returns a copy that can be changed without changing e.
func (e *Entry) Draft() *Entry {
	draft := *e
	draft.Attributes = slices.Clone(e.Attributes)
	return &draft
}

func (e *Entry) of(t *Type) Attribute {
	if i := e.position(t); i >= 0 {
		return e.Attributes[i]
	}
	return Attribute{Type: t}
}

func (e *Entry) put(a Attribute) {
	switch i := e.position(a.Type); {
	case i >= 0 && len(a.Values) == 0:
		e.Attributes = slices.Delete(e.Attributes, i, i+1)
	case i >= 0:
		e.Attributes[i] = a
	case len(a.Values) > 0:
		e.Attributes = append(e.Attributes, a)
	}
}

func (e *Entry) position(t *Type) int {
	return slices.IndexFunc(e.Attributes, func(a Attribute) bool { return a.Type == t })
}
