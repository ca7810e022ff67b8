package admin_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scimgate/scimgate/internal/admin"
	"github.com/scimgate/scimgate/metrics"
)

func get(t *testing.T, handler http.Handler, path string) *httptest.ResponseRecorder {
	t.Helper()
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil))
	return response
}

// matches lists, for each match of pattern in the status page, its groups.
func matches(t *testing.T, handler http.Handler, pattern string) (found []string) {
	t.Helper()
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(get(t, handler, "/").Body.String(), -1) {
		found = append(found, strings.Join(match[1:], " "))
	}
	return found
}

func addTenant(m *metrics.Metrics, name string, breakers []int, statuses ...int) {
	var state metrics.BackendState
	for i, breaker := range breakers {
		state.Servers = append(state.Servers, metrics.ServerState{Name: fmt.Sprint("server", i), Breaker: breaker})
	}
	m.Tenant(name).Watch(func() metrics.BackendState { return state })
	for _, status := range statuses {
		m.Tenant(name).Request("Users", "get", status, 0)
	}
}

func TestTroubledTenantsComeFirst(t *testing.T) {
	m := metrics.New("test")
	addTenant(m, "a", []int{0})
	addTenant(m, "b", []int{0}, 200, 404)
	addTenant(m, "c", []int{0}, 200, 429)
	addTenant(m, "d", []int{0}, 200, 500)
	addTenant(m, "e", []int{2, 0}, 200)
	addTenant(m, "f", []int{2, 1})
	m.Tenant("").Request("Users", "get", 401, 0)

	got := matches(t, admin.New("test", m, new(admin.Failures)), `class="tenant (\w+)" id="tenant-(.*?)"`)
	want := []string{"down f", "degraded d", "degraded e", "limited c", "healthy b", "idle a", "unidentified (unknown)"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestRatesCoverTheLastMinutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := metrics.New("test")
		handler := admin.New("test", m, new(admin.Failures))
		go handler.Sample(t.Context())
		addTenant(m, "acme", []int{0}, 200, 200, 200, 200, 200, 200, 429, 404, 503, 503)
		for _, step := range []struct {
			pause time.Duration
			want  []string
		}{
			{2 * time.Minute, []string{"5.0", "20%", "10%", "10%"}},
			{4 * time.Minute, []string{"–", "–", "–", "–"}},
		} {
			time.Sleep(step.pause)
			synctest.Wait()
			if got := matches(t, handler, `(?m)^  <span class="number[^>]*>(.*?)<`); !slices.Equal(got, step.want) {
				t.Errorf("got %q, want %q", got, step.want)
			}
		}
	})
}

func TestLaterFailuresDoNotBuryTheCauseOfAnOutage(t *testing.T) {
	m, failures, log := metrics.New("test"), new(admin.Failures), new(bytes.Buffer)
	addTenant(m, "acme", []int{0})
	failures.SetTenants([]string{"acme"})
	handler := admin.New("test", m, failures)
	logger := slog.New(failures.Watch(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelError}))).With("tenant", "acme")

	logger.Error("request", "status", 503, "request_id", "outage", "cause", strings.Repeat("x", 1<<20))
	for i := range 100 {
		logger.Info("request", "status", 404, "request_id", fmt.Sprint(i))
		logger.Warn("request", "status", 503, "request_id", fmt.Sprint("paused", i), "detail", fmt.Sprint("Paused. Request id: ", i))
		logger.Info("request", "status", 200, "request_id", "fine")
	}

	got := matches(t, handler, `class="id">(.*?)<`)
	slices.Sort(got)
	if want := []string{"95", "96", "97", "98", "99", "outage", "paused96", "paused97", "paused98", "paused99"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if size := get(t, handler, "/").Body.Len(); size > 10_000 {
		t.Errorf("the page has %d bytes, so a long text was kept whole", size)
	}
	if lines := strings.Count(log.String(), "\n"); lines != 1 {
		t.Errorf("the log has %d lines, want only the one at its level", lines)
	}
	failures.SetTenants(nil)
	logger.Error("request", "status", 503, "request_id", "late")
	if got := matches(t, handler, `class="id">(.*?)<`); got != nil {
		t.Errorf("got %q after the tenant was removed", got)
	}
}

func TestOnlyDrainingFailsReadiness(t *testing.T) {
	m := metrics.New("test")
	addTenant(m, "acme", []int{2}, 503)
	handler := admin.New("test", m, new(admin.Failures))
	before := get(t, handler, "/readyz").Code
	handler.Drain()
	if after, health := get(t, handler, "/readyz").Code, get(t, handler, "/healthz").Code; before != 200 || after != 503 || health != 200 {
		t.Errorf("/readyz answers %d and then %d, /healthz %d", before, after, health)
	}
}
