package protocol_test

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
)

func documentedMapping(t *testing.T) string {
	t.Helper()
	page, err := os.ReadFile("../../docs/mapping.md")
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(page), "```toml\n")
	example, _, _ := strings.Cut(rest, "```")
	return example
}

func TestTheDocumentedMappingDoesWhatItSays(t *testing.T) {
	s := openLDAP(t, "", documentedMapping(t))
	const desk = "urn:example:scim:User"
	path := "/Users/" + s.Post("/Users", `{"userName": "ann", "nickName": "A", "userType": "contractor", "name": {"givenName": "Ann", "familyName": "Lee"},
		"addresses": [{"locality": "Oslo"}], "employeeNumber": "7", %s: {"desk": 12}}`, desk).Is(201).
		Has("userType", "Contractor").Has("title", "Staff").Has(desk+".desk", "12").Has("schemas.2", desk).ID()
	s.stored("ann", "description", "A", "employeeType", "C", "title", "Staff", "l", "", "roomNumber", "12", "initials", "AL", "physicalDeliveryOfficeName", "Head office")
	if got := s.gateway.Metric("scimgate_ignored_attributes_total", `attribute="addresses"`); got != 1 {
		t.Errorf("addresses were counted as ignored %v times", got)
	}

	s.Find("/Users", `desk gt 9 and userType eq "Contractor" and userType sw "Con"`).Has("totalResults", "1")
	s.Patch(path, `{"op": "replace", "path": "name.givenName", "value": "Bea"}`).Is(200)
	s.stored("ann", "initials", "BL")
	s.refused(s.Patch(path, `{"op": "replace", "path": "employeeNumber", "value": "8"}`), 400, "mutability", "employeeNumber")
	s.refused(s.Patch(path, `{"op": "replace", "path": "userType", "value": "Guest"}`), 400, "invalidValue", "Employee, Contractor")
	s.refused(s.Post("/Users", `{"userName": "Ann Lee"}`), 400, "invalidValue", "userName must match")

	s.Get("/Schemas/"+desk).Is(200).Has("attributes.*.name", "desk").Has("attributes.0.type", "integer")
	s.Get("/ResourceTypes/User").Is(200).Has("schemaExtensions.*.schema", enterprise+","+desk)
	if names := s.Get("/Schemas/urn:ietf:params:scim:schemas:core:2.0:User").Text("attributes.*.name"); strings.Contains(names, "addresses") || !strings.Contains(names, "nickName") {
		t.Errorf("the schema has %s", names)
	}
}

func TestDiscoveryHasNoNullsOrEmptyText(t *testing.T) {
	s := openLDAP(t, "", "")
	for _, path := range []string{"/ServiceProviderConfig", "/ResourceTypes", "/Schemas"} {
		if body := s.Get(path).Is(200).Body; strings.Contains(body, ":null") || strings.Contains(body, `:""`) {
			t.Errorf("%s: %s", path, body)
		}
		s.refused(s.Find(path, "id pr"), 403, "", "filtered")
	}
	for _, location := range s.Get("/Schemas").Has("totalResults", "3").Texts("Resources.*.meta.location") {
		s.Get(strings.TrimPrefix(location, s.Base)).Is(200).Has("meta.location", location)
	}
}

func TestATenantsChoices(t *testing.T) {
	t.Parallel()
	dir := harness.Stock(t).Fresh(t)
	gateway := harness.Start(t, harness.LDAPTenant("acme", dir, "reject_unmapped = true\nput_keeps_omitted = true\nuser_patch_no_content = true"))
	s := site{Client: gateway.Tenant("acme"), t: t, dir: dir, login: "uid"}

	s.refused(s.Post("/Users", `{"userName": "ann", "nickName": "A", "phoneNumbers": [{"type": "other", "value": "1"}]}`), 400, "invalidValue", `nickName, phoneNumbers[type eq "other"]`)
	path := "/Users/" + s.Post("/Users", `{"userName": "ann", "title": "Clerk", "roles": [], "id": "x"}`).Is(201).ID()
	s.Put(path, `{"userName": "ann", "displayName": "Ann"}`).Is(200)
	s.stored("ann", "title", "Clerk", "displayName", "Ann")
	s.Patch(path, `{"op": "remove", "path": "title"}`).Is(204)
	s.Patch(path+"?attributes=title", `{"op": "add", "path": "title", "value": "Chief"}`).Is(200).Has("title", "Chief")
}

func TestPutKeepsWhatItsSenderNeverSaw(t *testing.T) {
	s := openLDAP(t, "", `[tenants.acme.ldap.users.attributes]
"urn:x:User:pin" = { to = "description", returned = "never" }
"urn:x:User:desk" = { to = "roomNumber", returned = "request" }
`)
	path := "/Users/" + s.Post("/Users", `{"userName": "ann", "urn:x:User": {"pin": "1234", "desk": "12"}}`).Is(201).ID()
	s.Do(http.MethodPut, path, s.Get(path).Is(200).Body).Is(200)
	s.stored("ann", "description", "1234", "roomNumber", "12")
	s.Put(path, `{"userName": "ann", "urn:x:User": {"desk": ""}}`).Is(200)
	s.stored("ann", "description", "1234", "roomNumber", "")
}
