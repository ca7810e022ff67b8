package mapping

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

// Mapping is a preset with a tenant's changes, checked and ready for use.
type Mapping struct {
	// Type lists exactly the mapped attributes.
	Type *scim.ResourceType

	bindings []*Binding
	// singles and lists divide the bindings that are not native.
	singles  []*Binding
	lists    []*list
	computed []computedField
}

type computedField struct {
	Computed
	share
	template *Template
}

// New lays a tenant's changes over a preset. Its error is [setting.Problems].
func New(kind scim.Kind, preset, tenant Config, syntax Syntax) (*Mapping, error) {
	var problems setting.Problems
	m := &Mapping{bindings: merge(kind, preset.Attributes, tenant.Attributes, &problems)}
	for _, binding := range m.bindings {
		binding.prepare(kind, syntax, &problems)
	}
	if len(problems) > 0 {
		return nil, problems
	}
	m.Type = generateType(kind, m.bindings, &problems)
	m.groupLists(&problems)
	m.parseDefaults(&problems)
	m.addComputed(preset.Computed, tenant.Computed, &problems)
	m.divideFields(&problems)
	if len(problems) > 0 {
		return nil, problems
	}
	return m, nil
}

// Bindings returns the rules that store any part of the attribute at path.
func (m *Mapping) Bindings(path scim.Path) []*Binding {
	var found []*Binding
	for _, binding := range m.bindings {
		if binding.Path == path || binding.Path.Parent() == path {
			found = append(found, binding)
		}
	}
	return found
}

// All returns every rule, native ones included.
func (m *Mapping) All() []*Binding {
	return m.bindings
}

func merge(kind scim.Kind, preset, tenant map[string]Rule, problems *setting.Problems) []*Binding {
	var bindings []*Binding
	for _, rules := range []map[string]Rule{preset, tenant} {
		// In this order, dropping `name` comes before a new rule for `name.givenName`.
		for _, key := range slices.Sorted(maps.Keys(rules)) {
			binding := &Binding{Rule: rules[key], Key: "attributes." + setting.Quote(key)}
			target, err := parseTarget(kind, key)
			switch {
			case err != nil:
				problems.Add(binding.Key, "%v", err)
			case binding.Drop:
				bindings = slices.DeleteFunc(bindings, func(b *Binding) bool { return target.covers(b.Target) })
			default:
				binding.Target = target.complete(kind)
				bindings = override(bindings, binding)
			}
		}
	}
	return bindings
}

func override(bindings []*Binding, binding *Binding) []*Binding {
	i := slices.IndexFunc(bindings, func(b *Binding) bool {
		return strings.EqualFold(b.String(), binding.String())
	})
	switch {
	case i < 0:
		return append(bindings, binding)
	case binding.To == "":
		binding.Rule = binding.over(bindings[i].Rule)
	case binding.Path.Parent() == scim.PathManager:
		// Wherever it is stored, a manager is still a link that the adapter resolves.
		binding.Native = bindings[i].Native
	}
	bindings[i] = binding
	return bindings
}

func (m *Mapping) parseDefaults(problems *setting.Problems) {
	for _, binding := range m.singles {
		if binding.Default != "" {
			var err error
			binding.fallback, err = ParseTemplate(binding.Default, m.Type)
			problems.Nest(binding.Key+".default", err)
		}
	}
}

func (m *Mapping) addComputed(preset, tenant map[string]Computed, problems *setting.Problems) {
	all := maps.Clone(tenant)
	if all == nil {
		all = map[string]Computed{}
	}
	for field, computed := range preset {
		if !slices.ContainsFunc(slices.Collect(maps.Keys(tenant)), func(f string) bool { return strings.EqualFold(f, field) }) {
			all[field] = computed
		}
	}
	for _, field := range slices.Sorted(maps.Keys(all)) {
		if computed := all[field]; !computed.Drop {
			key := "computed." + setting.Quote(field)
			template, err := ParseTemplate(computed.Value, m.Type)
			problems.Nest(key, err)
			m.computed = append(m.computed, computedField{computed, share{key: key, field: field, prefix: computed.Prefix, writes: true}, template})
		}
	}
}

// divideFields tells the users of each field about each other, and refuses two that would overwrite each other.
func (m *Mapping) divideFields(problems *setting.Problems) {
	var shares []*share
	for _, binding := range m.bindings {
		if binding.To != "" {
			shares = append(shares, &binding.values)
		}
		if binding.TypesTo != "" {
			shares = append(shares, &binding.labels)
		}
	}
	for i := range m.computed {
		shares = append(shares, &m.computed[i].share)
	}
	slices.SortStableFunc(shares, func(a, b *share) int { return cmp.Compare(len(a.prefix), len(b.prefix)) })
	for i, first := range shares {
		for _, second := range shares[i+1:] {
			if !strings.EqualFold(first.field, second.field) {
				continue
			}
			second.field = first.field
			if first.prefix != second.prefix {
				first.longerPrefixes = append(first.longerPrefixes, second.prefix)
			} else if first.writes && second.writes {
				problems.Add(second.key, "writes %s, and so does %s; drop one, make one read_only, or give one a prefix", first.field, first.key)
			}
		}
	}
}
