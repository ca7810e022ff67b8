package metrics

import (
	"cmp"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// unknownTenant labels requests with no known tenant. No tenant's name has brackets.
const unknownTenant = "(unknown)"

// durationBuckets reach from an indexed look-up to the time at which clients give up.
var durationBuckets = []float64{0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60}

var (
	limiterSize      = tenantGauge("scimgate_rate_limit_size", "The most requests that the tenant's limiter admits at once.")
	limiterRemaining = tenantGauge("scimgate_rate_limit_remaining", "What the tenant's limiter had left after the last request that it admitted.")
)

// Tenant is the metrics of one tenant. It is safe for concurrent use.
//
// Each tenant has collectors of its own, so that tenants share no lock.
type Tenant struct {
	label      string
	collectors []prometheus.Collector

	requests, bulkOperations, rateLimited, ignored *prometheus.CounterVec
	backendRequests, backendCalls, failovers       *prometheus.CounterVec
	requestDuration, backendDuration               *prometheus.HistogramVec
	limiterSize, limiterRemaining                  atomic.Int64

	mu      sync.Mutex
	watched []*func() BackendState // oldest first
}

func newTenant(name string) *Tenant {
	t := &Tenant{label: cmp.Or(name, unknownTenant)}
	t.requests = t.counter("scimgate_requests_total", "SCIM requests answered.", "resource", "operation", "status")
	t.requestDuration = t.histogram("scimgate_request_duration_seconds", "Time taken to answer a SCIM request.", "resource", "operation")
	t.bulkOperations = t.counter("scimgate_bulk_operations_total", "Operations answered inside Bulk requests.", "resource", "operation", "status")
	t.rateLimited = t.counter("scimgate_rate_limited_total", "Requests refused by a limit.", "limit")
	t.ignored = t.counter("scimgate_ignored_attributes_total", "Valid attributes that were sent but are not mapped.", "attribute")
	t.backendRequests = t.counter("scimgate_backend_requests_total", "Operations tried on a server, by outcome.", "server", "operation", "outcome")
	t.backendDuration = t.histogram("scimgate_backend_duration_seconds", "Time that an operation took on a server.", "server", "operation")
	t.backendCalls = t.counter("scimgate_backend_calls_total", "LDAP operations and HTTP requests, by result code.", "server", "operation", "result")
	t.failovers = t.counter("scimgate_failovers_total", "Times that the tenant moved to this server.", "server")

	// A series that is there at zero lets a query tell an idle tenant from a missing one.
	for _, limit := range []string{"tenant", "writes", "client", "sign_in", "brake"} {
		t.rateLimited.WithLabelValues(limit)
	}
	if name != "" {
		t.requests.WithLabelValues("Users", "get", "200")
		t.requestDuration.WithLabelValues("Users", "get")
	}
	return t
}

// Request records an answered SCIM request.
func (t *Tenant) Request(resource, operation string, status int, took time.Duration) {
	t.requests.WithLabelValues(resource, operation, strconv.Itoa(status)).Inc()
	t.requestDuration.WithLabelValues(resource, operation).Observe(took.Seconds())
}

// BulkOperation records one operation of a Bulk request.
func (t *Tenant) BulkOperation(resource, operation string, status int) {
	t.bulkOperations.WithLabelValues(resource, operation, strconv.Itoa(status)).Inc()
}

// RateLimited records a refusal by a limit: "tenant", "writes", "client", "sign_in" or "brake".
func (t *Tenant) RateLimited(limit string) {
	t.rateLimited.WithLabelValues(limit).Inc()
}

// Ignored records a valid attribute that was sent but is not mapped.
func (t *Tenant) Ignored(attribute string) {
	t.ignored.WithLabelValues(attribute).Inc()
}

// Admitted records the state of the tenant's limiter after it admitted a request.
// A limit of 0 means that there is none.
func (t *Tenant) Admitted(limit, remaining int) {
	t.limiterRemaining.Store(int64(remaining))
	t.limiterSize.Store(int64(limit))
}

func (t *Tenant) collect(series chan<- prometheus.Metric) {
	for _, collector := range t.collectors {
		collector.Collect(series)
	}
	if size := t.limiterSize.Load(); size > 0 {
		series <- gauge(limiterSize, float64(size), t.label)
		series <- gauge(limiterRemaining, float64(t.limiterRemaining.Load()), t.label)
	}
	t.collectBackend(series)
}

func (t *Tenant) counter(name, help string, labels ...string) *prometheus.CounterVec {
	counter := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: name, Help: help, ConstLabels: prometheus.Labels{"tenant": t.label},
	}, labels)
	t.collectors = append(t.collectors, counter)
	return counter
}

func (t *Tenant) histogram(name, help string, labels ...string) *prometheus.HistogramVec {
	histogram := prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: name, Help: help, ConstLabels: prometheus.Labels{"tenant": t.label}, Buckets: durationBuckets,
	}, labels)
	t.collectors = append(t.collectors, histogram)
	return histogram
}

func tenantGauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, append([]string{"tenant"}, labels...), nil)
}

func gauge[N int | float64](desc *prometheus.Desc, value N, labels ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, float64(value), labels...)
}
