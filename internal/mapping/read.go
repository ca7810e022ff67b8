package mapping

import (
	"net/url"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// Source returns the stored values of a field, in the backend's order.
type Source func(field string) []string

// Fields lists the fields that [Mapping.Read] needs for a selection. Native rules are left out.
func (m *Mapping) Fields(selection scim.Selection) []string {
	fields := make([]string, 0, 64) // on the stack
	for _, binding := range m.bindings {
		if binding.Native || !selection.Has(binding.Path.Parent()) {
			continue
		}
		for _, field := range []string{binding.values.field, binding.labels.field} {
			if field != "" && !slices.Contains(fields, field) {
				fields = append(fields, field)
			}
		}
	}
	const adaptersOwn = 8
	return append(make([]string, 0, len(fields)+adaptersOwn), fields...)
}

// Read builds the selected top-level attributes from stored fields. It returns nil if there are none.
func (m *Mapping) Read(stored Source, selection scim.Selection) scim.Object {
	var attributes scim.Object
	set := func(path scim.Path, value scim.Value) {
		if attributes == nil {
			attributes = scim.Object{}
		}
		attributes.Set(path, value)
	}
	for _, binding := range m.singles {
		if !selection.Has(binding.Path.Parent()) {
			continue
		}
		if values := binding.read(stored); binding.Multiple && len(values) > 0 {
			set(binding.Path, values)
		} else if len(values) > 0 {
			set(binding.Path, values[0])
		}
	}
	for _, l := range m.lists {
		if !selection.Has(l.path) {
			continue
		}
		if elements := l.read(stored); len(elements) > 0 {
			set(l.path, elements)
		}
	}
	return attributes
}

// read returns the field's values: all of them, or the first if the rule is for one.
func (b *Binding) read(stored Source) scim.List {
	var values scim.List
	for _, text := range b.values.of(stored(b.values.field)) {
		if value := b.decode(text); value != nil && (b.Multiple || len(values) == 0) {
			values = append(values, value)
		}
	}
	return values
}

func (l *list) read(stored Source) scim.List {
	var all scim.List
	for _, s := range l.slots {
		for i, element := range s.read(stored) {
			if label := l.storedLabel(s, i, element, stored); label != "" {
				element["type"] = scim.String(label)
			}
			if l.isMain(s, i) {
				element["primary"] = scim.Bool(true)
			}
			all = append(all, element)
		}
	}
	return all
}

func (s *slot) read(stored Source) []scim.Object {
	var elements []scim.Object
	for _, binding := range s.bindings {
		for i, value := range binding.read(stored) {
			if i == len(elements) {
				elements = append(elements, scim.Object{})
			}
			elements[i][binding.Path.Sub] = value
		}
	}
	return elements
}

func (l *list) isMain(s *slot, position int) bool {
	return l.hasPrimary && s == l.slots[0] && position == 0
}

// impliedLabel is the type of an element for which none is stored.
func (l *list) impliedLabel(s *slot, position int) string {
	if s.label == "" && l.isMain(s, position) {
		return mainLabel
	}
	return s.label
}

func (l *list) storedLabel(s *slot, position int, element scim.Object, stored Source) string {
	if binding := s.bindings[0]; binding.TypesTo != "" {
		for _, note := range binding.labels.of(stored(binding.labels.field)) {
			escaped, value, _ := strings.Cut(note, ":")
			if label, err := url.QueryUnescape(escaped); err == nil && strings.EqualFold(value, literal.Text(element["value"])) {
				return label
			}
		}
	}
	return l.impliedLabel(s, position)
}

// labelNote is what storedLabel reads.
func labelNote(element scim.Object) string {
	return url.QueryEscape(element.Text("type")) + ":" + literal.Text(element["value"])
}
