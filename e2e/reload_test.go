package e2e_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

func TestReloadsUnderLoadDropNoRequest(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	config := func(round int) string {
		return harness.LDAPTenant("acme", dir, fmt.Sprintf(`timeout = "%ds"`, 100+round))
	}
	gateway := harness.Start(t, config(0))

	var clients sync.WaitGroup
	var stop atomic.Bool
	var sent atomic.Int64
	for range 4 {
		clients.Go(func() {
			for !stop.Load() {
				body := fmt.Sprintf(`{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"], "userName": "user%d"}`, sent.Add(1))
				if response, err := gateway.Tenant("acme").Try(http.MethodPost, "/Users", body); err != nil || response.Status != 201 {
					t.Errorf("got %d %s, %v", response.Status, response.Body, err)
				}
			}
		})
	}
	for round := 1; round <= 15; round++ {
		before := sent.Load()
		if !gateway.Reload(config(round)) {
			t.Error("the reload was refused")
		}
		testserver.Await(t, "requests between reloads", func() error {
			if more := sent.Load() - before; more < 5 {
				return fmt.Errorf("%d so far", more)
			}
			return nil
		})
	}
	stop.Store(true)
	clients.Wait()
	if stored := len(dir.Search(t, "(uid=*)")); int64(stored) != sent.Load() {
		t.Errorf("%d users were created, and the directory has %d", sent.Load(), stored)
	}
}

func TestARequestOutlivesTheTenantThatServesIt(t *testing.T) {
	server := slapd.Start(t, slapd.Options{})
	acme, other := harness.LDAPTenant("acme", server.Directory, `timeout = "2m"`), harness.LDAPTenant("other", server.Directory, "")
	gateway := harness.Start(t, acme)
	held := holdCreate(t, gateway, server)

	// The first reload keeps the tenant, and the second removes it.
	if !gateway.Reload(acme+other) || !gateway.Reload(other) {
		t.Fatal("a reload was refused")
	}
	gateway.Tenant("acme").Get("/Users").Is(401)
	server.Thaw()

	if status := <-held; status != 201 {
		t.Errorf("the request got %d", status)
	}
	gateway.Tenant("other").Get("/Users").Is(200).Has("Resources.*.userName", "held")
	if strings.Contains(gateway.Admin().Get("/metrics").Body, `tenant="acme"`) {
		t.Error("the removed tenant still has metrics")
	}
}

func TestUnchangedTenantsKeepPoolBreakerAndLimiter(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	down := dir
	down.URL = "ldap://" + testserver.FreeAddr(t)
	kept := harness.LDAPTenant("limited", dir, `rate_limit = { per_second = 0.001, burst = 1 }`) +
		harness.LDAPTenant("down", down, `breaker = { failures = 1, open_for = "1h" }`)
	gateway := harness.Start(t, kept+harness.LDAPTenant("changed", dir, ""))
	gateway.Tenant("limited").Get("/Users").Is(200)
	gateway.Tenant("changed").Get("/Users").Is(200)
	gateway.Tenant("down").Get("/Users").Is(503)

	newCredential := "[[tenants.limited.credentials]]\nname = 'new'\ntoken = 'a-token-added-by-the-reload'"
	if !gateway.Reload(kept + harness.LDAPTenant("changed", dir, `timeout = "9s"`) + newCredential) {
		t.Fatal("the reload was refused")
	}
	if gateway.Metric("scimgate_pool_connections", `tenant="limited"`) == 0 {
		t.Error("the unchanged tenant lost its connections")
	}
	if gateway.Metric("scimgate_pool_connections", `tenant="changed"`) != 0 {
		t.Error("the changed tenant kept its connections")
	}
	if gateway.Metric("scimgate_breaker_state", `tenant="down"`) != 2 {
		t.Error("the breaker was reset")
	}
	gateway.Client("a-token-added-by-the-reload").Get("/Users").Is(429)
}

func TestReloadReadsSecretFilesAgain(t *testing.T) {
	dir, folder := harness.Stock(t).Fresh(t), t.TempDir()
	secrets := func(token, password string) (tokenFile, passwordFile string) {
		return testserver.WriteFile(t, folder, "token", []byte(token+"\n")), testserver.WriteFile(t, folder, "password", []byte(password+"\r\n"))
	}
	tokenFile, passwordFile := secrets("the-first-token-of-acme", "a wrong password")
	config := strings.NewReplacer(
		fmt.Sprintf("token = %q", harness.Token("acme")), fmt.Sprintf("token_file = %q", tokenFile),
		fmt.Sprintf("bind_password = %q", dir.BindPassword), fmt.Sprintf("bind_password_file = %q", passwordFile),
	).Replace(harness.LDAPTenant("acme", dir, ""))
	gateway := harness.Start(t, config)
	gateway.Client("the-first-token-of-acme").Get("/Users").Is(503)

	secrets("the-second-token-of-acme", dir.BindPassword)
	gateway.Reload(config)
	gateway.Client("the-first-token-of-acme").Get("/Users").Is(401)
	gateway.Client("the-second-token-of-acme").Get("/Users").Is(200)
}

func TestABadFileKeepsTheOldConfiguration(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	acme, other := harness.LDAPTenant("acme", dir, ""), harness.LDAPTenant("other", dir, "")
	gateway := harness.Start(t, acme)

	for i, bad := range []struct{ config, want string }{
		{other + "user_dn = 'x'", "did you mean users_dn?"},
		{other + "[audit]\nfile = 'no/such/folder/audit.log'", "audit.file"},
		{"", "needs at least one"},
	} {
		if gateway.Reload(bad.config) {
			t.Fatalf("the gateway took %s", bad.config)
		}
		if logged := gateway.Records("reload failed; the old configuration stays")[i].Text("error"); !strings.Contains(logged, bad.want) {
			t.Errorf("the log has %q, want %q", logged, bad.want)
		}
		gateway.Tenant("acme").Get("/Users").Is(200)
		gateway.Tenant("other").Get("/Users").Is(401)
	}
	gateway.AwaitMetric(3, "scimgate_config_reloads_total", `outcome="failed"`)
	gateway.AwaitMetric(0, "scimgate_config_last_reload_successful")
	if page := gateway.Admin().Get("/").Body; !strings.Contains(page, "The last reload was refused") || strings.Contains(page, "tenant-other") {
		t.Errorf("the status page hides the failure, or shows a tenant of the refused file:\n%s", page)
	}

	gateway.Reload("max_connections = 99" + other)
	gateway.Tenant("other").Get("/Users").Is(200)
	gateway.AwaitMetric(1, "scimgate_config_last_reload_successful")
	gateway.Records("some changes need a restart")[0].Has("keys.*", "server.max_connections")
}

func TestAccessTokensSurviveAReload(t *testing.T) {
	config := harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "") +
		"[[tenants.acme.credentials]]\nname = 'okta'\nclient_id = 'okta'\nclient_secret = 'the-client-secret-of-okta'\n"
	gateway := harness.Start(t, config)
	token := harness.NewClient(t, "http://"+gateway.Address).With("Content-Type", "application/x-www-form-urlencoded").
		Post("/oauth/token", "grant_type=client_credentials&client_id=okta&client_secret=the-client-secret-of-okta").Is(200).Text("access_token")

	gateway.Reload(config + harness.LDAPTenant("other", harness.Stock(t).Fresh(t), ""))
	gateway.Client(token).Get("/Users").Is(200)
}
