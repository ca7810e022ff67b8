// Package preset describes the kinds of directory, mostly as data.
package preset

import (
	"encoding/base64"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/translate"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
)

// Preset is what a kind of directory is like before a tenant's settings.
type Preset struct {
	// The attributes that the server keeps in every entry.
	ID, Revision, Created, Modified, EntryDN string
	// HasBinaryIDs says that ID holds a GUID in Microsoft's byte order, not text.
	HasBinaryIDs bool
	// HasAssertions says that a write can depend on a filter, and read its entry back.
	HasAssertions bool
	// KeepsLinks says that links are held by GUID, so they follow a rename and end with a delete.
	KeepsLinks bool
	// HasPrivileges says that the directory has AD's privileged accounts and groups.
	HasPrivileges bool
	// MembersPerWrite bounds the values in one modification.
	MembersPerWrite int
	// Rules says how attributes are compared, by lower-case name. For others the
	// subschema is read, unless OtherRule is set.
	Rules     map[string]translate.Rule
	OtherRule *translate.Rule
	Links     []Link

	Users, Groups Entries
}

// Entries describes the users or the groups.
type Entries struct {
	Classes []string
	// Auxiliary classes are also given to an existing entry, once it needs them.
	Auxiliary []string
	Filter    where.Filter
	RDN       string
	Mapping   mapping.Config
	Views     []view.View
	// Derived lists the names that the directory needs and SCIM has no value for.
	Derived []Derived
}

// Link is an attribute by which one entry refers to another.
type Link struct {
	Attribute string
	// Class, unless "", is the only class that has the attribute. Naming it saves a search without an index.
	Class        string
	IsMembership bool
	// NeedsValue says that the attribute cannot be empty, so the empty DN stands in.
	NeedsValue bool
	// ByName says that it holds a user's name, not a DN.
	ByName bool
}

// To holds for the entries that have one of the values as a link.
func (l Link) To(values ...string) where.Filter {
	if l.Class == "" {
		return where.AnyOf(l.Attribute, values...)
	}
	return where.And(where.Equal("objectClass", l.Class), where.AnyOf(l.Attribute, values...))
}

// IDOf returns an entry's SCIM id.
func (p *Preset) IDOf(entry *directory.Entry) string {
	stored := entry.Value(p.ID)
	if p.HasBinaryIDs && len(stored) == len(uuid.UUID{}) {
		return swapGUID(uuid.UUID([]byte(stored))).String()
	}
	return stored
}

// WithIDs holds for the entries with these ids. Text that IDOf cannot return matches none.
func (p *Preset) WithIDs(ids ...string) where.Filter {
	var stored []string
	for _, id := range ids {
		switch parsed, err := uuid.Parse(id); {
		case err != nil || parsed.String() != id:
		case p.HasBinaryIDs:
			swapped := swapGUID(parsed)
			stored = append(stored, string(swapped[:]))
		default:
			stored = append(stored, id)
		}
	}
	return where.AnyOf(p.ID, stored...)
}

// swapGUID converts either way: the first three fields are stored with their bytes reversed.
func swapGUID(id uuid.UUID) uuid.UUID {
	copy(id[:], []byte{id[3], id[2], id[1], id[0], id[5], id[4], id[7], id[6]})
	return id
}

// Syntax spells booleans, times and binary data as LDAP does.
var Syntax = mapping.Syntax{
	scim.TypeBoolean: {Encode: func(text string) (string, bool) { return strings.ToUpper(text), true }},
	scim.TypeDateTime: {
		Encode: func(text string) (string, bool) {
			moment, err := time.Parse(time.RFC3339, text)
			return moment.UTC().Format(translate.GeneralizedTime), err == nil
		},
		Decode: func(stored string) (string, bool) {
			moment := directory.ParseTime(stored)
			return moment.Format(time.RFC3339Nano), !moment.IsZero()
		},
	},
	scim.TypeBinary: {
		Encode: func(text string) (string, bool) {
			data, err := base64.StdEncoding.DecodeString(text)
			return string(data), err == nil
		},
		Decode: func(stored string) (string, bool) { return base64.StdEncoding.EncodeToString([]byte(stored)), true },
	},
}

const (
	enterprise      = scim.EnterpriseUserURN + ":"
	emailTypePrefix = "urn:scimgate:email-type:"
)

// rules spreads each rule over a list of attributes.
func rules(attributes map[translate.Rule]string) map[string]translate.Rule {
	byName := map[string]translate.Rule{}
	for rule, names := range attributes {
		for name := range strings.FieldsSeq(strings.ToLower(names)) {
			byName[name] = rule
		}
	}
	return byName
}
