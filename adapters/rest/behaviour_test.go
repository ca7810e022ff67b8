package rest_test

import (
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/adaptertest"
	"github.com/scimgate/scimgate/internal/demo/restapi"
)

func runSuite(t *testing.T, backend adapters.Backend) {
	t.Helper()
	adaptertest.Run(t, func(*testing.T) adapters.Backend { return backend })
}

func TestBehaviourInEachStyle(t *testing.T) {
	for name, habits := range map[string]habits{
		"offset_ids":       {paging: "offset", members: "ids", pageCap: 7, created: "location", textIDs: true},
		"offset_routes":    {paging: "offset", members: "routes", pageCap: 7, total: true, patch: true},
		"page_objects":     {paging: "page", members: "objects", pageCap: 7, etags: true, patch: true},
		"page_table":       {paging: "page", members: "table", pageCap: 7, total: true, created: "location"},
		"cursor_routes":    {paging: "cursor", members: "routes", pageCap: 7, textIDs: true, etags: true},
		"link_ids":         {paging: "link", members: "ids", pageCap: 7, summaries: true, etags: true},
		"link_field_table": {paging: "next", members: "table", pageCap: 7, total: true},
		"none_objects":     {paging: "none", members: "objects", created: "nowhere"},
	} {
		t.Run(name, func(t *testing.T) { runSuite(t, open(t, startLegacy(t, habits).config())) })
	}
}

func TestBehaviourWithOperationsMissing(t *testing.T) {
	for _, route := range []string{`list = "GET /people"`, `get = "GET /people/{id}"`, `update = "PUT /people/{id}"`, `delete = "DELETE /teams/{id}"`} {
		name, _, _ := strings.Cut(route, " ")
		t.Run(name, func(t *testing.T) {
			edits := []string{route, ""}
			if name == "list" {
				edits = append(edits, `userName = "login={value}"`, `userName = { get = "GET /logins/{lower}", ignores_case = true }`, `externalId = "source={value}"`, "")
			}
			if name == "list" || name == "update" {
				edits = append(edits, `manager = "boss"`, "") // Without either, nobody can take a deleted manager away.
			}
			api := startLegacy(t, habits{})
			api.on("GET /logins/", api.serveByLogin)
			runSuite(t, open(t, api.config(), edits...))
		})
	}
}

func TestBehaviourOfTheDemoAPI(t *testing.T) {
	api := restapi.New()
	server := httptest.NewServer(api)
	t.Cleanup(server.Close)
	runSuite(t, open(t, strings.NewReplacer("[tenants.x.rest]", "", "tenants.x.rest.", "").Replace(api.TOML("x", server.URL))))
}
