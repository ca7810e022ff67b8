// Package gateway is the HTTP side of scimgate. It authenticates a SCIM request,
// finds its tenant, admits it, and performs it on the tenant's backend.
package gateway

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/scimgate/scimgate/internal/paging"
	"github.com/scimgate/scimgate/metrics"
	"github.com/scimgate/scimgate/ratelimit"
)

// Options is what a [Gateway] is made of. Only Resolver is required.
type Options struct {
	Config   Config
	Tenants  []*Tenant
	Resolver Resolver
	// Limiter keeps the rate limits. The default is a new local one.
	Limiter ratelimit.Limiter
	// Metrics should be those that the tenants were made with.
	Metrics *metrics.Metrics
	// Logger gets one record for each request.
	Logger *slog.Logger
	// Audit gets one record for each write, refused ones too.
	Audit          *slog.Logger
	TracerProvider trace.TracerProvider
	// SigningKey seals cursors, which hold wherever the same key is used. The default is random.
	SigningKey []byte
	// TokenEndpoint makes the handler of /oauth/token. That reports each wrong
	// sign-in to failed, and refuses it with 429 if it gets a delay back.
	TokenEndpoint func(failed func(*http.Request) time.Duration) http.Handler
}

// Gateway serves SCIM. Its configuration is fixed: to change it, make another,
// and pass on the limiter and the tenants that stay the same.
type Gateway struct {
	config        Config
	proxies       proxies
	router        http.Handler
	tenants       map[string]*Tenant
	tenantsByHost map[string]*Tenant
	resolver      Resolver
	limiter       ratelimit.Limiter
	failedSignIns *ratelimit.Local
	pager         *paging.Pager
	noTenant      *metrics.Tenant
	logger        *slog.Logger
	audit         *slog.Logger
	tracer        trace.Tracer
}

// New checks the options and returns a gateway. It does no I/O.
func New(options Options) (*Gateway, error) {
	if options.Resolver == nil {
		return nil, errors.New("a gateway needs a Resolver")
	}
	if err := options.Config.Validate(); err != nil {
		return nil, err
	}
	g := &Gateway{
		config:        options.Config.withDefaults(),
		resolver:      options.Resolver,
		limiter:       options.Limiter,
		failedSignIns: ratelimit.NewLocal(),
		noTenant:      orNewMetrics(options.Metrics).Tenant(""),
		logger:        cmp.Or(options.Logger, slog.Default()),
		audit:         options.Audit,
	}
	if g.limiter == nil {
		g.limiter = ratelimit.NewLocal()
	}
	if options.TracerProvider != nil {
		g.tracer = options.TracerProvider.Tracer("github.com/scimgate/scimgate/gateway")
	}
	key := options.SigningKey
	if len(key) == 0 {
		key = []byte(rand.Text())
	}
	var proxiesErr, pagerErr error
	g.proxies, proxiesErr = parseProxies(g.config.TrustedProxies)
	g.pager, pagerErr = paging.New(g.config.Limits.WalkEntries, key)
	if err := errors.Join(proxiesErr, pagerErr, g.index(options.Tenants)); err != nil {
		return nil, err
	}
	g.router = g.routes(options)
	return g, nil
}

func (g *Gateway) index(tenants []*Tenant) error {
	g.tenants, g.tenantsByHost = map[string]*Tenant{}, map[string]*Tenant{}
	for _, tenant := range tenants {
		if g.tenants[tenant.name] != nil {
			return fmt.Errorf("there are two tenants named %s", tenant.name)
		}
		g.tenants[tenant.name] = tenant
		for _, host := range tenant.config.Hosts {
			host = strings.ToLower(host)
			if other := g.tenantsByHost[host]; other != nil && other != tenant {
				return fmt.Errorf("the tenants %s and %s both have %s among their hosts", other.name, tenant.name, host)
			}
			g.tenantsByHost[host] = tenant
		}
	}
	return nil
}

func orNewMetrics(m *metrics.Metrics) *metrics.Metrics {
	if m == nil {
		return metrics.New("")
	}
	return m
}
