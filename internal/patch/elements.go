package patch

import (
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/scim"
)

// elements is the value of a multi-valued attribute. An element is replaced,
// never altered: it may be the value of an operation that will be applied again.
type elements struct {
	attribute *scim.Attribute
	list      scim.List
	// labels are the usual types of its elements, if it has any.
	labels []string
}

func (e elements) apply(op operation) (scim.List, error) {
	switch {
	case op.where != nil || op.path.Sub != "":
		return e.applyToChosen(op)
	case op.verb == replace:
		return scim.Elements(op.value), nil
	case op.verb == add:
		for _, element := range scim.Elements(op.value) {
			e.add(element)
		}
		return e.list, nil
	case op.hasValue:
		return slices.DeleteFunc(e.list, func(element scim.Value) bool {
			return slices.ContainsFunc(scim.Elements(op.value), func(named scim.Value) bool { return e.identifies(named, element) })
		}), nil
	default:
		return nil, nil
	}
}

func (e *elements) add(element scim.Value) {
	i := slices.IndexFunc(e.list, func(present scim.Value) bool { return e.identifies(element, present) })
	if i < 0 {
		i, e.list = len(e.list), append(e.list, nil)
	}
	e.list[i] = intake.Merge(e.list[i], element)
	e.keepOnePrimary([]int{i})
}

// keepOnePrimary takes the mark from all others if one of the changed elements has it.
func (e elements) keepOnePrimary(changed []int) {
	at := slices.IndexFunc(changed, func(i int) bool { return intake.IsPrimary(e.list[i]) })
	if at < 0 {
		return
	}
	for i, other := range e.list {
		if i != changed[at] && intake.IsPrimary(other) {
			e.list[i] = intake.Merge(other, scim.Object{"primary": scim.Bool(false)})
		}
	}
}

// identifies reports whether present has all that named says of it, primary aside.
func (e elements) identifies(named, present scim.Value) bool {
	namedObject, isComplex := named.(scim.Object)
	if !isComplex {
		order, ok := e.attribute.Compare(named, present)
		return ok && order == 0
	}
	presentObject, _ := present.(scim.Object)
	agrees := false
	for name, value := range namedObject {
		if name == "primary" || value == nil || name == "type" && presentObject[name] == nil {
			continue
		}
		if order, ok := e.attribute.Sub(name).Compare(value, presentObject[name]); !ok || order != 0 {
			return false
		}
		agrees = true
	}
	return agrees
}

func (e elements) applyToChosen(op operation) (scim.List, error) {
	value, err := elementValue(op)
	if err != nil {
		return nil, err
	}
	template, isTemplate := describedBy(op.where)
	chosen := e.choose(op, template)
	if len(chosen) == 0 && op.value != nil && op.verb != remove {
		if !isTemplate || op.verb == replace && !e.isEntrasReplace(op, template) {
			return nil, noTarget(op)
		}
		chosen, e.list = []int{len(e.list)}, append(e.list, template)
	}
	for _, i := range chosen {
		switch {
		case op.path.Sub != "", op.verb == add && value != nil:
			e.list[i] = intake.Merge(e.list[i], value)
		case op.verb == replace:
			e.list[i] = intake.Merge(template, value)
		default:
			e.list[i] = nil
		}
	}
	e.keepOnePrimary(chosen)
	return slices.DeleteFunc(e.list, func(element scim.Value) bool { return element == nil }), nil
}

// isEntrasReplace recognises the one replace that creates its target: Entra ID
// sets `emails[type eq "work"].value` whether or not there is such an element.
func (e elements) isEntrasReplace(op operation, template scim.Object) bool {
	label := template.Text("type")
	isUsual := slices.ContainsFunc(e.labels, func(usual string) bool { return strings.EqualFold(usual, label) })
	return op.path.Sub != "" && template["value"] == nil && (label == "" || len(e.labels) == 0 || isUsual)
}

// elementValue returns the operation's value in the shape of an element.
func elementValue(op operation) (scim.Value, error) {
	values := scim.Elements(op.value)
	switch {
	case op.path.Sub != "":
		return scim.Object{op.path.Sub: op.value}, nil
	case op.verb == remove || len(values) == 0:
		return nil, nil
	case len(values) > 1:
		return nil, scim.Errorf(scim.InvalidValue, "A path with a filter takes one element of %s, not a list.", op.path)
	default:
		return values[0], nil
	}
}
