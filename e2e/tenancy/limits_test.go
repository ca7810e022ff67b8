package tenancy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

const rateLimited = "scimgate_rate_limited_total"

// allowance is a limit that gains one token in 1,000 seconds, so that a test's duration does not matter.
func allowance(key string, burst int) string {
	return fmt.Sprintf("%s = { per_second = 0.001, burst = %d }\n", key, burst)
}

func TestLimitsNestAndARefusalSpendsNothing(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	gateway := harness.Start(t, harness.LDAPTenant("acme", dir, allowance("rate_limit", 6)+allowance("write_rate_limit", 1))+
		credential("small", allowance("rate_limit", 2))+credential("reader", `permissions = ["read"]`)+harness.LDAPTenant("globex", dir, ""))
	acme, small := gateway.Tenant("acme"), gateway.Client("small")
	standing := func(r harness.Response) string {
		return r.Header.Get("RateLimit-Remaining") + " of " + r.Header.Get("RateLimit-Limit")
	}

	first := small.Get("/Users").Is(200)
	expect(t, "standing", standing(first), "1 of 2")
	expect(t, "RateLimit-Reset", first.Header.Get("RateLimit-Reset"), "1000")
	small.Get("/Users").Is(200)
	newUser(acme, "ada")
	for range 5 {
		expectDetail(t, small.Get("/Users").Is(429), "credential's")
		expectDetail(t, acme.Post("/Users", userBody("bob")).Is(429), "for writes")
		gateway.Client("reader").Post("/Users", userBody("bob")).Is(403)
	}
	for _, want := range []string{"2 of 6", "1 of 6", "0 of 6"} {
		expect(t, "standing", standing(acme.Post("/Users/.search", searchAll).Is(200)), want)
	}
	expectRetryAfter(t, acme.Get("/Users").Is(429), 800, 1000)
	expect(t, "standing without a limit", standing(gateway.Tenant("globex").Get("/Users").Is(200)), " of ")

	for limit, want := range map[string]float64{"client": 5, "writes": 5, "tenant": 1} {
		expect(t, limit, gateway.Metric(rateLimited, `tenant="acme"`, `limit="`+limit+`"`), want)
	}
	expect(t, "users", len(dir.Search(t, "(uid=*)")), 1)
}

func TestBurstQueuesInsteadOfFailing(t *testing.T) {
	keys := "rate_limit = { per_second = 50, burst = 1 }\nrate_limit_wait = '5s'"
	acme := harness.Start(t, harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), keys)).Tenant("acme")
	expect(t, "statuses", inParallel(t, acme, slices.Repeat([]call{{"GET", "/Schemas", ""}}, 20)), map[int]int{200: 20})
}

func TestEachBulkOperationSpendsAToken(t *testing.T) {
	acme := harness.Start(t, harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), allowance("rate_limit", 2))).Tenant("acme")
	expect(t, "statuses", inBulk(acme, creates("/Users", userBody, 3)...), []string{"201", "201", "429"})
}

func TestReadersBulkLeavesTheWriteLimitAlone(t *testing.T) {
	gateway := harness.Start(t, harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), allowance("write_rate_limit", 1))+credential("reader", `permissions = ["read"]`))
	expect(t, "statuses", inBulk(gateway.Client("reader"), creates("/Users", userBody, 1)...), []string{"403"})
	newUser(gateway.Tenant("acme"), "ada")
}

func TestQuotaThatCannotBeCountedIsNamed(t *testing.T) {
	dir := slapd.Start(t, slapd.Options{StockSizeLimit: true, People: 501}).Directory
	acme := harness.Start(t, harness.LDAPTenant("acme", dir, "max_users = 1000")).Tenant("acme")
	expectDetail(t, acme.Post("/Users", userBody("ada")).Is(500), "max_users")
}

func creates(endpoint string, body func(string) string, count int) []call {
	calls := make([]call, count)
	for i := range calls {
		calls[i] = call{"POST", endpoint, body(fmt.Sprint("new", i))}
	}
	return calls
}

func TestQuotasHoldUnderParallelCreates(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	dir.Add(t, "uid=old,"+dir.UsersDN, map[string][]string{"objectClass": {"inetOrgPerson"}, "uid": {"old"}, "cn": {"old"}, "sn": {"old"}})
	acme := harness.Start(t, harness.LDAPTenant("acme", dir, "max_users = 10\nmax_groups = 3")).Tenant("acme")

	acme.Post("/Users", userBody("old")).Is(409)
	expect(t, "users", inParallel(t, acme, creates("/Users", userBody, 30)), map[int]int{201: 9, 403: 21})
	expect(t, "users in the directory", len(dir.Search(t, "(uid=*)")), 10)
	expect(t, "groups", inBulk(acme, creates("/Groups", groupBody, 5)...), []string{"201", "201", "201", "403", "403"})
	expect(t, "groups in the directory", len(dir.Search(t, "(objectClass=groupOfNames)")), 3)

	old := "/Users/" + dir.Find(t, "(uid=old)").Get("entryUUID")
	acme.Patch(old, disable).Is(200)
	expectDetail(t, acme.Post("/Users", userBody("late")).Is(403), "max_users")
	// A client that creates first, and searches after a 409, must still find who is there.
	acme.Post("/Users", userBody("OLD")).Is(409).Has("scimType", "uniqueness")
	acme.Post("/Groups", groupBody(dir.Search(t, "(objectClass=groupOfNames)")[0].Get("cn"))).Is(409).Has("scimType", "uniqueness")
	acme.Delete(old).Is(204)
	acme.Delete(old).Is(404)
	newUser(acme, "late")
	acme.Post("/Users", userBody("later")).Is(403)
}

func TestBrakeStopsAMassLockOut(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	config := harness.LDAPTenant("acme", dir, `brake = { max = 3, window = "1h" }`) + "write_passwords = true"
	gateway := harness.Start(t, config)
	acme := gateway.Tenant("acme")
	var users []string
	var disables []call
	for i := range 10 {
		users = append(users, "/Users/"+acme.Post("/Users", `{"userName": %s, "password": "secret"}`, fmt.Sprint("user", i)).Is(201).ID())
		disables = append(disables, call{"PATCH", users[i], harness.PatchBody(disable)})
	}
	canBind := func() (count int) {
		for _, entry := range dir.Search(t, "(uid=*)") {
			if dir.CanBind(t, entry.DN, "secret") {
				count++
			}
		}
		return count
	}

	// What fails or changes nothing is not counted.
	acme.Patch(users[0], disable).Is(200)
	for range 5 {
		acme.Patch(users[0], disable).Is(200)
		acme.Delete("/Users/00000000-0000-0000-0000-000000000000").Is(404)
	}
	expect(t, "statuses", inParallel(t, acme, disables[2:]), map[int]int{200: 2, 429: 6})
	expect(t, "brake metric", gateway.Metric(rateLimited, `tenant="acme"`, `limit="brake"`), 6)

	expect(t, "reloaded", gateway.Reload(config+credential("another", "")), true)
	for _, c := range []call{
		disables[1],
		{"PATCH", users[1], harness.PatchBody(`{"op": "Replace", "value": {"active": "False"}}`)},
		{"PUT", users[1], `{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"], "userName": "user1", "active": false}`},
		{"DELETE", users[1], ""},
	} {
		expectRetryAfter(t, acme.Do(c.method, c.path, c.body).Is(429), 3000, 3600)
		expect(t, c.method+" in Bulk", inBulk(acme, c), []string{"429"})
	}
	expect(t, "people who can bind", canBind(), 7)

	acme.Patch(users[0], `{"op": "replace", "path": "active", "value": true}`).Is(200)
	expect(t, "people who can bind after one is enabled", canBind(), 8)

	expect(t, "reloaded", gateway.Reload(strings.Replace(config, "max = 3", "max = 4", 1)), true)
	acme.Delete(users[1]).Is(204)
	acme.Delete(users[0]).Is(429)
}
