package translate

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scimgate/scimgate/adapters/ldap/internal/subschema"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// Equality is a family of matching rules.
type Equality int

// The families. An attribute without one can only be tested for presence.
const (
	NoEquality Equality = iota
	CaseIgnore
	CaseExact
	Integer
)

// Rule says how a directory compares the values of one attribute. Text is never
// ordered there: stock schemas have no rule for that, and AD's depends on a locale.
type Rule struct {
	Equality      Equality
	HasSubstrings bool
}

func (r Rule) compare(place Place, binding *mapping.Binding, c filter.Comparison) where.Filter {
	switch value := c.Value.(type) {
	case scim.Number:
		if _, err := strconv.ParseInt(string(value), 10, 64); err == nil && value != "-0" &&
			r.Equality == Integer && c.Operator == filter.Equal && binding.Values == nil {
			return where.Equal(place.Field, string(value))
		}
	case scim.String:
		if c.Attribute.Type == scim.TypeString || c.Attribute.Type == scim.TypeReference {
			return where.Or(r.text(place, c.Operator, string(value), c.Attribute.CaseExact), r.mapped(place, binding, c))
		}
	}
	return where.Present(place.Field)
}

// mapped finds the stored values that a value map reads as one that matches.
func (r Rule) mapped(place Place, binding *mapping.Binding, c filter.Comparison) where.Filter {
	var filters []where.Filter
	for _, known := range slices.Sorted(maps.Keys(binding.Values)) {
		if (filter.Element{Where: c}).MatchElement(scim.String(known)) {
			filters = append(filters, r.text(place, filter.Equal, binding.Values[known], true))
		}
	}
	return where.Or(filters...)
}

var equalityRules = map[string]Equality{
	"caseignorematch": CaseIgnore, "caseignoreia5match": CaseIgnore,
	"caseexactmatch": CaseExact, "caseexactia5match": CaseExact, "telephonenumbermatch": CaseExact,
	"integermatch": Integer,
}

// RulesOf returns the rule of each attribute in a server's schema, by lower-case name.
func RulesOf(schema *subschema.Schema) map[string]Rule {
	rules := map[string]Rule{}
	for _, first := range schema.AttributeNames() {
		equality := strings.ToLower(schema.Inherited(first, "EQUALITY"))
		sibling := strings.TrimSuffix(equality, "match") + "substringsmatch"
		for _, name := range schema.Attribute(first)["NAME"] {
			rules[strings.ToLower(name)] = Rule{equalityRules[equality], strings.EqualFold(schema.Inherited(first, "SUBSTR"), sibling)}
		}
	}
	return rules
}

// GeneralizedTime is the layout of a time that both OpenLDAP and AD accept.
const GeneralizedTime = "20060102150405.0Z"

// Time widens a comparison with a timestamp to whole seconds.
func Time(field string, c filter.Comparison) where.Filter {
	text, _ := c.Value.(scim.String)
	moment, err := time.Parse(time.RFC3339, string(text))
	moment = moment.UTC().Truncate(time.Second)
	// Servers differ on what lies outside these years.
	if err != nil || moment.Year() < 1971 || moment.Year() > 2999 {
		return where.Always
	}
	from := where.AtLeast(field, moment.Format(GeneralizedTime))
	until := where.AtMost(field, moment.Add(time.Second).Format(GeneralizedTime))
	switch c.Operator {
	case filter.Greater, filter.GreaterOrEqual:
		return from
	case filter.Less, filter.LessOrEqual:
		return until
	case filter.Equal:
		return where.And(from, until)
	default:
		return where.Always
	}
}
