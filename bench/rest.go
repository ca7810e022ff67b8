package main

import (
	"fmt"
	"net/http/httptest"
	"regexp"
	"strings"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/demo/restapi"
	"github.com/scimgate/scimgate/internal/testserver/jsonserver"
)

// api is a REST backend whose people have a login.
type api struct {
	origin, header string
	// config is the tenant's rest table, and lookUp the path to which a login is appended.
	config, lookUp string
	logins         []string
}

const jsonServerTOML = `
[tenants.acme.rest]
base_url = %q
paging = { style = "none" }

[tenants.acme.rest.users]
list = "GET /users"
get = "GET /users/{id}"
filters = { userName = { query = "login={value}", ignores_case = true } }
attributes = { userName = "login", "name.givenName" = "first", "name.familyName" = "last", emails = "mail", title = "job" }
`

// lookUpInJSONServer has few people, since json-server has no index and a slow API would flatter the gateway.
func lookUpInJSONServer(s *stage) contest {
	logins, records := make([]string, 100), make([]string, 100)
	for n := range logins {
		logins[n] = fmt.Sprintf("user%d", n)
		records[n] = fmt.Sprintf(`{id: %d, login: %q, first: "Given", last: "Family", mail: "%[2]s@example.test", job: "Engineer"}`, n+1, logins[n])
	}
	server := jsonserver.Start(s, "{users: ["+strings.Join(records, ",")+"]}")
	return api{server.URL, "Accept: application/json", fmt.Sprintf(jsonServerTOML, server.URL), "/users?login=", logins}.contest(s)
}

var apiKey = regexp.MustCompile(`(?m)^token = "(.*)"`)

// lookUpInDemoAPI is the worst case: an API that costs next to nothing.
func lookUpInDemoAPI(s *stage) contest {
	handler := restapi.New()
	server := httptest.NewServer(handler)
	s.Cleanup(server.Close)
	config := handler.TOML(mainTenant, server.URL)
	header := "X-Api-Key: " + apiKey.FindStringSubmatch(config)[1]
	return api{server.URL, header, config, "/api/staff?login=", []string{"ines.carvalho", "tomas.berg", "mei.okafor"}}.contest(s)
}

func (a api) contest(s *stage) contest {
	s.serve(harness.Tenant(mainTenant, highLimit) + a.config)
	side := func(connect func() *client, path func(login string) string, field string) func() sample {
		return saturating(s, s.burst, func() func(int) error {
			c := connect()
			return func(n int) error {
				login := a.logins[n%len(a.logins)]
				body, err := c.get(path(login))
				if err != nil {
					return err
				}
				return body.has(field, login)
			}
		})
	}
	return contest{
		gateway: side(
			func() *client { return s.connect(mainTenant) },
			func(login string) string { return byName.path(entry{name: login}) + string(withoutGroups) }, "userName"),
		baseline: side(
			func() *client { return dial(s, strings.TrimPrefix(a.origin, "http://"), "", a.header) },
			func(login string) string { return a.lookUp + login }, "login"),
	}
}
