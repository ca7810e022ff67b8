// Package metrics holds every Prometheus collector of the gateway, in a
// registry of its own. docs/metrics.md lists the series.
//
// Label values must come from small sets: never an id, a path or other text
// that a client chose.
package metrics

import (
	"maps"
	"net/http"
	"runtime"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics is the metrics of one gateway. It is safe for concurrent use.
type Metrics struct {
	registry  *prometheus.Registry
	tenants   tenants
	reloads   *prometheus.CounterVec
	reloadOK  prometheus.Gauge
	fallbacks prometheus.Counter
}

// New returns the metrics of a gateway of the given version.
func New(version string) *Metrics {
	registry := prometheus.NewRegistry()
	registered := promauto.With(registry)
	m := &Metrics{
		registry: registry,
		tenants:  tenants{byName: map[string]*Tenant{}},
		reloads: registered.NewCounterVec(prometheus.CounterOpts{
			Name: "scimgate_config_reloads_total", Help: "Reloads of the configuration, by outcome.",
		}, []string{"outcome"}),
		reloadOK: registered.NewGauge(prometheus.GaugeOpts{
			Name: "scimgate_config_last_reload_successful", Help: "0 while the last reload was refused, otherwise 1.",
		}),
		fallbacks: registered.NewCounter(prometheus.CounterOpts{
			Name: "scimgate_shared_limiter_fallbacks_total", Help: "Times that the local limiter stood in for the shared one.",
		}),
	}
	registered.NewGauge(prometheus.GaugeOpts{
		Name: "scimgate_build_info", Help: "Always 1; the labels name the build.",
		ConstLabels: prometheus.Labels{"version": version, "go_version": runtime.Version()},
	}).Set(1)
	registry.MustRegister(&m.tenants, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))

	m.reloads.WithLabelValues("ok")
	m.reloads.WithLabelValues("failed")
	m.reloadOK.Set(1)
	return m
}

// Handler serves the metrics to Prometheus.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
}

// Gatherer gives the metrics as data, for a status page or another registry's handler.
func (m *Metrics) Gatherer() prometheus.Gatherer {
	return m.registry
}

// Tenant returns the metrics of a configured tenant, the same ones each time.
// The name "" stands for all requests that have no known tenant.
func (m *Metrics) Tenant(name string) *Tenant {
	m.tenants.mu.Lock()
	defer m.tenants.mu.Unlock()
	if m.tenants.byName[name] == nil {
		m.tenants.byName[name] = newTenant(name)
	}
	return m.tenants.byName[name]
}

// Forget drops every series of a tenant that is no longer configured.
// Requests that are still in flight do not bring them back.
func (m *Metrics) Forget(name string) {
	m.tenants.mu.Lock()
	defer m.tenants.mu.Unlock()
	delete(m.tenants.byName, name)
}

// Reloaded records an attempt to reload the configuration.
func (m *Metrics) Reloaded(ok bool) {
	outcome := "failed"
	if ok {
		outcome = "ok"
	}
	m.reloads.WithLabelValues(outcome).Inc()
	m.reloadOK.Set(oneIf(ok))
}

// SharedLimiterFellBack records that the local limiter stood in for the shared one.
func (m *Metrics) SharedLimiterFellBack() {
	m.fallbacks.Inc()
}

// tenants collects the series of all tenants.
type tenants struct {
	mu     sync.Mutex
	byName map[string]*Tenant
}

// Describe sends nothing, which tells the registry that the series come and go.
func (*tenants) Describe(chan<- *prometheus.Desc) {}

func (t *tenants) Collect(series chan<- prometheus.Metric) {
	t.mu.Lock()
	all := slices.Collect(maps.Values(t.byName))
	t.mu.Unlock()
	for _, tenant := range all {
		tenant.collect(series)
	}
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
