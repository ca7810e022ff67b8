package scim

import (
	"regexp"
	"strings"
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
		if strings.EqualFold(attribute.Name, name) {
			return attribute
		}
	}
	return nil
}
