package gateway

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net/http"
	"regexp"
	"runtime/debug"
	"time"

	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/metrics"
)

// exchange is one HTTP request and its answer. A Bulk request is one exchange of many requests.
type exchange struct {
	http *http.Request
	// header is that of the answer.
	header    http.Header
	requestID string
	source    string
	// caller and tenant are filled in as they become known.
	caller Caller
	tenant *Tenant
	// baseURL ends in /scim/v2.
	baseURL string
	// first is what the HTTP request itself asks for.
	first *request
}

// exchange does for every answer what does not depend on the endpoint: request id,
// trace, recovery, the error body, metrics, log and audit.
func (g *Gateway) exchange(w http.ResponseWriter, r *http.Request, e endpoint, serve func(context.Context, *exchange) (response, error)) {
	began := time.Now()
	x := &exchange{http: r, header: w.Header(), requestID: requestIDOf(r), source: g.proxies.source(r)}
	x.header.Set("X-Request-Id", x.requestID)
	x.first = &request{exchange: x, endpoint: e}
	x.first.operation, _ = e.operation(r.Method)
	ctx, endTrace := g.trace(calls.WithRequestID(r.Context(), x.requestID), x)

	answered, err := recovering(func() (response, error) { return serve(ctx, x) })
	result := g.outcomeOf(x, answered, err)
	g.record(ctx, x.first, result)
	// Counted before the answer is sent, so that whoever has the answer finds it in the metrics.
	g.metricsOf(x).Request(e.name, x.first.operation.name, result.status, time.Since(began))
	g.log(ctx, x, result, time.Since(began))
	result.write(w, e)
	endTrace(result)
}

var plainRequestID = regexp.MustCompile(`^[A-Za-z0-9_.:-]{1,64}$`)

func requestIDOf(r *http.Request) string {
	if id := r.Header.Get("X-Request-Id"); id != "" && plainRequestID.MatchString(id) {
		return id
	}
	return rand.Text()
}

func recovering(serve func() (response, error)) (answered response, err error) {
	defer func() {
		if recovered := recover(); recovered != nil {
			err = fmt.Errorf("panic: %v\n%s", recovered, debug.Stack())
		}
	}()
	return serve()
}

// metricsOf never takes a tenant's name from a request, which keeps the labels bounded.
func (g *Gateway) metricsOf(x *exchange) *metrics.Tenant {
	if x.tenant == nil {
		return g.noTenant
	}
	return x.tenant.metrics
}

// maxLoggedPath keeps a client from filling the log.
const maxLoggedPath = 256

// log leaves out the query, since a filter holds personal data.
func (g *Gateway) log(ctx context.Context, x *exchange, result outcome, took time.Duration) {
	level := result.level()
	if !g.logger.Enabled(ctx, level) {
		return
	}
	path := x.http.URL.Path
	attributes := append(x.identity(),
		slog.String("method", x.http.Method), slog.String("path", path[:min(len(path), maxLoggedPath)]),
		slog.Int("status", result.status), slog.Float64("duration_ms", float64(took.Microseconds())/1000))
	g.logger.LogAttrs(ctx, level, "request", append(attributes, result.explanation()...)...)
}

func (x *exchange) identity() []slog.Attr {
	return append(make([]slog.Attr, 0, 12),
		slog.String("request_id", x.requestID), slog.String("tenant", x.caller.Tenant),
		slog.String("client", x.caller.Client), slog.String("source", x.source))
}
