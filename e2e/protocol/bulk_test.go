package protocol_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
)

func bulkUser(name string) string {
	return harness.Format(`{"method": "POST", "path": "/Users", "bulkId": %s, "data": {"userName": %[1]s}}`, name)
}

func bulkGroup(name, member string) string {
	return harness.Format(`{"method": "POST", "path": "/Groups", "bulkId": %s, "data": {"displayName": %[1]s, "members": [{"value": %s}]}}`, name, "bulkId:"+member)
}

func (s site) bulk(failOnErrors int, operations ...string) harness.Response {
	s.t.Helper()
	limit := ""
	if failOnErrors > 0 {
		limit = `"failOnErrors": ` + strconv.Itoa(failOnErrors) + `, `
	}
	return s.Post("/Bulk", `{"schemas": ["urn:ietf:params:scim:api:messages:2.0:BulkRequest"], `+limit+`"Operations": [`+strings.Join(operations, ",")+`]}`)
}

func TestBulkReferencesBackwardAndForward(t *testing.T) {
	s := openLDAP(t, "", "")
	answer := s.bulk(0,
		bulkGroup("Guides", "bob"),
		bulkUser("alice"),
		`{"method": "POST", "path": "/Users", "bulkId": "bob", "data": {"userName": "bob", "`+enterprise+`": {"manager": {"value": "bulkId:alice"}}}}`,
		`{"method": "PATCH", "path": "/Groups/bulkId:Guides", "data": {"Operations": [{"op": "add", "path": "members", "value": [{"value": "bulkId:alice"}]}]}}`,
	).Is(200)
	answer.Has("Operations.*.status", "201,201,201,204").Has("Operations.*.bulkId", "Guides,alice,bob").Has("Operations.3.location", answer.Text("Operations.0.location"))
	s.members("Guides", "alice", "bob")
	s.stored("bob", "manager", s.entry("alice").DN)
	s.With("If-Match", answer.Text("Operations.1.version")).Patch(strings.TrimPrefix(answer.Text("Operations.1.location"), s.Base), `{"op": "add", "path": "title", "value": "T"}`).Is(200)
}

func TestEachBulkOperationFailsAlone(t *testing.T) {
	s := openLDAP(t, "", "")
	bob := s.user("bob")
	answer := s.bulk(0,
		bulkGroup("A", "B"), bulkGroup("B", "A"), bulkUser("BOB"), bulkGroup("C", "BOB"), bulkGroup("D", "nobody"),
		harness.Format(`{"method": "PUT", "path": %s, "version": "W/\"old\"", "data": {"userName": "robert"}}`, "/Users/"+bob),
		`{"method": "DELETE", "path": "/Users/nobody"}`, `{"method": "DELETE", "path": "/Users"}`, `{"method": "GET", "path": "/Users"}`,
		`{"method": "POST", "path": "/Shoes", "data": {}}`, `{"method": "POST", "path": "/Users", "bulkId": "empty"}`, bulkUser("carol"),
	).Is(200)
	answer.Has("Operations.*.status", "409,409,409,409,400,412,404,405,400,404,400,201").
		Has("Operations.*.response.scimType", "uniqueness,invalidValue,invalidVers,invalidSyntax,invalidSyntax").
		Has("Operations.5.location", s.Base+"/Users/"+bob).Has("Operations.2.location", "")
	s.Get("/?sortBy=userName").Has("Resources.*.userName", "bob,carol").Has("totalResults", "2")
}

func TestBulkStopsAtFailOnErrors(t *testing.T) {
	s := openLDAP(t, "", "")
	s.user("b")
	s.user("d")
	s.bulk(2, bulkUser("a"), bulkUser("b"), bulkUser("c"), bulkUser("d"), bulkUser("e"), bulkUser("f")).Is(200).Has("Operations.*.status", "201,409,201,409")
	s.Get("/Users?sortBy=userName").Has("Resources.*.userName", "a,b,c,d")
}

func TestBulkLargerThanTheBurstMakesProgress(t *testing.T) {
	s := openLDAP(t, "", "[tenants.acme.rate_limit]\nper_second = 50\nburst = 2\n")
	var operations []string
	for i := range 20 {
		operations = append(operations, bulkUser("u"+strconv.Itoa(i)))
	}
	s.bulk(0, operations...).Is(200).Has("Operations.*.status", strings.Repeat("201,", 19)+"201")
	if got := len(s.dir.Search(t, "(uid=*)")); got != 20 {
		t.Errorf("the directory has %d users", got)
	}
}

func TestBulkDoesNotGetPastTheLimiter(t *testing.T) {
	s := openLDAP(t, "limits = { bulk_concurrency = 1 }\n", "[tenants.acme.rate_limit]\nper_second = 0.001\nburst = 2\n")
	answer := s.bulk(0, bulkUser("a"), bulkUser("b"), bulkUser("c")).Is(200)
	answer.Has("Operations.*.status", "201,201,429")
	if detail := answer.Text("Operations.2.response.detail"); !strings.HasPrefix(detail, "Retry after") || len(s.dir.Search(t, "(uid=*)")) != 2 {
		t.Errorf("the detail is %q", detail)
	}
}
