package rest_test

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/adapters/rest"
	"github.com/scimgate/scimgate/internal/config/tomlfile"
)

const smallConfig = `
base_url = "https://hr.example.test"
paging = "none"
[users]
list = "/people"
attributes = { userName = "login" }
`

func faultyKeys(text string) []string {
	_, err := tomlfile.Parse("rest.toml", []byte(text), &rest.Config{})
	faults, _ := errors.AsType[*tomlfile.Error](err)
	if faults == nil {
		return nil
	}
	var keys []string
	for _, fault := range faults.Faults {
		keys = append(keys, fault.Key)
	}
	return slices.Compact(keys)
}

func TestEachFaultIsReportedAtItsKey(t *testing.T) {
	const groups = "\n[groups]\nlist = \"/teams\"\nattributes = { displayName = \"name\" }\n"
	replacing := func(old, text string) string { return strings.Replace(smallConfig, old, text, 1) }
	wantList(t, faultyKeys(smallConfig+groups))
	wantList(t, faultyKeys("insecure_http = true"+replacing("https", "http")))
	for text, want := range map[string]string{
		replacing("https", "http"):                                                 "base_url",
		replacing("hr.", "me:pw@hr."):                                              "base_url",
		replacing(".test", ".test?key=1"):                                          "base_url",
		replacing(`base_url = "https://hr.example.test"`, ""):                      "base_url",
		replacing(`paging = "none"`, ""):                                           "paging.style",
		replacing(`"none"`, `"cursor"`):                                            "paging.param paging.next_field",
		replacing(`"/people"`, `"https://other.test/people"`):                      "users.list",
		replacing(`"/people"`, `"/people/{id}"`):                                   "users.list",
		replacing(`list = "/people"`, ""):                                          "users.get",
		replacing(`userName = "login"`, `title = "job"`):                           "users.attributes.userName",
		replacing(`"login"`, `"a..b"`):                                             "users.attributes.userName",
		replacing(`"login"`, `"id"`):                                               "users.attributes.userName",
		replacing(`" }`, `", active = { to = "on", read_only = true } }`):          "users.attributes.active",
		replacing(`" }`, `", title = { to = "login", prefix = "t:" } }`):           "users.attributes.title users.attributes.userName",
		`base_urls = ["https://a.test"]` + smallConfig:                             "base_urls",
		`preset = "ldap"` + smallConfig:                                            "preset",
		`write_passwords = true` + smallConfig:                                     "users.attributes.password",
		"token = \"a\"\nusername = \"b\"" + smallConfig:                            "username",
		`token = "a\nb"` + smallConfig:                                             "token",
		`oauth = { token_url = "http://login.test" }` + smallConfig:                "oauth.token_url oauth.client_id",
		`headers = { authorization = "x" }` + smallConfig:                          "headers.authorization",
		`statuses = { 200 = "busy", 400 = "fine" }` + smallConfig:                  "statuses.200 statuses.400",
		smallConfig + `update = "PUT /people"`:                                     "users.update",
		smallConfig + `delete = "GET /people/{id}"`:                                "users.delete",
		smallConfig + `filters = { title = "job={value}" }`:                        "users.filters.title",
		smallConfig + `filters = { userName = "login={name}" }`:                    "users.filters.userName",
		smallConfig + `field_types = { login = "text" }`:                           "users.field_types.login",
		smallConfig + `groups = "teams"`:                                           "users.groups",
		smallConfig + groups + `subgroups = "teams"`:                               "groups.id_prefix",
		smallConfig + groups + `members = { add = "POST /teams/{id}/x" }`:          "groups.members.field",
		smallConfig + groups + `members = { field = "m", remove = "/m/{member}" }`: "groups.members.remove",
		"preset = \"scim\"" + smallConfig:                                          "users.attributes.userName",
	} {
		got := faultyKeys(text)
		if wanted := strings.Fields(want); len(got) != len(wanted) || !strings.Contains(want, got[0]) || !strings.Contains(want, got[len(got)-1]) {
			t.Errorf("got faults at %q, want %q, for:\n%s", got, wanted, text)
		}
	}
}

func TestEachBaseURLIsAServer(t *testing.T) {
	var config rest.Config
	wantSuccess(t, errOf(tomlfile.Parse("rest.toml", []byte("preset = \"scim\"\n"+`base_urls = ["https://a.test/v2/", "https://b.test"]`), &config)))
	var names []string
	for _, server := range must(rest.New(config)) {
		names = append(names, server.Name)
		wantSuccess(t, server.Backend.(io.Closer).Close())
	}
	wantList(t, names, "https://a.test/v2", "https://b.test")
}
