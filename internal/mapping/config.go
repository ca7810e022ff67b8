// Package mapping translates between SCIM attributes and the fields of a
// backend, and generates the schema that results. A field is whatever an adapter
// can read and write as a list of texts: an LDAP attribute, a place in a JSON object.
package mapping

import (
	"cmp"

	"github.com/scimgate/scimgate/scim"
)

// Config is the mapping of one kind of resource: a preset, or a tenant's changes to one.
type Config struct {
	// Attributes is keyed by SCIM path: `title`, `name.givenName`, `emails`,
	// `phoneNumbers[type eq "fax"].value` or `urn:example:User:badge`.
	Attributes map[string]Rule `toml:"attributes"`
	// Computed is keyed by field.
	Computed map[string]Computed `toml:"computed"`
}

// Rule says where and how one SCIM attribute is stored.
type Rule struct {
	// To is the field. A tenant's rule without it adds to the preset's rule.
	To string `toml:"to,shorthand"`
	// Drop removes the preset's rule, or all its rules for a complex attribute.
	Drop bool `toml:"drop"`
	// Prefix marks our values in a field that also holds others.
	Prefix string `toml:"prefix"`
	// Multiple lets the field hold several values of the attribute.
	Multiple bool `toml:"multiple"`
	// Values maps SCIM values to stored ones. Other text passes as it is.
	Values map[string]string `toml:"values"`
	// Default is a [Template] for the value to store when the client gives none.
	Default string `toml:"default"`
	// Placeholder is stored in a field that cannot be empty, and reads as no value.
	Placeholder string `toml:"placeholder"`
	// TypesTo is a second field, for the types of a list whose values are all in To.
	TypesTo     string `toml:"types_to"`
	TypesPrefix string `toml:"types_prefix"`

	ReadOnly   bool     `toml:"read_only"`
	CreateOnly bool     `toml:"create_only"`
	Required   bool     `toml:"required"`
	MaxLength  int      `toml:"max_length"`
	Pattern    string   `toml:"pattern"`
	Canonical  []string `toml:"canonical_values"`
	// Returned is "default", "always", "request" or "never".
	Returned string `toml:"returned"`

	// Type, CaseExact and Description define an attribute of the tenant's own extension.
	Type        scim.Type `toml:"type"`
	CaseExact   bool      `toml:"case_exact"`
	Description string    `toml:"description"`

	// Native leaves reading and writing to the adapter: the mapping only puts the
	// attribute in the schema. Password, groups and members are always native.
	Native bool `toml:"-"`
}

// Computed is a field that is written but never read.
type Computed struct {
	// Value is a [Template]. Without braces it is a constant, written on create.
	Value  string `toml:"value,shorthand"`
	Prefix string `toml:"prefix"`
	// CreateOnly keeps the first value when the template's attributes change.
	CreateOnly bool `toml:"create_only"`
	// Drop removes the preset's entry.
	Drop bool `toml:"drop"`
}

// Syntax says how a backend spells the types that it does not spell as JSON does.
type Syntax map[scim.Type]Codec

// Codec converts between a value's JSON text, without quotes, and its stored
// text. Each function reports false for text that it cannot convert.
type Codec struct {
	Encode func(text string) (string, bool)
	Decode func(stored string) (string, bool)
}

// over lays the settings that r makes over the preset's.
func (r Rule) over(preset Rule) Rule {
	r.To, r.Native = preset.To, preset.Native
	r.Prefix = cmp.Or(r.Prefix, preset.Prefix)
	r.Multiple = r.Multiple || preset.Multiple
	r.Default = cmp.Or(r.Default, preset.Default)
	r.Placeholder = cmp.Or(r.Placeholder, preset.Placeholder)
	r.TypesTo = cmp.Or(r.TypesTo, preset.TypesTo)
	r.TypesPrefix = cmp.Or(r.TypesPrefix, preset.TypesPrefix)
	r.ReadOnly = r.ReadOnly || preset.ReadOnly
	r.CreateOnly = r.CreateOnly || preset.CreateOnly
	r.Required = r.Required || preset.Required
	r.MaxLength = cmp.Or(r.MaxLength, preset.MaxLength)
	r.Pattern = cmp.Or(r.Pattern, preset.Pattern)
	if r.Values == nil {
		r.Values = preset.Values
	}
	return r
}
