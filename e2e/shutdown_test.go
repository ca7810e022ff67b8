package e2e_test

import (
	"errors"
	"net/http"
	"syscall"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

// holdCreate freezes the directory, and returns once a create for acme waits on it.
// The channel gives its status, or 0 if it got no answer.
func holdCreate(t *testing.T, gateway *harness.Gateway, server *slapd.Server) <-chan int {
	t.Helper()
	server.Freeze(t)
	status := make(chan int, 1)
	go func() {
		response, _ := gateway.Tenant("acme").Try(http.MethodPost, "/Users", `{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"], "userName": "held"}`)
		status <- response.Status
	}()
	gateway.AwaitMetric(1, "scimgate_backend_in_flight", `tenant="acme"`)
	return status
}

func TestSIGTERMLetsRequestsFinish(t *testing.T) {
	server := slapd.Start(t, slapd.Options{})
	gateway := harness.Start(t, harness.LDAPTenant("acme", server.Directory, `timeout = "2m"`))
	held := holdCreate(t, gateway, server)

	gateway.Signal(syscall.SIGTERM)
	awaitStatus(t, gateway.Admin(), "/readyz", 503)
	gateway.Admin().Get("/healthz").Is(200)
	testserver.Await(t, "the port to close", func() error {
		if _, err := gateway.Client("").Try(http.MethodGet, "/Users", ""); err == nil {
			return errors.New("it still answers")
		}
		return nil
	})
	server.Thaw()

	if status, code := <-held, gateway.Wait(); status != 201 || code != 0 {
		t.Errorf("the request got %d and the gateway exited with %d", status, code)
	}
	server.Find(t, "(uid=held)")
}

func TestDrainingIsBounded(t *testing.T) {
	server := slapd.Start(t, slapd.Options{})
	gateway := harness.Start(t, `drain_timeout = "50ms"`+harness.LDAPTenant("acme", server.Directory, `timeout = "2m"`))
	held := holdCreate(t, gateway, server)

	gateway.Signal(syscall.SIGTERM)
	if status, code := <-held, gateway.Wait(); status == 201 || code != 0 {
		t.Errorf("the request got %d and the gateway exited with %d", status, code)
	}
	expectContains(t, gateway.Log(), "requests outlasted server.drain_timeout", "gave up waiting for writes to finish")
}

func TestDrainDelayKeepsServingWhileNotReady(t *testing.T) {
	gateway := harness.Start(t, `drain_delay = "10m"`+harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), ""))
	gateway.Signal(syscall.SIGTERM)
	awaitStatus(t, gateway.Admin(), "/readyz", 503)
	gateway.Tenant("acme").Get("/Users").Is(200)
}
