package e2e_test

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

func awaitStatus(t *testing.T, client harness.Client, path string, want int) {
	t.Helper()
	testserver.Await(t, fmt.Sprint(path, " to answer ", want), func() error {
		if response := client.Get(path); response.Status != want {
			return fmt.Errorf("%d %s", response.Status, response.Body)
		}
		return nil
	})
}

func TestServiceResumesUnaidedAfterAnOutage(t *testing.T) {
	server := slapd.Start(t, slapd.Options{})
	gateway := harness.Start(t, harness.LDAPTenant("acme", server.Directory, `breaker = { failures = 2, open_for = "1s" }`)+
		harness.LDAPTenant("other", harness.Stock(t).Fresh(t), ""))
	acme := gateway.Tenant("acme")
	user := "/Users/" + acme.Post("/Users", `{"userName": "ada"}`).Is(201).ID()

	server.Stop()
	for _, response := range []harness.Response{
		acme.Get(user), acme.Find("/Users", `userName eq "ada"`), acme.Post("/Users", `{"userName": "grace"}`), acme.Delete(user),
	} {
		if delay, _ := strconv.Atoi(response.Is(503).Header.Get("Retry-After")); delay < 1 {
			t.Errorf("Retry-After is %q", response.Header.Get("Retry-After"))
		}
	}
	testserver.Await(t, "the breaker to show open", func() error {
		acme.Get(user).Is(503) // It opens the breaker again if that has become half-open.
		if state := gateway.Metric("scimgate_breaker_state", `tenant="acme"`); state != 2 {
			return fmt.Errorf("it shows %v", state)
		}
		return nil
	})
	gateway.Admin().Get("/readyz").Is(200)
	gateway.Tenant("other").Get("/Users").Is(200)

	// A directory that is down does not keep the gateway from starting.
	gateway.Kill()
	gateway.Start(t)
	for range 3 {
		acme.Get(user).Is(503)
	}

	server.Start(t)
	awaitStatus(t, acme, user, 200)
	acme.Post("/Users", `{"userName": "grace"}`).Is(201)
	acme.Get("/Users").Is(200).Has("totalResults", "2")
	gateway.AwaitMetric(0, "scimgate_breaker_state", `tenant="acme"`)
}
