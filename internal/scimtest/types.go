package scimtest

import (
	"testing"

	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
)

// Users returns a resource type with an attribute of each sort. It maps neither nickName nor roles.
func Users(t testing.TB, changes map[string]mapping.Rule) *scim.ResourceType {
	t.Helper()
	return mapped(t, scim.User, changes, map[string]mapping.Rule{
		"userName": {To: "a"}, "title": {To: "b", MaxLength: 10}, "active": {To: "c"}, "password": {}, "groups": {},
		"name.givenName": {To: "d"}, "name.familyName": {To: "e"}, "name.formatted": {To: "f", ReadOnly: true},
		"emails": {To: "g", TypesTo: "h", Pattern: "@"}, "externalId": {To: "i", CreateOnly: true},
		`phoneNumbers[type eq "work"].value`: {To: "j"}, `addresses[type eq "work"].locality`: {To: "k"},
		"department": {To: "l"}, "manager": {To: "m"}, "userType": {To: "n", Canonical: []string{"Staff", "Guest"}},
		"urn:x:User:tags": {To: "o", Multiple: true}, "urn:x:User:badge": {To: "p", Type: scim.TypeInteger, Returned: "request"},
	})
}

// Groups returns a resource type for groups.
func Groups(t testing.TB, changes map[string]mapping.Rule) *scim.ResourceType {
	t.Helper()
	return mapped(t, scim.Group, changes, map[string]mapping.Rule{"displayName": {To: "a"}, "members": {}})
}

func mapped(t testing.TB, kind scim.Kind, changes, preset map[string]mapping.Rule) *scim.ResourceType {
	t.Helper()
	m, err := mapping.New(kind, mapping.Config{Attributes: preset}, mapping.Config{Attributes: changes}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return m.Type
}
