package record

import (
	"maps"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

// mapped is a record whose fields the configuration names one by one.
type mapped struct {
	mapping   *mapping.Mapping
	fields    map[string]field.Path
	types     map[string]jsonType
	clearWith string
}

// Mapped returns the format that config describes. Its error is [setting.Problems].
func Mapped(kind scim.Kind, config Config, extras Extras) (Format, error) {
	var problems setting.Problems
	if !slices.Contains([]string{"", "null", "empty", "omit"}, config.ClearWith) {
		problems.Add("clear_with", `must be "null", "empty" or "omit"`)
	}
	given := mapping.Config{Attributes: map[string]mapping.Rule{}}
	maps.Copy(given.Attributes, extras.Links)
	if kind == scim.User {
		// An unmapped attribute is ignored. To disable a user must be refused instead.
		given.Attributes["active"] = mapping.Rule{Native: true}
	}
	rules, err := mapping.New(kind, given, config.without(extras.Passwords), nil)
	if problems.Nest("", err); err != nil {
		return nil, problems
	}
	m := &mapped{mapping: rules, fields: map[string]field.Path{}, types: map[string]jsonType{}, clearWith: config.ClearWith}
	m.parseFields(config, &problems)
	m.settleTypes(config.FieldTypes, &problems)
	if kind == scim.Group {
		// Clients find a group by its name, and would make another after a lost answer.
		rules.Type.Attribute(scim.PathDisplayName).Unique = true
	}
	return m, problems.Err()
}

// without leaves the password out of the mapping, unless passwords are written.
func (c Config) without(passwords bool) mapping.Config {
	c.Attributes = maps.Clone(c.Attributes)
	maps.DeleteFunc(c.Attributes, func(key string, _ mapping.Rule) bool { return !passwords && strings.EqualFold(key, "password") })
	return c.Config
}

func (m *mapped) parseFields(config Config, problems *setting.Problems) {
	parse := func(key, text string, needsList bool) {
		path, err := field.Parse(text)
		problems.Nest(key, err)
		if m.fields[text] = path; needsList && err == nil && !path.IsList() {
			problems.Add(key, `puts several values into one field, so that must be an array, as in "%s[]"`, text)
		}
	}
	users := map[string]int{}
	for _, binding := range m.mapping.All() {
		if !binding.ReadOnly {
			users[binding.To]++
		}
	}
	for _, binding := range m.mapping.All() {
		switch {
		case binding.To == "":
		case isLink(binding.Path):
			problems.Add(binding.Key, "is described by the table %s, not among the attributes", binding.Path)
		default:
			parse(binding.Key, binding.To, users[binding.To] > 1 || binding.Multiple && binding.Path.Sub != "value")
		}
		if binding.TypesTo != "" {
			parse(binding.Key+".types_to", binding.TypesTo, true)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(config.Computed)) {
		parse("computed."+setting.Quote(name), name, users[name] > 0)
	}
}

func (m *mapped) Type() *scim.ResourceType {
	return m.mapping.Type
}

func (m *mapped) Places(path scim.Path) []Place {
	var places []Place
	for _, binding := range m.mapping.Bindings(path) {
		if binding.To != "" {
			places = append(places, Place{binding, m.fields[binding.To]})
		}
	}
	return places
}

func (m *mapped) Dropped(attributes scim.Object) []string {
	dropped := m.mapping.Dropped(attributes)
	for _, binding := range m.mapping.All() {
		overflows := binding.Multiple && !m.fields[binding.To].IsList() && len(scim.Elements(attributes.Get(binding.Path))) > 1
		if overflows && len(m.mapping.Bindings(binding.Path)) == 1 {
			dropped = append(dropped, binding.Path.Parent().String())
		}
	}
	return dropped
}

func (m *mapped) source(record scim.Object) mapping.Source {
	return func(name string) []string { return m.fields[name].Texts(record) }
}

func (m *mapped) Read(record scim.Object, selection scim.Selection) scim.Object {
	if attributes := m.mapping.Read(m.source(record), selection); attributes != nil {
		return attributes
	}
	return scim.Object{}
}

func (m *mapped) Write(record, attributes scim.Object) (scim.Object, error) {
	assignments, err := m.assignments(record, attributes)
	if record == nil {
		record = scim.Object{}
	}
	for _, assignment := range assignments {
		record = m.assign(record, assignment.Field, assignment.New)
	}
	return record, err
}

func (m *mapped) assignments(record, attributes scim.Object) ([]mapping.Assignment, error) {
	if record == nil {
		return m.mapping.Create(attributes)
	}
	return m.mapping.Update(m.source(record), m.Read(record, scim.Selection{}), attributes)
}

func (m *mapped) assign(record scim.Object, name string, texts []string) scim.Object {
	path := m.fields[name]
	old := path.Get(record)
	values := make(scim.List, len(texts))
	for i, text := range texts {
		values[i] = m.types[name].or(old).value(text)
	}
	switch _, wasList := old.(scim.List); {
	case path.IsList() || wasList:
		return path.Set(record, values)
	case len(values) > 0:
		return path.Set(record, values[0])
	case m.clearWith == "omit":
		return path.Remove(record)
	case m.clearWith == "empty":
		return path.Set(record, scim.String(""))
	default:
		return path.Set(record, nil)
	}
}

// Patch returns a JSON merge patch (RFC 7396). It holds the whole of each
// top-level field that changed, since many APIs merge only that level.
func (m *mapped) Patch(before, after scim.Object) scim.Object {
	patch := withRemovals(before, after)
	maps.DeleteFunc(patch, func(name string, _ scim.Value) bool { return scim.Equal(before[name], after[name]) })
	return patch
}

// withRemovals returns after, with a null for each member that only before has.
func withRemovals(before, after scim.Object) scim.Object {
	merged := maps.Clone(after)
	for name, old := range before {
		oldObject, _ := old.(scim.Object)
		if object, isObject := after[name].(scim.Object); isObject {
			merged[name] = withRemovals(oldObject, object)
		} else {
			merged[name] = after[name]
		}
	}
	return merged
}
