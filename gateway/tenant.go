package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/guard"
	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/internal/projection"
	"github.com/scimgate/scimgate/internal/quota"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/metrics"
	"github.com/scimgate/scimgate/scim"
)

// Tenant is one directory with its breakers, queue and quotas.
// It can outlive a [Gateway], and serve in two at once.
type Tenant struct {
	name        string
	config      TenantConfig
	backend     *guard.Guard
	collections []*collection
	metrics     *metrics.Tenant
}

// collection is a tenant's users or its groups.
type collection struct {
	adapters.Collection
	schema intake.Schema
	// whole is the projection of a request that names no attributes.
	whole    projection.Projection
	quota    *quota.Quota
	maxCount int
}

// NewTenant puts one or more servers, in failover order, behind a tenant's name.
// It does no I/O. Metrics and logger may be nil.
func NewTenant(name string, config TenantConfig, servers []adapters.Server, m *metrics.Metrics, logger *slog.Logger) (*Tenant, error) {
	if !setting.IsTenantName(name) {
		return nil, fmt.Errorf("%q cannot be a tenant's name: use up to 64 letters, digits, dots, dashes and underscores", name)
	}
	if len(servers) == 0 {
		return nil, errors.New("a tenant needs a server")
	}
	if err := config.Validate(); err != nil {
		return nil, err
	}
	t := &Tenant{name: name, config: config, metrics: orNewMetrics(m).Tenant(name)}
	t.backend = guard.New(servers, guard.Options{
		Timeout:         config.Timeout,
		BreakerFailures: config.Breaker.Failures,
		BreakerOpenFor:  config.Breaker.OpenFor,
		FailBackAfter:   config.FailBackAfter,
		MaxConcurrent:   config.MaxConcurrent,
		MaxQueued:       config.MaxQueued,
		Metrics:         t.metrics,
		Logger:          cmp.Or(logger, slog.Default()).With("tenant", name),
	})
	maxCounts := map[scim.Kind]int{scim.User: config.MaxUsers, scim.Group: config.MaxGroups}
	for _, described := range t.backend.Describe().Collections {
		kind := described.Type.Kind
		t.collections = append(t.collections, &collection{
			Collection: described,
			schema:     intake.NewSchema(described.Type),
			whole:      projection.New(described.Type, "", ""),
			quota:      quota.New(maxCounts[kind], func(ctx context.Context) (int, error) { return t.count(ctx, kind) }),
			maxCount:   maxCounts[kind],
		})
	}
	return t, nil
}

// Close waits for the operations that are under way, and closes the servers.
func (t *Tenant) Close() {
	t.backend.Close()
}

// collection returns nil if the backend does not hold the kind.
func (t *Tenant) collection(kind scim.Kind) *collection {
	if i := slices.IndexFunc(t.collections, func(c *collection) bool { return c.Type.Kind == kind }); i >= 0 {
		return t.collections[i]
	}
	return nil
}

func (t *Tenant) count(ctx context.Context, kind scim.Kind) (int, error) {
	ids := map[string]bool{}
	err := t.backend.Search(ctx, adapters.Query{Kind: kind, Returns: scim.Only()}, func(r scim.Resource) { ids[r.ID] = true })
	return len(ids), err
}

func (c *collection) supports(operation adapters.Operation) bool {
	return !slices.Contains(c.Unsupported, operation)
}

// endpointOf names the endpoint of a kind: Users or Groups.
func endpointOf(kind scim.Kind) string {
	return string(kind) + "s"
}
