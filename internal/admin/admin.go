// Package admin is the handler of the admin listener: metrics, health and the status page.
package admin

import (
	"bytes"
	"embed"
	"html/template"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/scimgate/scimgate/metrics"
)

//go:embed page
var files embed.FS

var statusTemplate = template.Must(template.ParseFS(files, "page/status.html"))

// contentPolicy keeps the page inert even if a client's text got through as markup.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"

// Admin answers on the admin listener. It changes nothing.
type Admin struct {
	mux      *http.ServeMux
	version  string
	started  time.Time
	metrics  *metrics.Metrics
	failures *Failures
	history  history
	draining atomic.Bool
}

// New returns the handler. Its rates cover the time since start until [Admin.Sample] runs.
func New(version string, m *metrics.Metrics, failures *Failures) *Admin {
	a := &Admin{mux: http.NewServeMux(), version: version, started: time.Now(), metrics: m, failures: failures}
	a.history.add(sample{at: a.started})
	a.mux.Handle("GET /metrics", m.Handler())
	a.mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") })
	a.mux.HandleFunc("GET /readyz", a.readiness)
	a.mux.HandleFunc("GET /{$}", a.statusPage)
	for _, asset := range []string{"status.css", "status.js"} {
		a.mux.HandleFunc("GET /"+asset, func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, files, "page/"+asset) })
	}
	return a
}

func (a *Admin) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", contentPolicy)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	a.mux.ServeHTTP(w, r)
}

// Drain makes /readyz fail from now on.
func (a *Admin) Drain() {
	a.draining.Store(true)
}

// readiness ignores backends: all replicas share a tenant's outage, so
// withdrawing this one would only hurt the other tenants.
func (a *Admin) readiness(w http.ResponseWriter, _ *http.Request) {
	if a.draining.Load() {
		http.Error(w, "draining", http.StatusServiceUnavailable)
		return
	}
	_, _ = io.WriteString(w, "ready\n")
}

func (a *Admin) statusPage(w http.ResponseWriter, _ *http.Request) {
	var page bytes.Buffer
	if err := statusTemplate.Execute(&page, a.status()); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = page.WriteTo(w)
}
