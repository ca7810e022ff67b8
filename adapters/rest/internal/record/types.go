package record

import (
	"maps"
	"slices"

	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

// jsonType is how a field's text is written. The zero jsonType is not settled.
type jsonType string

const (
	jsonString  jsonType = "string"
	jsonNumber  jsonType = "number"
	jsonBoolean jsonType = "boolean"
)

func (m *mapped) settleTypes(given map[string]string, problems *setting.Problems) {
	for _, binding := range m.mapping.All() {
		m.types[binding.To] = typeFor(binding)
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		key := "field_types." + setting.Quote(name)
		if _, used := m.fields[name]; !used {
			problems.Add(key, "is no field that an attribute or a computed value is stored in")
		}
		if m.types[name] = jsonType(given[name]); !slices.Contains([]jsonType{jsonString, jsonNumber, jsonBoolean}, m.types[name]) {
			problems.Add(key, `must be "string", "number" or "boolean"`)
		}
	}
}

func typeFor(binding *mapping.Binding) jsonType {
	stored := slices.Sorted(maps.Values(binding.Values))
	switch dataType := binding.Attribute.Type; {
	case slices.Equal(stored, []string{"false", "true"}):
		return jsonBoolean
	case len(stored) > 0:
		return ""
	case dataType == scim.TypeBoolean:
		return jsonBoolean
	case dataType == scim.TypeInteger || dataType == scim.TypeDecimal:
		return jsonNumber
	default:
		return ""
	}
}

// or falls back on the type of the value that the field has now.
func (t jsonType) or(old scim.Value) jsonType {
	if elements := scim.Elements(old); t == "" && len(elements) > 0 {
		switch elements[0].(type) {
		case scim.Number:
			return jsonNumber
		case scim.Bool:
			return jsonBoolean
		}
	}
	return t
}

var scimTypes = map[jsonType]scim.Type{jsonNumber: scim.TypeDecimal, jsonBoolean: scim.TypeBoolean}

// value returns text that is not of the type as a string, for the API to judge.
func (t jsonType) value(text string) scim.Value {
	if dataType, ok := scimTypes[t]; ok {
		if value, ok := literal.Parse(dataType, text); ok {
			return value
		}
	}
	return scim.String(text)
}
