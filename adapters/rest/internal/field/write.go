package field

import (
	"maps"
	"slices"

	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// Set returns the document with value at the path. A nil value is written as
// null. The document itself is left as it is, and shares what did not change.
func (p Path) Set(document scim.Object, value scim.Value) scim.Object {
	return edit{value: value}.within(p.steps, document)
}

// Remove is [Path.Set] for leaving the place out.
func (p Path) Remove(document scim.Object) scim.Object {
	return edit{removes: true}.within(p.steps, document)
}

// Wrap returns a new document that has only value, at the path.
func (p Path) Wrap(value scim.Value) scim.Value {
	if !p.IsSet() {
		return value
	}
	return p.Set(nil, value)
}

type edit struct {
	value   scim.Value
	removes bool
}

func (e edit) clears() bool {
	return e.value == nil || e.value == scim.String("")
}

func (e edit) within(steps []step, object scim.Object) scim.Object {
	if current, found := lookup(steps, object); e.clears() && (!found || current == nil && !e.removes) {
		return object
	}
	edited := make(scim.Object, len(object)+1)
	maps.Copy(edited, object)
	switch s, rest := steps[0], steps[1:]; {
	case len(rest) == 0 && e.removes:
		delete(edited, s.name)
	case len(rest) == 0:
		edited[s.name] = e.value
	case s.takesAll():
		edited[s.name] = e.spread(rest, scim.Elements(object[s.name]))
	case s.inArray:
		edited[s.name] = e.pick(s, rest, scim.Elements(object[s.name]))
	default:
		child, _ := object[s.name].(scim.Object)
		edited[s.name] = e.within(rest, child)
	}
	return edited
}

// spread gives each value an element. One that stays keeps its other members.
func (e edit) spread(steps []step, elements scim.List) scim.List {
	holds := func(value scim.Value) func(scim.Value) bool {
		return func(element scim.Value) bool {
			held, _ := lookup(steps, element)
			return literal.Text(held) == literal.Text(value)
		}
	}
	spread := scim.List{}
	for _, value := range scim.Elements(e.value) {
		if at := slices.IndexFunc(elements, holds(value)); at >= 0 {
			spread = append(spread, elements[at])
		} else {
			spread = append(spread, edit{value: value}.within(steps, nil))
		}
	}
	for _, element := range elements {
		if holds(nil)(element) {
			spread = append(spread, element)
		}
	}
	return spread
}

// pick edits the element that s picks. It adds one if need be, and drops one that is left with nothing but its key.
func (e edit) pick(s step, steps []step, elements scim.List) scim.List {
	elements = slices.Clone(elements)
	at := slices.IndexFunc(elements, s.picks)
	if at < 0 {
		var key scim.Value = scim.String(s.value)
		if s.value == "true" || s.value == "false" {
			key = scim.Bool(s.value == "true")
		}
		at, elements = len(elements), append(elements, scim.Object{s.key: key})
	}
	element, _ := elements[at].(scim.Object)
	if e.clears() && len(edit{removes: true}.within(steps, element).Clone()) == 1 {
		return slices.Delete(elements, at, at+1)
	}
	elements[at] = e.within(steps, element)
	return elements
}
