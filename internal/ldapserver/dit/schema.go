// Package dit is an in-memory directory information tree: the entries, names, matching and
// changes that all LDAP servers have in common. Nothing in it is safe for concurrent use.
package dit

import (
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
)

// Traits are the properties of an attribute type.
type Traits uint8

// The traits.
const (
	Single      Traits = 1 << iota // Holds at most one value.
	Operational                    // Is returned only when asked for.
	ReadOnly                       // Is written only by the server.
	Indexed                        // Is found by equality without a scan.
)

// Type is an attribute type.
type Type struct {
	Name      string
	Rule      Rule
	Traits    Traits
	MaxLength int // In UTF-16 units; 0 is no limit.
}

// Is reports whether the type has a trait.
func (t *Type) Is(trait Traits) bool { return t.Traits&trait != 0 }

// Schema holds the attribute types by their lower-case names.
type Schema map[string]*Type

// Define adds a type like the given one for each of the space-separated names.
func (s Schema) Define(names string, like Type) {
	for name := range strings.FieldsSeq(names) {
		like.Name = name
		s[strings.ToLower(name)] = new(like)
	}
}

// Type returns the type of that name, or nil.
func (s Schema) Type(name string) *Type { return s[strings.ToLower(name)] }

// Known is Type with an error for an undefined name.
func (s Schema) Known(name string) (*Type, error) {
	if t := s.Type(name); t != nil {
		return t, nil
	}
	return nil, ldapserver.Refuse(ldap.LDAPResultUndefinedAttributeType, "%s: attribute type undefined", name)
}
