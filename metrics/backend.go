package metrics

import (
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/scimgate/scimgate/adapters"
)

var (
	inFlight        = tenantGauge("scimgate_backend_in_flight", "Backend operations that are running.")
	queued          = tenantGauge("scimgate_backend_queued", "Backend operations that wait for their turn.")
	breakerState    = tenantGauge("scimgate_breaker_state", "The circuit breaker of a server: 0 closed, 1 half-open, 2 open.", "server")
	serverActive    = tenantGauge("scimgate_server_active", "1 for the server that the tenant is on, otherwise 0.", "server")
	poolConnections = tenantGauge("scimgate_pool_connections", "Open connections to a server, busy or idle.", "server", "state")
	poolMax         = tenantGauge("scimgate_pool_max_connections", "The most connections that the pool of a server may open.", "server")
)

// BackendState is what a tenant's backend is doing at one moment.
type BackendState struct {
	InFlight, Queued int
	Servers          []ServerState
}

// ServerState is the state of one server.
type ServerState struct {
	// Name is unique within the tenant.
	Name   string
	Active bool
	// Breaker is 0 for closed, 1 for half-open and 2 for open.
	Breaker int
	// Pool is zero for a server without a pool.
	Pool adapters.PoolUse
}

// Watch reads the backend's gauges from state at each scrape, until stop is called.
// While a reload has two backends of one tenant alive, the newer one is shown.
func (t *Tenant) Watch(state func() BackendState) (stop func()) {
	for _, server := range state().Servers {
		t.backendRequests.WithLabelValues(server.Name, string(adapters.OpGet), "ok")
		t.backendDuration.WithLabelValues(server.Name, string(adapters.OpGet))
		t.failovers.WithLabelValues(server.Name)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.watched = append(t.watched, &state)
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if i := slices.Index(t.watched, &state); i >= 0 {
			t.watched = slices.Delete(t.watched, i, i+1)
		}
	}
}

// BackendRequest records an operation that was tried on a server.
func (t *Tenant) BackendRequest(server, operation, outcome string, took time.Duration) {
	t.backendRequests.WithLabelValues(server, operation, outcome).Inc()
	t.backendDuration.WithLabelValues(server, operation).Observe(took.Seconds())
}

// BackendCall records one LDAP operation or HTTP request, with its result code.
func (t *Tenant) BackendCall(server, operation, result string) {
	t.backendCalls.WithLabelValues(server, operation, result).Inc()
}

// MovedTo records that the tenant now uses another server.
func (t *Tenant) MovedTo(server string) {
	t.failovers.WithLabelValues(server).Inc()
}

func (t *Tenant) collectBackend(series chan<- prometheus.Metric) {
	read := t.newestWatched()
	if read == nil {
		return
	}
	state := read()
	series <- gauge(inFlight, state.InFlight, t.label)
	series <- gauge(queued, state.Queued, t.label)
	for _, server := range state.Servers {
		series <- gauge(breakerState, server.Breaker, t.label, server.Name)
		series <- gauge(serverActive, oneIf(server.Active), t.label, server.Name)
		if server.Pool.Max > 0 {
			series <- gauge(poolConnections, server.Pool.Busy, t.label, server.Name, "busy")
			series <- gauge(poolConnections, server.Pool.Idle, t.label, server.Name, "idle")
			series <- gauge(poolMax, server.Pool.Max, t.label, server.Name)
		}
	}
}

func (t *Tenant) newestWatched() func() BackendState {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.watched) == 0 {
		return nil
	}
	return *t.watched[len(t.watched)-1]
}
