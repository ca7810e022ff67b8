package auth_test

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/postgres"
	"github.com/scimgate/scimgate/internal/testserver/proxy"
	"github.com/scimgate/scimgate/ratelimit"
)

var sharedPostgres = testserver.Shared(postgres.Start)

// A generous timeout keeps a busy machine from looking like an outage.
const postgresKeys = "[postgres]\nurl = %q\ntimeout = '1m'\n"

// keyDatabase returns a database with the documented table, and the keys "key-1" and "key-2" in it.
func keyDatabase(t *testing.T) postgres.Database {
	schema, err := os.ReadFile("../../deploy/postgres/api_keys.sql")
	testserver.Must(t, err, "read the schema")
	database := sharedPostgres(t).Fresh(t)
	database.Exec(t, string(schema)+`INSERT INTO scimgate_api_keys (key_sha256, tenant, client)
		VALUES (sha256('key-1'), 'acme', 'one'), (sha256('key-2'), 'globex', 'two')`)
	return database
}

func TestRowsBecomeCallers(t *testing.T) {
	database := keyDatabase(t)
	database.Exec(t, `INSERT INTO scimgate_api_keys VALUES
		(sha256('narrow'), 'acme', 'hr', '{users:read,users:update}', false, 'infinity', 2.5, 7, true),
		(sha256('nothing'), 'acme', 'hr', '{}', true, now() + '1 hour', NULL, NULL, false),
		(sha256('expired'), 'acme', 'hr', '{read}', true, now(), NULL, NULL, false)`)
	chain := chainOf(t, postgresKeys, database.URL)
	for key, want := range map[string]gateway.Caller{
		"key-1":   {Tenant: "acme", Client: "one", Permissions: gateway.AllPermissions},
		"nothing": {Tenant: "acme", Client: "hr"},
		"narrow": {
			Tenant: "acme", Client: "hr", Permissions: gateway.ReadUsers | gateway.UpdateUsers,
			Limit: ratelimit.Limit{PerSecond: 2.5, Burst: 7}, UnavailableAs429: true,
		},
	} {
		expect(t, key, callerOf(t, chain, bearer(key)), want)
	}
	expectOutcome(t, chain, request("X-API-Key", "key-2"), "globex/two")
	expectOutcome(t, chain, bearer("expired"), refused)
	expectOutcome(t, chain, bearer("' OR true --"), refused)
}

func TestNullsInAViewGrantNothing(t *testing.T) {
	database := keyDatabase(t)
	database.Exec(t, `CREATE SCHEMA app; CREATE VIEW app."Keys" AS SELECT key_sha256, nullif(tenant, 'globex') AS tenant, client,
		NULL::text[] AS permissions, NULL::boolean AS set_passwords, expires_at, rate_per_second, rate_burst, unavailable_as_429
		FROM scimgate_api_keys`)
	chain := chainOf(t, postgresKeys+"table = 'app.Keys'", database.URL)
	expect(t, "caller", callerOf(t, chain, bearer("key-1")), gateway.Caller{Tenant: "acme", Client: "one"})
	expectOutcome(t, chain, bearer("key-2"), noTenant)
	expectOutcome(t, chainOf(t, postgresKeys+"table = 'missing'", database.URL), bearer("key-1"), outage)
}

func TestChangesToTheTableTakeEffect(t *testing.T) {
	database := keyDatabase(t)
	chain := chainOf(t, postgresKeys+"cache_ttl = '100ms'", database.URL)
	expectOutcome(t, chain, bearer("key-1"), "acme/one")
	expectOutcome(t, chain, bearer("key-3"), refused)
	database.Exec(t, `UPDATE scimgate_api_keys SET key_sha256 = sha256('key-3') WHERE client = 'one'`)
	testserver.Await(t, "the old key to die", func() error { return checkOutcome(chain, bearer("key-1"), refused) })
	testserver.Await(t, "the new key to work", func() error { return checkOutcome(chain, bearer("key-3"), "acme/one") })
}

func TestDatabaseOutageIsNoRefusal(t *testing.T) {
	network := proxy.Start(t, keyDatabase(t).URL)
	settings := options(t, postgresKeys+`cache_ttl = "1h"
		cache_size = 2
		key_prefix = "key-"
		[[tenants.acme.credentials]]
		name = "static"
		token = "key-static"`, network.URL)
	settings.Previous = build(t, settings)
	expectOutcome(t, settings.Previous, bearer("key-1"), "acme/one")
	for i := range 5 {
		expectOutcome(t, settings.Previous, bearer(fmt.Sprint("key-junk", i)), refused)
	}

	network.Refuse()
	expectOutcome(t, settings.Previous, bearer("key-junk0"), outage)
	reloaded := build(t, settings)
	for token, want := range map[string]string{"key-1": "acme/one", "key-2": outage, "key-static": "acme/static", "other": refused} {
		expectOutcome(t, settings.Previous, bearer(token), want)
		expectOutcome(t, reloaded, bearer(token), want)
	}

	network.Heal(t)
	testserver.Await(t, "recovery", func() error { return checkOutcome(reloaded, bearer("key-2"), "globex/two") })
}

func TestSilentDatabaseTimesOutWithoutQuotingSecrets(t *testing.T) {
	network := proxy.Start(t, keyDatabase(t).URL)
	network.BlackHole(t)
	chain := chainOf(t, "[postgres]\nurl = %q\ntimeout = '50ms'", strings.Replace(network.URL, "@", ":hunter2@", 1))
	got, err := outcomeOf(chain, bearer("key-1"))
	if got != outage || strings.Contains(err.Error(), "hunter2") || strings.Contains(err.Error(), "key-1") {
		t.Errorf("got %s (%v)", got, err)
	}
}

func TestJunkCausesFewQueriesAndLocksNobodyOut(t *testing.T) {
	database := keyDatabase(t)
	database.Exec(t, `CREATE SEQUENCE queries;
		CREATE VIEW counted AS SELECT * FROM scimgate_api_keys WHERE (SELECT nextval('queries')) > 0`)
	chain, start := chainOf(t, postgresKeys+"table = 'counted'", database.URL), time.Now()
	var group sync.WaitGroup
	for i := range 200 {
		group.Go(func() {
			for j := range 5 {
				expectOutcome(t, chain, bearer(fmt.Sprint(i, "-", j)), refused)
			}
		})
	}
	expectOutcome(t, chain, bearer("key-1"), "acme/one")
	group.Wait()
	most := 1 + int(time.Since(start).Seconds()*20)

	connection, err := pgx.Connect(t.Context(), database.URL)
	testserver.Must(t, err, "connect")
	defer connection.Close(t.Context())
	var queries int
	testserver.Must(t, connection.QueryRow(t.Context(), "SELECT last_value FROM queries").Scan(&queries), "count")
	if queries < 5 || queries > most {
		t.Errorf("1,001 look-ups took %d queries, want 5 to %d", queries, most)
	}
}
