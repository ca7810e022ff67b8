package dit

import (
	"iter"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
)

// index finds entries by the values of their Indexed attributes.
type index map[term][]*Entry

type term struct {
	of  *Type
	key string
}

// Holders returns the entries in which an Indexed attribute has a value.
func (t *Tree) Holders(attribute, value string) []*Entry {
	of := t.schema.Type(attribute)
	key, _ := of.Rule.Key(value)
	return t.index[term{of, key}]
}

// candidates returns entries that include all that match f, perhaps twice, if the index can tell.
func (t *Tree) candidates(f ldapserver.Filter) (entries []*Entry, known bool) {
	switch f.Kind {
	case ldap.FilterEqualityMatch:
		if of := t.schema.Type(f.Attribute); of != nil && of.Is(Indexed) {
			return slices.Clone(t.Holders(f.Attribute, f.Value)), true
		}
	case ldap.FilterAnd:
		for _, child := range f.Children {
			if entries, known = t.candidates(child); known {
				return entries, true
			}
		}
	case ldap.FilterOr:
		for _, child := range f.Children {
			more, known := t.candidates(child)
			if !known {
				return nil, false
			}
			entries = append(entries, more...)
		}
		return entries, true
	}
	return nil, false
}

func (x index) add(e *Entry) {
	for term := range e.terms() {
		x[term] = append(x[term], e)
	}
}

func (x index) remove(e *Entry) {
	for term := range e.terms() {
		x[term] = slices.DeleteFunc(x[term], func(other *Entry) bool { return other == e })
		if len(x[term]) == 0 {
			delete(x, term)
		}
	}
}

func (e *Entry) terms() iter.Seq[term] {
	return func(yield func(term) bool) {
		for _, a := range e.Attributes {
			if !a.Is(Indexed) {
				continue
			}
			for _, key := range a.Keys {
				if !yield(term{a.Type, key}) {
					return
				}
			}
		}
	}
}
