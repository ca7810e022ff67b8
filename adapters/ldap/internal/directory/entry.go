package directory

import (
	"slices"
	"strings"
	"time"
)

// Entry is a directory entry with the attributes that were asked for.
type Entry struct {
	DN         string
	Attributes []Attribute
}

// Attribute is a name with its values.
type Attribute struct {
	Name   string
	Values []string
}

// Values returns the values of an attribute, whose name may be in any letter case.
func (e *Entry) Values(name string) []string {
	if i := e.index(name); i >= 0 {
		return e.Attributes[i].Values
	}
	return nil
}

// Value returns the first value of an attribute, or "".
func (e *Entry) Value(name string) string {
	if values := e.Values(name); len(values) > 0 {
		return values[0]
	}
	return ""
}

// Has reports whether an attribute has the value, in any letter case.
func (e *Entry) Has(name, value string) bool {
	return slices.ContainsFunc(e.Values(name), func(v string) bool { return strings.EqualFold(v, value) })
}

// Set replaces the values of an attribute in memory.
func (e *Entry) Set(name string, values ...string) {
	if i := e.index(name); i >= 0 {
		e.Attributes[i].Values = values
	} else if len(values) > 0 {
		e.Attributes = append(e.Attributes, Attribute{name, values})
	}
}

func (e *Entry) index(name string) int {
	return slices.IndexFunc(e.Attributes, func(a Attribute) bool {
		return len(a.Name) == len(name) && strings.EqualFold(a.Name, name)
	})
}

// With returns a copy of the entry as the changes would leave it.
func (e *Entry) With(changes ...Change) *Entry {
	changed := &Entry{DN: e.DN, Attributes: slices.Clone(e.Attributes)}
	for _, change := range changes {
		values := change.Values
		if change.Verb != VerbReplace {
			values = without(changed.Values(change.Name), change.Values)
		}
		if change.Verb == VerbAdd {
			values = append(values, change.Values...)
		}
		changed.Set(change.Name, values...)
	}
	return changed
}

// Reversal returns what takes back changes that were made to this entry.
// The entry must hold the attributes that they replace.
func (e *Entry) Reversal(changes []Change) []Change {
	reversal := make([]Change, len(changes))
	for i, change := range changes {
		switch change.Verb {
		case VerbAdd:
			change.Verb = VerbDelete
		case VerbDelete:
			change.Verb = VerbAdd
		case VerbReplace:
			change.Values = e.Values(change.Name)
		}
		reversal[len(changes)-1-i] = change
	}
	return reversal
}

func without(values, unwanted []string) []string {
	drop := make(map[string]bool, len(unwanted))
	for _, value := range unwanted {
		drop[value] = true
	}
	return slices.DeleteFunc(slices.Clone(values), func(value string) bool { return drop[value] })
}

// ParseTime reads a generalized time, and returns the zero time for anything else.
func ParseTime(text string) time.Time {
	moment, _ := time.Parse("20060102150405Z0700", text)
	return moment.UTC()
}

// Verb says what a [Change] does with its values.
type Verb string

// The verbs, as LDIF spells them.
const (
	VerbAdd     Verb = "add"
	VerbDelete  Verb = "delete"
	VerbReplace Verb = "replace"
)

// Change is one part of a modification.
type Change struct {
	Verb Verb
	Attribute
}

// Add adds values to an attribute.
func Add(name string, values ...string) Change {
	return Change{VerbAdd, Attribute{name, values}}
}

// Delete removes the given values from an attribute.
func Delete(name string, values ...string) Change {
	return Change{VerbDelete, Attribute{name, values}}
}

// Replace gives an attribute exactly these values, which may be none.
func Replace(name string, values ...string) Change {
	return Change{VerbReplace, Attribute{name, values}}
}
