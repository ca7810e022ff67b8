// Package record translates between SCIM attributes and the JSON records of an API.
// Members and groups are not its business.
package record

import (
	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
)

// Format is the shape of one kind of record. No method alters its arguments.
type Format interface {
	// Type lists the attributes that are held.
	Type() *scim.ResourceType
	// Dropped names the values that there is no place for.
	Dropped(attributes scim.Object) []string
	// Read returns the selected attributes. It is never nil.
	Read(record scim.Object, selection scim.Selection) scim.Object
	// Write returns the record with the attributes in it. A nil record is a new one.
	Write(record, attributes scim.Object) (scim.Object, error)
	// Patch returns the body of a PATCH that turns one record into the other.
	Patch(before, after scim.Object) scim.Object
	// Places lists where the attribute at path, or any part of it, is stored.
	Places(path scim.Path) []Place
}

// Place is where one simple attribute is stored.
type Place struct {
	*mapping.Binding
	Field field.Path
}

// Config is the mapping of one kind of record.
type Config struct {
	mapping.Config
	// FieldTypes gives the JSON type of fields for which it cannot be told from the attribute.
	FieldTypes map[string]string `toml:"field_types"`
	// ClearWith is what is written to a field that has lost its value: "null", "empty" or "omit".
	ClearWith string `toml:"clear_with"`
}

// Extras are what a record has beside the attributes of its [Config].
type Extras struct {
	// Passwords says that a mapped password is written.
	Passwords bool
	// Links holds a rule for each of members and groups that is served.
	Links map[string]mapping.Rule
}

func isLink(path scim.Path) bool {
	return path == scim.PathMembers || path == scim.PathGroups
}
