package scim

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// Type is the data type of an attribute.
type Type string

// The data types of RFC 7643, section 2.3.
const (
	TypeString    Type = "string"
	TypeBoolean   Type = "boolean"
	TypeDecimal   Type = "decimal"
	TypeInteger   Type = "integer"
	TypeDateTime  Type = "dateTime"
	TypeBinary    Type = "binary"
	TypeReference Type = "reference"
	TypeComplex   Type = "complex"
)

// Mutability says when a client may write an attribute.
type Mutability int

// The mutabilities of RFC 7643, section 7.
const (
	ReadWrite Mutability = iota
	ReadOnly
	Immutable
	WriteOnly
)

// Returned says when an attribute appears in an answer.
type Returned int

// The values of "returned" in RFC 7643, section 7.
const (
	ReturnedByDefault Returned = iota
	ReturnedAlways
	ReturnedNever
	ReturnedOnRequest
)

// Attribute describes an attribute or a sub-attribute.
type Attribute struct {
	Name        string
	Description string
	Type        Type
	MultiValued bool
	Required    bool
	CaseExact   bool
	// Unique says that no two resources of a tenant share a value.
	Unique         bool
	Mutability     Mutability
	Returned       Returned
	ReferenceTypes []string
	SubAttributes  []*Attribute

	// CanonicalValues are suggestions, unless OnlyCanonical is set.
	CanonicalValues []string
	OnlyCanonical   bool
	// MaxLength, unless 0, bounds a text value in characters.
	MaxLength int
	// Pattern, unless nil, must match a text value.
	Pattern *regexp.Regexp
}

// Sub returns the sub-attribute of that name, in any letter case, or nil.
func (a *Attribute) Sub(name string) *Attribute {
	return findAttribute(a.SubAttributes, name)
}

func findAttribute(attributes []*Attribute, name string) *Attribute {
	for _, attribute := range attributes {
		// Names are ASCII, so their lengths must agree.
		if len(attribute.Name) == len(name) && strings.EqualFold(attribute.Name, name) {
			return attribute
		}
	}
	return nil
}

// Violation says which of the attribute's rules text breaks, in words that
// continue the attribute's name, or returns "" if it breaks none.
func (a *Attribute) Violation(text string) string {
	sameAsText := func(canonical string) bool { return a.Fold(canonical) == a.Fold(text) }
	switch length := utf8.RuneCountInString(text); {
	case a.MaxLength > 0 && length > a.MaxLength:
		return fmt.Sprintf("has %d characters, and at most %d are allowed", length, a.MaxLength)
	case a.Pattern != nil && !a.Pattern.MatchString(text):
		return "must match the pattern " + a.Pattern.String()
	case a.OnlyCanonical && !slices.ContainsFunc(a.CanonicalValues, sameAsText):
		return "must be one of " + strings.Join(a.CanonicalValues, ", ")
	default:
		return ""
	}
}
