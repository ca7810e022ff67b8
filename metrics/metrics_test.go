package metrics_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/metrics"
)

func scrape(t *testing.T, m *metrics.Metrics) string {
	t.Helper()
	// The handler serves what it can, so only the gatherer shows a clash of series.
	if _, err := m.Gatherer().Gather(); err != nil {
		t.Fatal(err)
	}
	answer := httptest.NewRecorder()
	m.Handler().ServeHTTP(answer, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil))
	return answer.Body.String()
}

func wantLines(t *testing.T, m *metrics.Metrics, lines ...string) {
	t.Helper()
	page := scrape(t, m)
	for _, line := range lines {
		if !strings.Contains(page, "\n"+line+"\n") {
			t.Errorf("no line %s", line)
		}
	}
}

func wantNo(t *testing.T, m *metrics.Metrics, text string) {
	t.Helper()
	if strings.Contains(scrape(t, m), text) {
		t.Errorf("the metrics hold %s", text)
	}
}

func backend(breaker int) func() metrics.BackendState {
	server := metrics.ServerState{Name: "dc1", Active: true, Breaker: breaker, Pool: adapters.PoolUse{Busy: 1, Idle: 2, Max: 8}}
	return func() metrics.BackendState {
		return metrics.BackendState{InFlight: 3, Queued: 4, Servers: []metrics.ServerState{server}}
	}
}

// busy has had one of everything happen.
func busy() *metrics.Metrics {
	m := metrics.New("1.2.3")
	m.Reloaded(false)
	m.SharedLimiterFellBack()
	m.Tenant("").Request("Users", "list", http.StatusUnauthorized, time.Millisecond)
	acme := m.Tenant("acme")
	acme.Watch(backend(2))
	acme.Request("Groups", "patch", http.StatusNoContent, 250*time.Millisecond)
	acme.BulkOperation("Users", "create", http.StatusConflict)
	acme.RateLimited("writes")
	acme.Ignored("nickName")
	acme.Admitted(200, 150)
	acme.BackendRequest("dc1", "update", "busy", time.Second)
	acme.BackendCall("dc1", "modify", "51")
	acme.MovedTo("dc1")
	return m
}

func TestEachEventHasItsSeries(t *testing.T) {
	wantLines(t, busy(),
		`scimgate_requests_total{operation="list",resource="Users",status="401",tenant="(unknown)"} 1`,
		`scimgate_requests_total{operation="patch",resource="Groups",status="204",tenant="acme"} 1`,
		`scimgate_request_duration_seconds_sum{operation="patch",resource="Groups",tenant="acme"} 0.25`,
		`scimgate_bulk_operations_total{operation="create",resource="Users",status="409",tenant="acme"} 1`,
		`scimgate_rate_limited_total{limit="writes",tenant="acme"} 1`,
		`scimgate_ignored_attributes_total{attribute="nickName",tenant="acme"} 1`,
		`scimgate_rate_limit_size{tenant="acme"} 200`,
		`scimgate_rate_limit_remaining{tenant="acme"} 150`,
		`scimgate_backend_requests_total{operation="update",outcome="busy",server="dc1",tenant="acme"} 1`,
		`scimgate_backend_duration_seconds_sum{operation="update",server="dc1",tenant="acme"} 1`,
		`scimgate_backend_calls_total{operation="modify",result="51",server="dc1",tenant="acme"} 1`,
		`scimgate_backend_in_flight{tenant="acme"} 3`,
		`scimgate_backend_queued{tenant="acme"} 4`,
		`scimgate_server_active{server="dc1",tenant="acme"} 1`,
		`scimgate_failovers_total{server="dc1",tenant="acme"} 1`,
		`scimgate_pool_connections{server="dc1",state="busy",tenant="acme"} 1`,
		`scimgate_pool_max_connections{server="dc1",tenant="acme"} 8`,
		`scimgate_shared_limiter_fallbacks_total 1`,
		`scimgate_config_reloads_total{outcome="failed"} 1`,
		`scimgate_config_last_reload_successful 0`,
		`# TYPE go_goroutines gauge`,
	)
}

func TestIdleTenantHasItsMainSeries(t *testing.T) {
	m := metrics.New("1.2.3")
	m.Tenant("acme").Watch(backend(0))
	wantLines(t, m,
		`scimgate_requests_total{operation="get",resource="Users",status="200",tenant="acme"} 0`,
		`scimgate_request_duration_seconds_count{operation="get",resource="Users",tenant="acme"} 0`,
		`scimgate_backend_requests_total{operation="get",outcome="ok",server="dc1",tenant="acme"} 0`,
		`scimgate_backend_duration_seconds_count{operation="get",server="dc1",tenant="acme"} 0`,
		`scimgate_breaker_state{server="dc1",tenant="acme"} 0`,
		`scimgate_rate_limited_total{limit="tenant",tenant="acme"} 0`,
		`scimgate_config_last_reload_successful 1`,
	)
	wantNo(t, m, "scimgate_rate_limit_size")
}

func TestReloadShowsTheNewestLiveBackend(t *testing.T) {
	const breaker = `scimgate_breaker_state{server="dc1",tenant="acme"} `
	m := metrics.New("1.2.3")
	stopOld := m.Tenant("acme").Watch(backend(2))

	stopRefused := m.Tenant("acme").Watch(backend(1))
	wantLines(t, m, breaker+"1")
	stopRefused()
	wantLines(t, m, breaker+"2")

	stopNew := m.Tenant("acme").Watch(backend(0))
	stopOld()
	stopOld()
	wantLines(t, m, breaker+"0")
	stopNew()
	wantNo(t, m, breaker)
}

func TestForgottenTenantStaysGone(t *testing.T) {
	m := busy()
	inFlight := m.Tenant("acme")
	m.Forget("acme")
	inFlight.Request("Users", "get", http.StatusOK, time.Second)
	wantNo(t, m, "acme")
}

func TestManualListsExactlyTheMetrics(t *testing.T) {
	families, err := busy().Gatherer().Gather()
	if err != nil {
		t.Fatal(err)
	}
	served := map[string]string{}
	for _, family := range families {
		var labels []string
		for _, label := range family.GetMetric()[0].GetLabel() {
			labels = append(labels, "`"+label.GetName()+"`")
		}
		if strings.HasPrefix(family.GetName(), "scimgate_") {
			served[family.GetName()] = strings.ToLower(family.GetType().String()) + strings.Join(labels, ", ")
		}
	}

	manual, err := os.ReadFile("../docs/metrics.md")
	if err != nil {
		t.Fatal(err)
	}
	documented := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(scimgate_\\w+)` \\| (\\w+) \\|(.*?)\\|").FindAllStringSubmatch(string(manual), -1) {
		documented[row[1]] = row[2] + strings.TrimSpace(row[3])
	}
	if diff := cmp.Diff(served, documented); diff != "" {
		t.Errorf("docs/metrics.md is out of step (-served +documented):\n%s", diff)
	}
}

func BenchmarkRequest(b *testing.B) {
	tenant := metrics.New("1.2.3").Tenant("acme")
	for b.Loop() {
		tenant.Request("Users", "get", http.StatusOK, time.Millisecond)
	}
}
