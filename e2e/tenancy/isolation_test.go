package tenancy_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/directory"
)

// neighbours are two tenants in one directory, with one account that may write to both.
type neighbours struct {
	acmeDir, globexDir directory.Directory
	acme, globex       harness.Client
	// The ids of acme's entries, and of globex's.
	ada, admins, spy, spies string
}

func newNeighbours(t *testing.T) neighbours {
	n := neighbours{acmeDir: harness.Stock(t).Fresh(t), globexDir: harness.Stock(t).Fresh(t)}
	gateway := harness.Start(t, harness.LDAPTenant("acme", n.acmeDir, "")+harness.LDAPTenant("globex", n.globexDir, ""))
	n.acme, n.globex = gateway.Tenant("acme"), gateway.Tenant("globex")
	n.ada = n.acme.Post("/Users", `{"userName": "ada", "externalId": "e1"}`).Is(201).ID()
	n.admins = n.acme.Post("/Groups", `{"displayName": "admins", "members": [{"value": %s}]}`, n.ada).Is(201).ID()
	n.spy, n.spies = newUser(n.globex, "spy"), n.globex.Post("/Groups", groupBody("spies")).Is(201).ID()
	return n
}

func TestTenantCannotReadOrChangeAnothersEntries(t *testing.T) {
	n := newNeighbours(t)
	before := versions(t, n.acmeDir)
	rename := harness.PatchBody(`{"op": "replace", "path": "displayName", "value": "taken"}`)
	for path, body := range map[string]string{
		"/Users/" + n.ada:     userBody("taken"),
		"/Groups/" + n.admins: groupBody("taken"),
		"/Users/" + url.PathEscape(n.acmeDir.Find(t, "(uid=ada)").DN): userBody("taken"),
	} {
		n.globex.Get(path).Is(404)
		for _, c := range []call{{"PUT", path, body}, {"PATCH", path, rename}, {"DELETE", path, ""}} {
			n.globex.Do(c.method, c.path, c.body).Is(404)
			expect(t, c.method+" in Bulk", inBulk(n.globex, c), []string{"404"})
		}
	}
	for endpoint, filters := range map[string][]string{
		"/Users":  {`userName eq "ada"`, `externalId eq "e1"`, `id eq "` + n.ada + `"`, `not (userName eq "spy")`, `groups.value eq "` + n.admins + `"`},
		"/Groups": {`displayName eq "admins"`, `id eq "` + n.admins + `"`, `members.value eq "` + n.ada + `"`},
	} {
		for _, filter := range filters {
			n.acme.Find(endpoint, filter).Is(200).Has("totalResults", "1")
			n.globex.Find(endpoint, filter).Is(200).Has("totalResults", "0")
		}
	}
	n.globex.Post("/.search", searchAll).Is(200).Has("Resources.*.id", n.spy+","+n.spies)

	// A name that the other tenant uses is free, and so tells nothing.
	n.globex.Delete("/Users/" + newUser(n.globex, "ada")).Is(204)
	expect(t, "acme's entries", versions(t, n.acmeDir), before)
}

func TestTenantCannotPageAnothersEntries(t *testing.T) {
	n := newNeighbours(t)
	newUser(n.acme, "bob")
	newUser(n.acme, "eve")

	n.acme.Get("/Users?count=1").Is(200).Has("totalResults", "3")
	n.globex.Get("/Users?count=1&startIndex=2").Is(200).Has("totalResults", "1").Has("Resources", "[]")

	next := "/Users?count=1&cursor=" + n.acme.Get("/Users?count=1&cursor=").Is(200).Text("nextCursor")
	n.globex.Get(next).Is(400).Has("scimType", "invalidCursor")
	n.acme.Get(next).Is(200).Has("itemsPerPage", "1")
}

func TestTenantCannotLinkToAnothersEntries(t *testing.T) {
	n := newNeighbours(t)
	before := versions(t, n.globexDir)
	with := func(body, member string) string { return strings.TrimSuffix(body, "}") + ", " + member + "}" }
	for _, target := range []string{n.ada, n.admins, n.acmeDir.Find(t, "(uid=ada)").DN} {
		members := harness.Format(`"members": [{"value": %s}]`, target)
		manager := harness.Format(`%s: {"manager": {"value": %s}}`, enterprise, target)
		for _, c := range []call{
			{"POST", "/Groups", with(groupBody("new"), members)},
			{"PUT", "/Groups/" + n.spies, with(groupBody("spies"), members)},
			{"PATCH", "/Groups/" + n.spies, harness.PatchBody(`{"op": "add", "value": {` + members + `}}`)},
			{"POST", "/Users", with(userBody("new"), manager)},
			{"PUT", "/Users/" + n.spy, with(userBody("spy"), manager)},
			{"PATCH", "/Users/" + n.spy, harness.PatchBody(`{"op": "add", "value": {` + manager + `}}`)},
		} {
			n.globex.Do(c.method, c.path, c.body).Is(400).Has("scimType", "invalidValue")
			expect(t, c.method+" in Bulk", inBulk(n.globex, c), []string{"400"})
		}
	}
	expect(t, "globex's entries", versions(t, n.globexDir), before)
}

func TestLinksThatCrossTenantsAreHiddenAndKept(t *testing.T) {
	n := newNeighbours(t)
	adaDN, spiesDN := n.acmeDir.Find(t, "(uid=ada)").DN, n.globexDir.Find(t, "(cn=spies)").DN
	n.globexDir.Replace(t, spiesDN, "member", adaDN)
	n.globexDir.Replace(t, n.globexDir.Find(t, "(uid=spy)").DN, "manager", adaDN)

	n.globex.Get("/Groups/"+n.spies).Is(200).Has("members", "[]")
	n.globex.Get("/Users/"+n.spy).Is(200).Has(enterprise+".manager", "")
	n.globex.Find("/Groups", "members.value eq %s", n.ada).Is(200).Has("totalResults", "0")
	n.globex.Find("/Users", enterprise+":manager.value eq %s", n.ada).Is(200).Has("totalResults", "0")
	n.acme.Get("/Users/"+n.ada).Is(200).Has("groups.*.value", n.admins)

	n.globex.Patch("/Groups/"+n.spies, `{"op": "remove", "path": "members", "value": [{"value": %s}]}`, n.ada).Is(204)
	n.globex.Put("/Groups/"+n.spies, `{"displayName": "spies", "members": []}`).Is(200)
	expect(t, "members", n.globexDir.Entry(t, spiesDN).All("member"), []string{adaDN})
}
