package mapping

import (
	"cmp"
	"slices"

	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// Assignment gives a field new values.
type Assignment struct {
	Field string
	// Old and New hold all of the field's values, those of other writers too.
	Old, New []string
	// Attribute names the SCIM attribute behind the change, for error messages.
	// It is "" for a computed field.
	Attribute string
}

// Create returns the fields of a new resource. Its error is a [*scim.Error].
func (m *Mapping) Create(attributes scim.Object) ([]Assignment, error) {
	w := writer{stored: func(string) []string { return nil }, after: attributes, isNew: true}
	return w.write(m)
}

// Update returns the fields that must change for a resource to go from before to after.
// Stored must have the fields of [Mapping.Fields] and [Mapping.ComputedFields].
// Its error is a [*scim.Error].
func (m *Mapping) Update(stored Source, before, after scim.Object) ([]Assignment, error) {
	w := writer{stored: stored, before: before, after: after}
	return w.write(m)
}

// ComputedFields lists the fields that are written but not read.
func (m *Mapping) ComputedFields() []string {
	fields := make([]string, len(m.computed))
	for i, computed := range m.computed {
		fields[i] = computed.field
	}
	return fields
}

type writer struct {
	stored        Source
	before, after scim.Object
	isNew         bool
	assignments   []Assignment
}

func (w *writer) write(m *Mapping) ([]Assignment, error) {
	for _, binding := range m.singles {
		if err := w.writeValues(binding, scim.Elements(w.before.Get(binding.Path)), w.wanted(binding)); err != nil {
			return nil, err
		}
	}
	for _, l := range m.lists {
		if err := w.writeList(l); err != nil {
			return nil, err
		}
	}
	for _, computed := range m.computed {
		w.writeComputed(computed)
	}
	return slices.DeleteFunc(w.assignments, func(a Assignment) bool { return slices.Equal(a.Old, a.New) }), nil
}

// wanted applies the rule's default. A value that came from the default goes on
// following it, until the client sends another.
func (w *writer) wanted(b *Binding) scim.List {
	value, old := w.after.Get(b.Path), w.before.Get(b.Path)
	if b.fallback == nil {
		return scim.Elements(value)
	}
	followsDefault := !b.CreateOnly && scim.Equal(value, old) && literal.Text(old) == b.fallback.Render(w.before)
	if followsDefault || value == nil && (w.isNew || old != nil) {
		if text := b.fallback.Render(w.after); text != "" {
			value = valueOf(b.Attribute.Type, text)
		}
	}
	return scim.Elements(value)
}

func (w *writer) writeList(l *list) error {
	before, _ := l.distribute(w.before.Get(l.path))
	after, _ := l.distribute(w.after.Get(l.path))
	for _, s := range l.slots {
		for _, binding := range s.bindings {
			if err := w.writeValues(binding, partsOf(before[s], binding), partsOf(after[s], binding)); err != nil {
				return err
			}
			if binding.TypesTo != "" && !binding.ReadOnly && !scim.Equal(w.before.Get(l.path), w.after.Get(l.path)) {
				w.assign(&binding.labels, binding.String(), l.labelNotes(s, after[s]))
			}
		}
	}
	return nil
}

func partsOf(elements []scim.Object, b *Binding) scim.List {
	var values scim.List
	for _, element := range elements {
		if value := element[b.Path.Sub]; value != nil {
			values = append(values, value)
		}
	}
	return values
}

// labelNotes records the types that reading would not imply.
func (l *list) labelNotes(s *slot, elements []scim.Object) []string {
	var notes []string
	seen := map[string]bool{}
	for _, element := range elements {
		value := s.bindings[0].Attribute.Fold(literal.Text(element["value"]))
		if value == "" || seen[value] {
			continue
		}
		if label := labelOf(element); label != "" && label != l.impliedLabel(s, len(seen)) {
			notes = append(notes, labelNote(element))
		}
		seen[value] = true
	}
	return notes
}

func (w *writer) writeValues(b *Binding, old, wanted scim.List) error {
	switch {
	case b.ReadOnly && !w.isNew, !w.isNew && scim.Equal(old, wanted):
		return nil
	case b.ReadOnly:
		wanted = nil
	case b.CreateOnly && len(old) > 0 && len(wanted) == 0:
		return nil
	case b.CreateOnly && len(old) > 0:
		return scim.Errorf(scim.NotMutable, "%s cannot be changed once it is set.", b.Target)
	}
	texts, err := b.encodeAll(old, wanted)
	if err != nil {
		return err
	}
	if len(texts) == 0 && b.Placeholder != "" {
		texts = []string{b.Placeholder}
	} else if len(texts) > 0 && !b.Multiple {
		texts = append(texts, w.unseenValues(b, texts[0])...)
	}
	if len(texts) > 0 || !w.isNew {
		w.assign(&b.values, b.String(), texts)
	}
	return nil
}

// encodeAll leaves out repeated values, which directories refuse.
func (b *Binding) encodeAll(old, wanted scim.List) ([]string, error) {
	var texts []string
	seen := map[string]bool{}
	for _, value := range wanted {
		text, ok := b.Encode(value)
		if !ok {
			return nil, scim.Errorf(scim.InvalidValue, "%s has a value that the backend cannot store.", b.Target)
		}
		if violation := b.Attribute.Violation(literal.Text(value)); violation != "" && !slices.Contains(old, value) {
			return nil, scim.Errorf(scim.InvalidValue, "%s %s.", b.Target, violation)
		}
		if folded := b.Attribute.Fold(text); !seen[folded] {
			seen[folded] = true
			texts = append(texts, text)
		}
	}
	return texts, nil
}

// unseenValues are those after the first in a field that SCIM reads one value
// from. They outlast a change of that one, but not its removal, or the next would take its place.
func (w *writer) unseenValues(b *Binding, replacement string) []string {
	own := b.values.of(w.stored(b.values.field))
	if len(own) < 2 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(own[1:]), func(text string) bool {
		return b.Attribute.Fold(text) == b.Attribute.Fold(replacement)
	})
}

func (w *writer) writeComputed(computed computedField) {
	text := computed.template.Render(w.after)
	switch {
	case !w.isNew && (computed.CreateOnly || text == computed.template.Render(w.before)):
	case text == "":
		w.assign(&computed.share, "", nil)
	default:
		w.assign(&computed.share, "", []string{text})
	}
}

func (w *writer) assign(s *share, attribute string, own []string) {
	i := slices.IndexFunc(w.assignments, func(a Assignment) bool { return a.Field == s.field })
	if i < 0 {
		i = len(w.assignments)
		stored := w.stored(s.field)
		w.assignments = append(w.assignments, Assignment{Field: s.field, Old: stored, New: stored})
	}
	if assignment := &w.assignments[i]; !slices.Equal(s.of(assignment.New), own) {
		assignment.New = s.replace(assignment.New, own)
		assignment.Attribute = cmp.Or(assignment.Attribute, attribute)
	}
}
