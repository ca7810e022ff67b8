package bulk_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/internal/bulk"
	"github.com/scimgate/scimgate/internal/scimtest"
	"github.com/scimgate/scimgate/scim"
)

func parse(t *testing.T, operations ...string) *bulk.Request {
	t.Helper()
	request, err := bulk.Parse(scimtest.Value(t, `{"operations": [`+strings.Join(operations, ",")+`]}`))
	if err != nil {
		t.Fatal(err)
	}
	return request
}

// run names each operation by its position, from a, and marks a circle with ! and a failed reference with ?.
func run(request *bulk.Request) string {
	var batches []string
	for schedule := bulk.NewSchedule(request); ; {
		batch, names := schedule.Next(3), ""
		if len(batch) == 0 {
			return strings.Join(batches, " ")
		}
		for _, operation := range batch {
			names += string(rune('a' + slices.Index(request.Operations, operation)))
			switch err := schedule.Resolve(operation); {
			case err == nil:
				schedule.Done(operation, "id-"+operation.BulkID)
				continue
			case errors.Is(err, bulk.ErrCircular):
				names += "!"
			default:
				names += "?"
			}
			schedule.Done(operation, "")
		}
		batches = append(batches, names)
	}
}

func postUser(name string) string {
	return `{"method": "post", "path": "/Users", "bulkId": "` + name + `", "data": {"userName": "` + name + `"}}`
}

func postGroup(name, member string) string {
	return `{"method": "POST", "path": "/Groups", "bulkId": "` + name + `", "data": {"displayName": "` + name + `", "members": [{"value": "bulkId:` + member + `"}]}}`
}

func patch(path, attribute, value string) string {
	return `{"method": "PATCH", "path": "` + path + `", "data": [{"op": "add", "path": "` + attribute + `", "value": "` + value + `"}]}`
}

func TestOrder(t *testing.T) {
	for name, c := range map[string]struct {
		operations []string
		want       string
	}{
		"independent creates run together":  {[]string{postUser("w"), postUser("x"), postUser("y"), postUser("z")}, "abc d"},
		"the first of two namesakes wins":   {[]string{postUser("x"), postUser("X")}, "a b"},
		"a delete frees a name first":       {[]string{`{"method": "DELETE", "path": "/Users/1"}`, postUser("x")}, "a b"},
		"one resource's writes take turns":  {[]string{patch("/Users/1", "title", "x"), patch("/Users/2", "title", "x"), patch("/Users/1", "title", "y")}, "ab c"},
		"renames take turns":                {[]string{patch("/Users/1", "userName", "x"), patch("/Users/2", "userName", "y")}, "a b"},
		"a forward reference waits":         {[]string{postGroup("g", "x"), postUser("x")}, "b a"},
		"and so do later writes to its own": {[]string{patch("/Groups/1", "members", "bulkId:x"), `{"method": "DELETE", "path": "/Groups/1"}`, postUser("x")}, "c a b"},
		"a circle fails alone":              {[]string{postGroup("f", "g"), postGroup("g", "h"), postGroup("h", "g"), postUser("x")}, "d b! a?c?"},
		"a misdirected POST is not held up": {[]string{patch("/Users/1", "manager", "bulkId:x"), `{"method": "POST", "path": "/Users/1", "bulkId": "x"}`}, "b a"},
		"a reference to itself":             {[]string{postGroup("g", "g")}, "a!"},
		"an unknown reference":              {[]string{postGroup("g", "nobody")}, "a?"},
	} {
		if got := run(parse(t, c.operations...)); got != c.want {
			t.Errorf("%s: ran %q, want %q", name, got, c.want)
		}
	}
}

func TestOnlyLinksAreReferences(t *testing.T) {
	request := parse(t, postUser("x"),
		`{"method": "PUT", "path": "/Users/bulkId:x", "data": {"title": "bulkId:x", "ENT": {"manager": {"value": "bulkId:x", "displayName": "bulkId:x"}}}}`,
		patch("/Users/1", "title", "bulkId:x"),
		`{"method": "PATCH", "path": "/Groups/1", "data": {"Operations": [{"op": "remove", "path": "members[value eq \"bulkId:x\"]"}]}}`)
	run(request)
	if id := request.Operations[1].ID; id != "id-x" {
		t.Errorf("the id in the path is %q", id)
	}
	scimtest.Equal(t, request.Operations[1].Data, `{"title": "bulkId:x", "ENT": {"manager": {"value": "id-x", "displayName": "bulkId:x"}}}`)
	scimtest.Equal(t, request.Operations[2].Data, `{"Operations": [{"op": "add", "path": "title", "value": "bulkId:x"}]}`)
	scimtest.Equal(t, request.Operations[3].Data, `{"Operations": [{"op": "remove", "path": "members[value eq \"id-x\"]"}]}`)
}

func TestABulkIDNamesOneResource(t *testing.T) {
	_, err := bulk.Parse(scimtest.Value(t, `{"Operations": [`+postUser("x")+`,`+postUser("x")+`]}`))
	scimtest.Fault(t, err, scim.InvalidValue, "Operations[1] has the bulkId of an earlier operation")
}

func TestPathsAreReadAsThoseOfSingleRequests(t *testing.T) {
	for _, path := range []string{"/Users/a%2Fb", "Users/a%2Fb/", "//Users//a%2Fb", "/Users/a%2Fb?attributes=id"} {
		if got := parse(t, patch(path, "title", "x")).Operations[0]; got.Endpoint != "Users" || got.ID != "a/b" || got.Fault != nil {
			t.Errorf("%s: got %+v", path, got)
		}
	}
	for _, path := range []string{"", "/Users/%", "/v2/Users/1", "https://example.com/scim/v2/Users/1"} {
		scimtest.Fault(t, parse(t, patch(path, "title", "x")).Operations[0].Fault, scim.InvalidSyntax, `"path" must be like`)
	}
}

func TestAMalformedVersionDoesNotMakeAWriteUnconditional(t *testing.T) {
	request := parse(t, `{"method": "DELETE", "path": "/Users/1", "version": ["W/\"1\""]}`)
	scimtest.Fault(t, request.Operations[0].Fault, scim.InvalidSyntax, `"version" must be a string`)
}
