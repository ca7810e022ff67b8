// Package filter parses and evaluates the filters of RFC 7644, section 3.4.2.2.
package filter

import "github.com/scimgate/scimgate/scim"

// Expr is a filter whose attributes and values have been checked against a
// schema: an [And], [Or], [Not], [Comparison] or [Element].
type Expr interface {
	matches(get func(scim.Path) scim.Value) bool
}

// And holds if all of its terms do. An empty And always holds.
type And []Expr

// Or holds if any of its terms does. An empty Or never holds.
type Or []Expr

// Not holds if its term does not.
type Not struct {
	Term Expr
}

// Comparison holds if any value at Path compares to Value as Operator says.
// Where there is no value, only [NotEqual] holds.
type Comparison struct {
	// Path never names a complex attribute, except with [Present]:
	// `emails eq "x"` is parsed as `emails.value eq "x"`.
	Path      scim.Path
	Attribute *scim.Attribute
	Operator  Operator
	// Value is of the attribute's type, with a time in RFC 3339 form.
	// It is nil for [Present], and only then: `eq null` is parsed as `not (pr)`.
	Value scim.Value
}

// Element holds if one and the same element of a complex attribute satisfies
// Where, as in `emails[type eq "work" and value co "@"]`.
type Element struct {
	Path scim.Path
	// Where holds full paths, such as emails.type, and no further Element.
	Where Expr
}

// Operator is a comparison operator.
type Operator string

// The comparison operators.
const (
	Equal          Operator = "eq"
	NotEqual       Operator = "ne"
	Contains       Operator = "co"
	StartsWith     Operator = "sw"
	EndsWith       Operator = "ew"
	Greater        Operator = "gt"
	GreaterOrEqual Operator = "ge"
	Less           Operator = "lt"
	LessOrEqual    Operator = "le"
	Present        Operator = "pr"
)

// Paths lists the attributes that [Match] needs in order to decide expr.
func Paths(expr Expr) []scim.Path {
	var terms []Expr
	switch expr := expr.(type) {
	case Comparison:
		return []scim.Path{expr.Path}
	case Element:
		return []scim.Path{expr.Path}
	case Not:
		terms = []Expr{expr.Term}
	case And:
		terms = expr
	case Or:
		terms = expr
	}
	var paths []scim.Path
	for _, term := range terms {
		paths = append(paths, Paths(term)...)
	}
	return paths
}
