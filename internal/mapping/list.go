package mapping

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

const (
	mainLabel     = "work"
	overflowLabel = "other"
)

// list is a multi-valued complex attribute, spread over fields by the type of its elements.
type list struct {
	path scim.Path
	// slots begins with the main one, which takes elements that have no type.
	slots []*slot
	// hasPrimary says that the first value of the main slot is the primary one.
	hasPrimary bool
	// labels are the types that are worth naming when an element is dropped.
	labels []string
}

// slot holds the elements of one type or, without a label, of any.
type slot struct {
	label    string
	bindings []*Binding
}

func (s *slot) isMultiple() bool {
	return s.bindings[0].Multiple
}

func (l *list) slot(label string) *slot {
	if i := slices.IndexFunc(l.slots, func(s *slot) bool { return s.label == label }); i >= 0 {
		return l.slots[i]
	}
	return nil
}

func (m *Mapping) groupLists(problems *setting.Problems) {
	for _, binding := range m.bindings {
		switch {
		case binding.Native:
		case binding.Path.Sub != "" && m.Type.Attribute(binding.Path.Parent()).MultiValued:
			m.listAt(binding.Path.Parent()).add(binding, problems)
		case binding.TypesTo != "":
			problems.Add(binding.Key+".types_to", "is only for a list with types, such as emails")
		default:
			m.singles = append(m.singles, binding)
		}
	}
	for _, l := range m.lists {
		l.describe(m.Type.Attribute(l.path))
	}
}

func (m *Mapping) listAt(path scim.Path) *list {
	i := slices.IndexFunc(m.lists, func(l *list) bool { return l.path == path })
	if i >= 0 {
		return m.lists[i]
	}
	l := &list{path: path, hasPrimary: path == scim.Path{Name: "emails"}}
	if label := scim.Standard(m.Type.Kind).Attribute(path.Child("type")); label != nil {
		l.labels = label.CanonicalValues
	}
	m.lists = append(m.lists, l)
	return l
}

func (l *list) add(binding *Binding, problems *setting.Problems) {
	s := l.slot(binding.Label)
	if s == nil {
		s = &slot{label: binding.Label}
		l.slots = append(l.slots, s)
	}
	s.bindings = append(s.bindings, binding)
	binding.Multiple = binding.Multiple || binding.Label == "" && binding.Path.Sub == "value"
	switch {
	case binding.Path.Sub == "type" || binding.Path.Sub == "primary":
		problems.Add(binding.Key, `cannot be stored by itself; map each type, as in %s[type eq "work"].value`, l.path)
	case len(s.bindings) > 1 && slices.ContainsFunc(s.bindings, func(b *Binding) bool { return b.Multiple }):
		problems.Add(binding.Key, "cannot be mapped beside %s: the values of two fields cannot be paired when there are several", s.bindings[0].Key)
	case binding.Default != "":
		problems.Add(binding.Key+".default", "is only for an attribute with a single value")
	case binding.TypesTo != "" && binding.Label != "":
		problems.Add(binding.Key+".types_to", "is only for a rule that takes every type")
	}
}

// describe orders the slots, and adds type and primary to the schema as far as they can be read back.
func (l *list) describe(attribute *scim.Attribute) {
	rank := map[string]int{mainLabel: -1, overflowLabel: 1, "": 2}
	slices.SortStableFunc(l.slots, func(a, b *slot) int { return cmp.Compare(rank[a.label], rank[b.label]) })
	var labels []string
	for _, s := range l.slots {
		if s.label != "" {
			labels = append(labels, s.label)
		}
	}
	rest := l.slot("")
	keepsLabels := rest != nil && rest.bindings[0].TypesTo != ""
	if keepsLabels {
		labels = l.labels
	} else if labels == nil && l.hasPrimary {
		labels = []string{mainLabel}
	}
	if labels != nil || keepsLabels {
		attribute.SubAttributes = append(attribute.SubAttributes,
			&scim.Attribute{Name: "type", Description: "The kind of value.", Type: scim.TypeString, CanonicalValues: labels})
	}
	if l.hasPrimary {
		attribute.SubAttributes = append(attribute.SubAttributes, scim.Standard(scim.User).Attribute(l.path.Child("primary")))
	}
}

// distribute gives each element to a slot, and returns those for which there is none.
func (l *list) distribute(value scim.Value) (held map[*slot][]scim.Object, dropped []scim.Object) {
	held = map[*slot][]scim.Object{}
	offer := func(s *slot, element scim.Object) bool {
		if s == nil || len(held[s]) > 0 && !s.isMultiple() {
			return false
		}
		held[s] = append(held[s], element)
		return true
	}
	main := l.slots[0]
	var leftOver []scim.Object
	for _, element := range byImportance(value) {
		own := main
		if labelOf(element) != "" && main.label != "" {
			own = l.slot(labelOf(element))
		}
		if !offer(own, element) {
			leftOver = append(leftOver, element)
		}
	}
	for _, element := range leftOver {
		wasDisplaced := labelOf(element) == "" || l.slot(labelOf(element)) != nil
		switch {
		case l.hasPrimary && isPrimary(element) && len(held[main]) == 0 && offer(main, element):
		case offer(l.slot(""), element):
		case wasDisplaced && offer(l.slot(overflowLabel), element):
		default:
			dropped = append(dropped, element)
		}
	}
	return held, dropped
}

// byImportance puts the primary element first, then those for work.
func byImportance(value scim.Value) []scim.Object {
	var primary, work, others []scim.Object
	for _, element := range scim.Elements(value) {
		switch element, _ := element.(scim.Object); {
		case isPrimary(element):
			primary = append(primary, element)
		case labelOf(element) == mainLabel:
			work = append(work, element)
		default:
			others = append(others, element)
		}
	}
	return slices.Concat(primary, work, others)
}

func labelOf(element scim.Object) string {
	return strings.ToLower(element.Text("type"))
}

func isPrimary(element scim.Object) bool {
	return element["primary"] == scim.Bool(true)
}

// Dropped names the elements of multi-valued attributes that no field has room for.
func (m *Mapping) Dropped(attributes scim.Object) []string {
	var names []string
	for _, l := range m.lists {
		_, dropped := l.distribute(attributes.Get(l.path))
		for _, element := range dropped {
			name := l.path.String()
			if slices.Contains(l.labels, labelOf(element)) {
				name += fmt.Sprintf("[type eq %q]", labelOf(element))
			}
			names = append(names, name)
		}
	}
	return names
}
