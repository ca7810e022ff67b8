package tenancy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

// credential writes one of acme's credentials, whose token is its name.
func credential(name, keys string) string {
	return fmt.Sprintf("\n[[tenants.acme.credentials]]\nname = %[1]q\ntoken = %[1]q\n%s\n", name, keys)
}

func TestEachPermissionOpensOnlyItsOwnOperation(t *testing.T) {
	words := strings.Fields("users:read users:create users:update users:delete groups:read groups:create groups:update groups:delete")
	config := harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "")
	for _, word := range words {
		config += credential(word, fmt.Sprintf("permissions = [%q]", word))
	}
	gateway := harness.Start(t, config)
	acme := gateway.Tenant("acme")
	for _, word := range words {
		user, group := "/Users/"+newUser(acme, word), "/Groups/"+acme.Post("/Groups", groupBody(word)).Is(201).ID()
		for i, c := range []call{
			{"GET", user, ""}, {"POST", "/Users", userBody(word + "+")}, {"PUT", user, userBody(word)}, {"DELETE", user, ""},
			{"GET", group, ""}, {"POST", "/Groups", groupBody(word + "+")}, {"PUT", group, groupBody(word)}, {"DELETE", group, ""},
		} {
			status := gateway.Client(word).Do(c.method, c.path, c.body).Status
			if allowed := words[i] == word; allowed && status >= 300 || !allowed && status != 403 {
				t.Errorf("%s doing %s: got %d", word, words[i], status)
			}
		}
	}

	for word, kind := range map[string]string{"users:read": "User", "groups:read": "Group"} {
		found := gateway.Client(word).Post("/.search", searchAll).Is(200).Text("Resources.*.meta.resourceType")
		expect(t, word+" at the root", found, acme.Get("/"+kind+"s").Is(200).Text("Resources.*.meta.resourceType"))
	}
}

func TestUpdateIsNoWayToRead(t *testing.T) {
	gateway := harness.Start(t, harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "")+credential("blind", `permissions = ["update"]`))
	id := newUser(gateway.Tenant("acme"), "ada")
	gateway.Client("blind").Patch("/Users/"+id+"?attributes=userName", disable).Is(200).Has("id", id).Has("userName", "")
}

func TestPasswordsCanBeWithheld(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	gateway := harness.Start(t, harness.LDAPTenant("acme", dir, "")+"write_passwords = true"+credential("hr", "set_passwords = false"))
	user := "/Users/" + gateway.Tenant("acme").Post("/Users", `{"userName": "ada", "password": "first"}`).Is(201).ID()
	hr, before := gateway.Client("hr"), versions(t, dir)

	withPassword := strings.Replace(userBody("ada"), "}", `, "password": "second"}`, 1)
	for _, c := range []call{
		{"POST", "/Users", strings.Replace(withPassword, "ada", "bob", 1)},
		{"PUT", user, withPassword},
		{"PATCH", user, harness.PatchBody(`{"op": "replace", "path": "password", "value": "second"}`)},
		{"PATCH", user, harness.PatchBody(`{"op": "add", "value": {"PASSWORD": "second"}}`)},
	} {
		expectDetail(t, hr.Do(c.method, c.path, c.body).Is(403), "passwords")
		expect(t, c.method+" in Bulk", inBulk(hr, c), []string{"403"})
	}
	expect(t, "the directory", versions(t, dir), before)

	hr.Patch(user, `{"op": "replace", "path": "title", "value": "Analyst"}`).Is(200)
	expect(t, "binds with the first password", dir.CanBind(t, dir.Find(t, "(uid=ada)").DN, "first"), true)
}

func TestMeIsTheUserOfTheClaim(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	gateway := harness.Start(t, harness.LDAPTenant("acme", dir, "")+"[[tenants.acme.jwt]]\nuser_claim = 'upn'\n"+issuerKeys)
	acme := gateway.Tenant("acme")
	id := newUser(acme, "ada")
	newUser(acme, "bob")

	ada := gateway.Client(signedJWT(t, "upn", "Ada"))
	ada.Get("/Me").Is(200).Has("id", id).Has("meta.location", acme.Base+"/Users/"+id)
	ada.Patch("/Me", `{"op": "replace", "path": "title", "value": "Analyst"}`).Is(200)
	expect(t, "who has the title", dir.Find(t, "(title=Analyst)").Get("uid"), "ada")

	gateway.Client(signedJWT(t, "upn", "a*")).Get("/Me").Is(404)
	gateway.Client(signedJWT(t)).Get("/Me").Is(501)
	acme.Get("/Me").Is(501)

	ada.Delete("/Me").Is(204)
	expect(t, "who is left", dir.Find(t, "(uid=*)").Get("uid"), "bob")
}

func TestOutageCanBeAnsweredAs429(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	dir.URL = "ldap://" + testserver.FreeAddr(t)
	gateway := harness.Start(t, harness.LDAPTenant("acme", dir, "")+credential("okta", "unavailable_as_429 = true"))
	gateway.Tenant("acme").Get("/Users").Is(503)
	response := gateway.Client("okta").Get("/Users").Is(429)
	response.Has("status", "429")
	expectRetryAfter(t, response, 1, 60)
}
