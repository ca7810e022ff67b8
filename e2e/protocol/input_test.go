package protocol_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

func TestBodiesAsToolsSaveThem(t *testing.T) {
	s := openLDAP(t, "", "")
	for name, c := range map[string]struct {
		encoding    encoding.Encoding
		contentType string
	}{
		"marked":     {unicode.UTF8BOM, "application/json"},
		"powershell": {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "application/scim+json; charset=utf-8"},
		"latin":      {charmap.ISO8859_1, `Application/JSON;charset="ISO-8859-1"`},
		"untyped":    {unicode.UTF8, ""},
	} {
		body, err := c.encoding.NewEncoder().String("{\r\n\t\"userName\": \"" + name + "\",\r\n\t\"displayName\": \"Zoë Müller\"\r\n}\r\n")
		if err != nil {
			t.Fatal(err)
		}
		s.With("Content-Type", c.contentType).Do(http.MethodPost, "/Users", body).Is(201)
		s.stored(name, "displayName", "Zoë Müller")
	}
	s.refused(s.Do(http.MethodPost, "/Users", "{\n\"userName\": \"Zo\xEB\"}"), 400, "invalidSyntax", "line 2, column 16")
	s.refused(s.Do(http.MethodPost, "/Users", `{"userName": "x",}`), 400, "invalidSyntax", "line 1, column 18")
	s.refused(s.Do(http.MethodPost, "/Users", `{"userName": "x", "active": false, "active": true}`), 400, "invalidSyntax", "line 1")
	s.refused(s.With("Content-Type", "application/json; charset=ISO-8859-1").Post("/Users", `{"userName": "Zoë"}`), 400, "invalidSyntax", "is UTF-8")
	s.refused(s.With("Content-Type", "application/x-www-form-urlencoded").Post("/Users", `{"userName": "x"}`), 415, "", "application/scim+json")
	s.Get("/Users").Has("totalResults", "4")
}

func TestPathsAsClientsBuildThem(t *testing.T) {
	s := openLDAP(t, "", "")
	id := s.Post("//Users/", `{"userName": "ann"}`).Is(201).ID()
	s.Get("/users//"+id+"/").Is(200).Has("meta.location", s.Base+"/Users/"+id)
	s.Do(http.MethodHead, "/Users/"+id, "").Is(200)

	root := s.Client
	root.Base = strings.TrimSuffix(s.Base, "/scim/v2")
	root.Get("/tenants/acme/scim/v2/Users/"+id).Is(200).Has("meta.location", root.Base+"/tenants/acme/scim/v2/Users/"+id)
	s.refused(root.Get("/scim/v1/Users"), 400, "invalidVers", "")
	s.refused(root.Get("/favicon.ico"), 404, "", "/scim/v2")
	for _, path := range []string{"/Shoes", "/Users/a/b", "/Users/a%2Fb", "/Users/*", "/Users/%00", "/Groups/" + id, "/Schemas/urn:x", "/ResourceTypes/Shoe"} {
		s.refused(s.Get(path), 404, "", "")
	}
	s.refused(s.Get("/Me"), 501, "", "no user")
	for path, allowed := range map[string]string{"/Users": "GET, POST", "/Bulk": "POST", "/Users/.search": "POST", "/Schemas": "GET"} {
		answer := s.Delete(path)
		if s.refused(answer, 405, "", allowed); answer.Header.Get("Allow") != allowed {
			t.Errorf("%s allows %q", path, answer.Header.Get("Allow"))
		}
	}
}

func TestEachLimitIsNamed(t *testing.T) {
	s := openLDAP(t, `limits = { body_bytes = 1000, json_depth = 5, filter_length = 60, filter_depth = 2, filter_terms = 3, patch_operations = 2, bulk_operations = 2, max_page_size = 2 }`, "")
	s.refused(s.Post("/Users", `{"userName": %s}`, strings.Repeat("x", 1000)), 413, "", "1000 bytes")
	s.refused(s.Post("/Users", `{"userName": "x", "a": [[[[[]]]]]}`), 400, "invalidSyntax", "5 levels")
	s.refused(s.Find("/Users", `title eq %s`, strings.Repeat("x", 60)), 400, "invalidFilter", "60 bytes")
	s.refused(s.Find("/Users", `(((id pr)))`), 400, "invalidFilter", "2 levels")
	s.refused(s.Find("/Users", `id pr or id pr or id pr or id pr`), 400, "invalidFilter", "3 comparisons")
	s.refused(s.Patch("/Users/"+s.user("a"), `{}, {}, {}`), 400, "tooMany", "limit is 2")
	s.refused(s.bulk(0, bulkUser("x"), bulkUser("y"), bulkUser("z")), 413, "", "is 2")
	s.bulk(0, bulkUser("b"), bulkUser("c")).Is(200)
	s.Get("/Users?count=100").Has("itemsPerPage", "2").Has("totalResults", "3")
	s.Get("/ServiceProviderConfig").Has("bulk.maxPayloadSize", "1000").Has("bulk.maxOperations", "2").Has("filter.maxResults", "2")
}

func TestAPutOfFiftyThousandMembersPasses(t *testing.T) {
	const people = 50_000
	server := slapd.Start(t, slapd.Options{People: people})
	// The deadline is for a busy test machine; the limits are the defaults.
	acme := harness.Start(t, harness.LDAPTenant("acme", server.Directory, `timeout = "2m"`)).Tenant("acme")
	var members []string
	for cursor, more := "", true; more; more = cursor != "" {
		page := acme.Get("/Users?attributes=id&count=1000&cursor=" + cursor).Is(200)
		for _, id := range page.Texts("Resources.*.id") {
			members = append(members, `{"value": "`+id+`", "$ref": "`+acme.Base+`/Users/`+id+`", "display": "A person's name", "type": "User"}`)
		}
		cursor = page.Text("nextCursor")
	}
	group := acme.Post("/Groups", `{"displayName": "All"}`).Is(201).ID()
	acme.Put("/Groups/"+group+"?excludedAttributes=members", `{"displayName": "All", "members": [`+strings.Join(members, ",")+`]}`).Is(200)
	stored := slices.DeleteFunc(server.Entry(t, "cn=All,"+slapd.GroupsDN).All("member"), func(dn string) bool { return dn == "" })
	if len(stored) != people {
		t.Errorf("the directory has %d members", len(stored))
	}
}
