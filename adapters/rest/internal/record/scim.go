package record

import (
	"maps"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

// passthrough is a record that is a SCIM resource already. Its mapping only makes the schema.
type passthrough struct {
	mapping *mapping.Mapping
	// paths are the top-level attributes that are read and written.
	paths []scim.Path
}

// SCIM returns the format of a SCIM server. The config can drop or restrict
// attributes, and add those of an extension. Its error is [setting.Problems].
func SCIM(kind scim.Kind, config Config, extras Extras) (Format, error) {
	var problems setting.Problems
	if config.Computed != nil || config.FieldTypes != nil || config.ClearWith != "" {
		problems.Add("", `takes no computed, field_types or clear_with with the preset "scim"`)
	}
	own := map[string]mapping.Rule{}
	for _, key := range slices.Sorted(maps.Keys(config.Attributes)) {
		rule := config.Attributes[key]
		if rule.To+rule.Prefix+rule.Default+rule.Placeholder+rule.TypesTo != "" || rule.Values != nil || strings.Contains(key, "[") {
			problems.Add("attributes."+setting.Quote(key), `is passed on as it is by the preset "scim"; it can only be dropped, restricted or defined`)
		}
		rule.Native = true
		own[key] = rule
	}
	rules, err := mapping.New(kind, standardRules(kind, extras), mapping.Config{Attributes: own}, nil)
	if problems.Nest("", err); err != nil {
		return nil, problems
	}
	paths := slices.DeleteFunc(rules.Type.Paths(), func(path scim.Path) bool { return isLink(path) || path == scim.PathPassword })
	return &passthrough{rules, paths}, problems.Err()
}

func standardRules(kind scim.Kind, extras Extras) mapping.Config {
	rules := map[string]mapping.Rule{}
	maps.Copy(rules, extras.Links)
	standard := scim.Standard(kind)
	for _, path := range standard.Paths() {
		subs := standard.Attribute(path).SubAttributes
		switch {
		case isLink(path), path == scim.PathPassword && !extras.Passwords:
		case subs == nil, path == scim.PathManager:
			rules[path.String()] = mapping.Rule{Native: true}
		default:
			for _, sub := range subs {
				rules[path.Child(sub.Name).String()] = mapping.Rule{Native: true}
			}
		}
	}
	return mapping.Config{Attributes: rules}
}

func (p *passthrough) Type() *scim.ResourceType {
	return p.mapping.Type
}

func (p *passthrough) Dropped(scim.Object) []string {
	return nil
}

func (p *passthrough) Places(path scim.Path) []Place {
	var places []Place
	for _, binding := range p.mapping.Bindings(path) {
		places = append(places, Place{binding, placeOf(nil, binding.Path)})
	}
	return places
}

// placeOf spells a path as the record does: SCIM's names have any letter case.
func placeOf(record scim.Object, path scim.Path) field.Path {
	var names []string
	for _, name := range []string{path.Extension, path.Name, path.Sub} {
		if name != "" {
			name = spelling(record, name)
			names = append(names, name)
			record, _ = record[name].(scim.Object)
		}
	}
	return field.Of(names...)
}

func spelling(object scim.Object, name string) string {
	if _, found := object[name]; !found {
		for other := range object {
			if strings.EqualFold(other, name) {
				return other
			}
		}
	}
	return name
}

func (p *passthrough) Read(record scim.Object, selection scim.Selection) scim.Object {
	attributes := scim.Object{}
	for _, path := range p.paths {
		if !selection.Has(path) {
			continue
		}
		within := record
		if path.Extension != "" {
			within, _ = record[spelling(record, path.Extension)].(scim.Object)
		}
		if value := conform(p.Type().Attribute(path), within[spelling(within, path.Name)]); value != nil {
			attributes.Set(path, value)
		}
	}
	return attributes
}

// conform returns what the attribute can hold of value, or nil.
func conform(attribute *scim.Attribute, value scim.Value) scim.Value {
	if !attribute.MultiValued {
		return conformOne(attribute, value)
	}
	var elements scim.List
	for _, element := range scim.Elements(value) {
		if element = conformOne(attribute, element); element != nil {
			elements = append(elements, element)
		}
	}
	if elements == nil {
		return nil
	}
	return elements
}

func conformOne(attribute *scim.Attribute, value scim.Value) scim.Value {
	if value == nil {
		return nil
	}
	if attribute.Type != scim.TypeComplex {
		if parsed, ok := literal.Parse(attribute.Type, literal.Text(value)); ok && parsed != scim.String("") {
			return parsed
		}
		return nil
	}
	object, isObject := value.(scim.Object)
	if !isObject {
		object = scim.Object{"value": value}
	}
	parts := scim.Object{}
	for _, sub := range attribute.SubAttributes {
		// A $ref would lead past the gateway.
		if part := conform(sub, object[spelling(object, sub.Name)]); part != nil && sub.Name != "$ref" {
			parts[sub.Name] = part
		}
	}
	if len(parts) == 0 {
		return nil
	}
	return parts
}

func (p *passthrough) Write(record, attributes scim.Object) (scim.Object, error) {
	before := p.Read(record, scim.Selection{})
	if record == nil {
		record = scim.Object{"schemas": scim.List{scim.String(p.Type().Core.URN)}}
	}
	for _, path := range p.paths {
		attribute := p.Type().Attribute(path)
		if attribute.Mutability == scim.ReadOnly || scim.Equal(before.Get(path), attributes.Get(path)) {
			continue
		}
		for _, part := range partsOf(path, attribute) {
			if value := attributes.Get(part); value != nil {
				record = placeOf(record, part).Set(record, value)
			} else {
				record = placeOf(record, part).Remove(record)
			}
		}
		if schemas := scim.Elements(record["schemas"]); path.Extension != "" && !slices.Contains(schemas, scim.Value(scim.String(path.Extension))) {
			record = field.Of("schemas").Set(record, append(slices.Clone(schemas), scim.String(path.Extension)))
		}
	}
	return record, nil
}

// partsOf divides a single complex attribute, so that its parts that are not in the schema stay.
func partsOf(path scim.Path, attribute *scim.Attribute) []scim.Path {
	if attribute.MultiValued || attribute.Type != scim.TypeComplex || path == scim.PathManager {
		return []scim.Path{path}
	}
	parts := make([]scim.Path, len(attribute.SubAttributes))
	for i, sub := range attribute.SubAttributes {
		parts[i] = path.Child(sub.Name)
	}
	return parts
}
