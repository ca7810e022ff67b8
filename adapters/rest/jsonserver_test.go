package rest_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/internal/testserver/jsonserver"
	"github.com/scimgate/scimgate/scim"
)

const exampleFile = "../../examples/json-server.toml"

// openExample loads the worked example, changed only in its address and token, and by the edits.
func openExample(t *testing.T, server *jsonserver.Server, edits ...string) gate {
	t.Helper()
	edits = append(edits, "http://127.0.0.1:3000", server.URL, `token_env = "SCIM_TOKEN"`, `token = "a-long-random-string-for-the-test"`)
	text := strings.NewReplacer(edits...).Replace(string(must(os.ReadFile(exampleFile))))
	return openConfig(t, *must(config.Parse("json-server.toml", text)).Tenants["hr"].REST)
}

func TestTheManualShowsTheExampleAsItIs(t *testing.T) {
	if !strings.Contains(string(must(os.ReadFile("../../docs/rest.md"))), "```toml\n"+string(must(os.ReadFile(exampleFile)))+"```") {
		t.Errorf("docs/rest.md differs from %s", exampleFile)
	}
}

// Most of the time goes to waiting: json-server pauses before each answer.
func TestBehaviourOnJSONServer(t *testing.T) {
	t.Parallel()
	for name, edits := range map[string][]string{
		"example": nil,
		"links_and_join_table": {
			`style = "page", param = "_page",`, `style = "link", size = 7,`,
			`list = "GET /users"`, `list = "GET /users?_page=1"`, `list = "GET /groups"`, `list = "GET /groups?_page=1"`,
			`"PUT /users`, `"PATCH /users`,
			`members = "users"`, `members = { list = "GET /seats?_page=1&team={id}", id_field = "who", ` +
				`add = "POST /seats", add_body = { team = "{id}", who = "{member}" }, remove = "DELETE /seats/{link}" }`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			runSuite(t, openExample(t, jsonserver.Start(t, `{"users": [], "groups": [], "seats": []}`), edits...))
		})
	}
}

func TestWhatJSONServerHolds(t *testing.T) {
	t.Parallel()
	server := jsonserver.Start(t, `{"users": [{"id": 1, "login": "Zoë.K", "desk": 12, "locked": false}], "groups": []}`)
	g := openExample(t, server)
	wantDatabase := func(want string) {
		t.Helper()
		var database any
		server.Read(t, "/db", &database)
		wantText(t, string(must(json.Marshal(database))), want)
	}

	wantList(t, must(g.find(`userName eq "ZOË.k"`)), "Zoë.K")
	wantList(t, must(g.find(`userName eq "Zo.*"`)))
	boss := must(g.create(scim.User, `{"userName": "ada", "name": {"givenName": "Ada"}, "phoneNumbers": [{"type": "mobile", "value": "555"}]}`)).ID
	inner := must(g.create(scim.Group, `{"displayName": "red"}`, "1", boss)).ID
	must(g.create(scim.Group, `{"displayName": "all"}`, inner))
	wantSuccess(t, g.set("1", `{"active": false, "manager": {"value": "`+boss+`"}}`))
	wantDatabase(`{"groups":[{"groups":[],"id":1,"name":"red","users":[1,2]},{"groups":[1],"id":2,"name":"all","users":[]}],` +
		`"users":[{"boss":2,"desk":12,"id":1,"locked":true,"login":"Zoë.K"},` +
		`{"id":2,"locked":false,"login":"ada","name":{"first":"Ada"},"phones":[{"kind":"cell","number":"555"}]}]}`)
	for _, finding := range g.Backend.(checkup.Checker).Check(g.ctx) {
		if finding.Severity == checkup.Error || finding.Severity != checkup.OK && !strings.HasSuffix(finding.Key, ".attributes") {
			t.Errorf("check: %+v", finding)
		}
	}

	// json-server gives the id of the last user to the next one.
	wantSuccess(t, g.delete(boss))
	wantText(t, must(g.create(scim.User, `{"userName": "stranger"}`)).ID, boss)
	wantDatabase(`{"groups":[{"groups":[],"id":1,"name":"red","users":[1]},{"groups":[1],"id":2,"name":"all","users":[]}],` +
		`"users":[{"boss":null,"desk":12,"id":1,"locked":true,"login":"Zoë.K"},{"id":2,"locked":false,"login":"stranger"}]}`)
}
