package mapping

import (
	"cmp"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

// Binding is a rule in force.
type Binding struct {
	Rule
	Target
	// Key is the rule's config key.
	Key string
	// Attribute describes the values, with the rule's own restrictions.
	Attribute *scim.Attribute

	codec    Codec
	values   share
	labels   share
	fallback *Template
}

var (
	simpleTypes = []scim.Type{
		scim.TypeString, scim.TypeBoolean, scim.TypeInteger, scim.TypeDecimal,
		scim.TypeDateTime, scim.TypeReference, scim.TypeBinary,
	}
	returnedWords = map[string]scim.Returned{
		"default": scim.ReturnedByDefault, "always": scim.ReturnedAlways,
		"request": scim.ReturnedOnRequest, "never": scim.ReturnedNever,
	}
)

func (b *Binding) prepare(kind scim.Kind, syntax Syntax, problems *setting.Problems) {
	b.Native = b.Native || alwaysNative[b.Path]
	if b.To == "" && !b.Native {
		problems.Add(b.Key, "needs `to`: the field that stores it")
	}
	b.Attribute = b.define(kind, problems)
	b.restrict(problems)
	b.checkValues(problems)
	b.codec = syntax[b.Attribute.Type]
	b.values = share{key: b.Key, field: b.To, prefix: b.Prefix, writes: !b.ReadOnly}
	b.labels = share{key: b.Key + ".types_to", field: b.TypesTo, prefix: b.TypesPrefix, writes: !b.ReadOnly}
}

// define returns a copy of the standard attribute, or the tenant's own.
func (b *Binding) define(kind scim.Kind, problems *setting.Problems) *scim.Attribute {
	standard := scim.Standard(kind).Attribute(b.Path)
	if standard == nil {
		if b.Type != "" && !slices.Contains(simpleTypes, b.Type) {
			problems.Add(b.Key+".type", "must be one of %v", simpleTypes)
		}
		attribute := &scim.Attribute{
			Name: cmp.Or(b.Path.Sub, b.Path.Name), Description: b.Description, Type: cmp.Or(b.Type, scim.TypeString),
			CaseExact: b.CaseExact, MultiValued: b.Multiple && b.Path.Sub == "",
		}
		if attribute.Type == scim.TypeReference {
			attribute.ReferenceTypes = []string{"external"}
		}
		return attribute
	}
	switch {
	case b.Type != "" && b.Type != standard.Type:
		problems.Add(b.Key+".type", "cannot be changed: %s is of type %s", b.Path, standard.Type)
	case standard.Type == scim.TypeComplex && !b.Native:
		problems.Add(b.Key, "is complex; map its parts, such as %s", b.Path.Child(standard.SubAttributes[0].Name))
	case b.Multiple && !scim.Standard(kind).Attribute(b.Path.Parent()).MultiValued:
		problems.Add(b.Key+".multiple", "cannot be set: %s has a single value", b.Path)
	}
	attribute := *standard
	attribute.CaseExact = attribute.CaseExact || b.CaseExact
	attribute.Description = cmp.Or(b.Description, attribute.Description)
	return &attribute
}

func (b *Binding) restrict(problems *setting.Problems) {
	attribute := b.Attribute
	attribute.Required = attribute.Required || b.Required
	switch {
	case b.ReadOnly && b.CreateOnly:
		problems.Add(b.Key, "cannot be both read_only and create_only")
	case b.ReadOnly:
		attribute.Mutability = scim.ReadOnly
	case b.CreateOnly:
		attribute.Mutability = scim.Immutable
	}
	if returned, ok := returnedWords[b.Returned]; ok && b.Path != scim.PathPassword {
		attribute.Returned = returned
	} else if b.Returned != "" {
		problems.Add(b.Key+".returned", `must be "default", "always", "request" or "never", and cannot be set for password`)
	}
	if attribute.MaxLength = b.MaxLength; b.MaxLength < 0 {
		problems.Add(b.Key+".max_length", "must be positive")
	}
	if len(b.Canonical) > 0 {
		attribute.CanonicalValues, attribute.OnlyCanonical = b.Canonical, true
	}
	if b.Pattern != "" {
		var err error
		attribute.Pattern, err = regexp.Compile(b.Pattern)
		problems.Nest(b.Key+".pattern", err)
	}
}

func (b *Binding) checkValues(problems *setting.Problems) {
	if stored := slices.Sorted(maps.Values(b.Values)); len(slices.Compact(stored)) < len(b.Values) {
		problems.Add(b.Key+".values", "stores two values as the same text, so one of them could not be read back")
	}
	if b.Attribute.Type == scim.TypeBoolean && b.Values != nil && (b.Values["true"] == "" || b.Values["false"] == "") {
		problems.Add(b.Key+".values", "needs a stored value for both true and false")
	}
}

// Encode returns value as the field stores it, without the prefix.
// It reports false if the backend cannot spell the value.
func (b *Binding) Encode(value scim.Value) (string, bool) {
	text := literal.Text(value)
	for known, stored := range b.Values {
		if b.Attribute.Fold(known) == b.Attribute.Fold(text) {
			return stored, true
		}
	}
	if b.codec.Encode != nil {
		return b.codec.Encode(text)
	}
	return text, true
}

// decode returns nil for stored text that is no value of the attribute.
func (b *Binding) decode(stored string) scim.Value {
	if stored == "" || stored == b.Placeholder {
		return nil
	}
	for known, mapped := range b.Values {
		if mapped == stored || b.Attribute.Type == scim.TypeBoolean && strings.EqualFold(mapped, stored) {
			return valueOf(b.Attribute.Type, known)
		}
	}
	if b.codec.Decode == nil {
		return valueOf(b.Attribute.Type, stored)
	}
	if text, ok := b.codec.Decode(stored); ok {
		return valueOf(b.Attribute.Type, text)
	}
	return nil
}

func valueOf(dataType scim.Type, text string) scim.Value {
	switch dataType {
	case scim.TypeBoolean:
		if truth, err := strconv.ParseBool(strings.ToLower(text)); err == nil {
			return scim.Bool(truth)
		}
	case scim.TypeInteger, scim.TypeDecimal:
		if _, err := strconv.ParseFloat(text, 64); err == nil && json.Valid([]byte(text)) {
			return scim.Number(text)
		}
	case scim.TypeDateTime:
		if _, err := time.Parse(time.RFC3339, text); err == nil {
			return scim.String(text)
		}
	default:
		return scim.String(text)
	}
	return nil
}
