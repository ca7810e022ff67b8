package protocol_test

import (
	"net/http"
	"strings"
	"testing"
)

// These tests send requests of the same shape as the examples of RFC 7644, section by section.

const nickNameMapping = "[tenants.acme.ldap.users.attributes]\nnickName = \"description\"\n"

func TestRFCCreateReadReplaceDelete(t *testing.T) {
	s := openLDAP(t, "", "")
	created := s.Post("/Users", `{"userName": "mlund", "externalId": "mlund", "name": {"formatted": "Ms. Mira K Lund III", "familyName": "Lund", "givenName": "Mira"}}`).Is(201)
	path := "/Users/" + created.ID()
	created.Has("meta.resourceType", "User").Has("meta.location", s.Base+path).Has("meta.location", created.Header.Get("Location")).
		Has("meta.version", created.Header.Get("ETag")).Has("meta.lastModified", created.Text("meta.created")).Has("name.formatted", "Ms. Mira K Lund III")
	s.Get(path).Is(200).Has("", created.Text(""))
	s.Get(path+"?attributes=userName").Has("", `{"id":"`+created.ID()+`","schemas":["urn:ietf:params:scim:schemas:core:2.0:User"],"userName":"mlund"}`)

	replaced := s.With("If-Match", created.Text("meta.version")).Put(path, `{"id": %s, "userName": "mlund", "externalId": "mlund", "roles": [],
		"name": {"familyName": "Lund", "givenName": "Mira"}, "emails": [{"value": "mlund@example.com"}, {"value": "mira@lund.test"}]}`, created.ID()).Is(200)
	replaced.Has("emails.*.value", "mlund@example.com,mira@lund.test")
	s.stored("mlund", "mail", "mlund@example.com,mira@lund.test")

	s.refused(s.With("If-Match", created.Text("meta.version")).Delete(path), 412, "", "changed")
	s.With("If-Match", replaced.Text("meta.version")).Delete(path).Is(204)
	s.refused(s.Get(path), 404, "", "")
	s.Post("/Users", `{"userName": "mlund"}`).Is(201)
}

func TestRFCFilters(t *testing.T) {
	s := openLDAP(t, "", "")
	s.Post("/Users", `{"userName": "Jo", "title": "Guide", "userType": "Employee", "name": {"familyName": "O'Malley"}, "emails": [{"value": "jo@example.com", "type": "work"}]}`).Is(201)
	s.Post("/Users", `{"userName": "kim", "userType": "Employee", "emails": [{"value": "kim@example.org", "type": "work"}, {"value": "k@example.com", "type": "home"}], "department": "X"}`).Is(201)
	s.Post("/Users", `{"userName": "lee", "userType": "Intern"}`).Is(201)
	for filter, want := range map[string]string{
		`userName eq "jo"`:              "Jo",
		`name.familyName co "O'Malley"`: "Jo",
		`urn:ietf:params:scim:schemas:core:2.0:User:userName sw "J"`: "Jo",
		`title pr`: "Jo",
		`meta.lastModified gt "2011-05-13T04:42:34Z"`: "Jo,kim,lee",
		`meta.lastModified le "2011-05-13T04:42:34Z"`: "",
		`title pr and userType eq "Employee"`:         "Jo",
		`title pr or userType eq "Intern"`:            "Jo,lee",
		`schemas eq "` + enterprise + `"`:             "kim",

		`userType eq "Employee" and (emails co "example.com" or emails.value co "example.org")`:     "Jo,kim",
		`userType ne "Employee" and not (emails co "example.com" or emails.value co "example.org")`: "lee",
		`userType eq "Employee" and (emails.type eq "home")`:                                        "kim",
		`userType eq "Employee" and emails[type eq "work" and value co "@example.com"]`:             "Jo",
	} {
		s.Post("/Users/.search", `{"schemas": ["urn:ietf:params:scim:api:messages:2.0:SearchRequest"], "filter": %s, "sortBy": "userName"}`, filter).
			Is(200).Has("Resources.*.userName", want)
	}
}

func TestRFCSearchOfTheRoot(t *testing.T) {
	s := openLDAP(t, "", "")
	s.Post("/Users", `{"userName": "jsmith", "displayName": "Smith, James", "title": "Guide"}`).Is(201)
	s.user("other")
	s.group("Smith Family")
	s.Post("/.search", `{"attributes": ["displayName", "userName"], "filter": "displayName sw \"smith\"", "startIndex": 1, "count": 10}`).Is(200).
		Has("totalResults", "2").Has("Resources.*.displayName", "Smith, James,Smith Family").Has("Resources.*.userName", "jsmith").Has("Resources.*.title", "")
	s.Find("", `(meta.resourceType eq User) or (meta.resourceType eq Group)`).Is(200).Has("totalResults", "3")
	s.Find("/", `meta.resourceType eq "Group" or userName eq "other"`).Has("Resources.*.meta.resourceType", "User,Group")
}

func TestRFCPatchOfAUser(t *testing.T) {
	s := openLDAP(t, "", nickNameMapping)
	path := "/Users/" + s.Post("/Users", `{"userName": "mlund", "emails": [{"value": "mlund@example.com", "type": "work"}],
		"addresses": [{"type": "work", "locality": "Oslo", "region": "Viken"}]}`).Is(201).ID()

	for range 2 {
		s.Patch(path, `{"op": "add", "value": {"emails": [{"value": "mira@lund.test", "type": "home"}], "nickname": "Mi"}}`).Is(200).
			Has("emails.*.type", "work,home").Has("nickName", "Mi")
	}
	s.Patch(path, `{"op": "remove", "path": "emails[type eq \"work\" and value ew \"example.com\"]"}`).Is(200).Has("emails.*.type", "home")
	s.stored("mlund", "mail", "mira@lund.test", "description", "Mi")

	s.Patch(path, `{"op": "replace", "path": "addresses[type eq \"work\"]", "value": {"type": "work", "streetAddress": "9 Quay St",
		"locality": "Bergen", "postalCode": "5003", "country": "NO", "formatted": "9 Quay St\n5003 Bergen", "primary": true}}`).Is(200).
		Has("addresses.*.formatted", "9 Quay St\n5003 Bergen")
	s.Patch(path, `{"op": "replace", "path": "addresses[type eq \"work\"].streetAddress", "value": "10 Hill Rd"}`).Is(200)
	s.stored("mlund", "street", "10 Hill Rd", "l", "Bergen", "st", "")
	s.Patch(path, `{"op": "replace", "path": "addresses[type eq \"work\" and primary eq true].postalCode", "value": "5004"}`).Is(200)
	s.stored("mlund", "street", "10 Hill Rd", "l", "Bergen", "postalCode", "5004")

	s.Patch(path+"?attributes=emails.value", `{"op": "replace", "value": {"nickname": "M",
		"emails": [{"value": "a@example.com", "type": "work", "primary": true}, {"value": "b@lund.test", "type": "home"}]}}`).Is(200).
		Has("emails", `[{"value":"a@example.com"},{"value":"b@lund.test"}]`).Has("nickName", "")

	s.refused(s.Patch(path, `{"op": "replace", "path": "title", "value": "Lost"}, {"op": "replace", "path": "emails[value eq \"no@x\"].type", "value": "home"}`), 400, "noTarget", "Operations[1]")
	s.refused(s.Patch(path, `{"op": "replace", "path": "id", "value": "x"}`), 400, "mutability", "id")
	s.stored("mlund", "title", "", "description", "M")
}

func TestRFCPatchOfAGroup(t *testing.T) {
	s := openLDAP(t, "", "")
	ids := strings.NewReplacer("ANN", s.user("ann"), "BEN", s.user("ben"))
	path := "/Groups/" + s.group("Guides")
	const both = `[{"display": "Ann", "$ref": "https://example.com/v2/Users/ANN", "value": "ANN"}, {"value": "BEN"}]`
	for _, step := range []struct{ operations, members string }{
		{`{"op": "add", "path": "members", "value": [{"display": "Ann", "$ref": "https://example.com/v2/Users/ANN", "value": "ANN"}]}`, "ann"},
		{`{"op": "remove", "path": "members[value eq\"ANN\"]"}, {"op": "add", "path": "members", "value": [{"value": "BEN"}]}`, "ben"},
		{`{"op": "remove", "path": "members"}, {"op": "add", "path": "members", "value": ` + both + `}`, "ann ben"},
		{`{"op": "remove", "path": "members[value eq \"BEN\"]"}`, "ann"},
		{`{"op": "remove", "path": "members"}`, ""},
		{`{"op": "replace", "path": "members", "value": ` + both + `}`, "ann ben"},
	} {
		s.Patch(path, ids.Replace(step.operations)).Is(http.StatusNoContent)
		s.members("Guides", strings.Fields(step.members)...)
	}
	s.refused(s.Patch(path, ids.Replace(`{"op": "remove", "path": "members[value eq \"ANN\"]"}, {"op": "add", "path": "members", "value": [{"value": "nobody"}]}`)), 400, "invalidValue", "members")
	s.members("Guides", "ann", "ben")
}
