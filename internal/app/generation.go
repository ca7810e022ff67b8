package app

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/auth"
	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/ratelimit"
	"github.com/scimgate/scimgate/ratelimit/redislimit"
)

// generation is what one configuration builds. It takes over from the one
// before whatever has state and is unchanged.
type generation struct {
	config   *config.Config
	handler  http.Handler
	secure   *tls.Config
	chain    *auth.Chain
	tenants  map[string]*shared[*gateway.Tenant]
	redis    *shared[*redislimit.Limiter]
	requests sync.WaitGroup
}

// build fills g. Even if it fails, g must be released.
func (a *App) build(g, previous *generation) (err error) {
	c, keys := g.config, a.keys.unlessConfigured(g.config.Server.SigningKey)
	options := gateway.Options{
		Config: c.Server.Gateway, SigningKey: keys.cursors,
		Metrics: a.metrics, Logger: a.logger, Audit: a.audit.records(c.Audit),
	}
	if a.tracing != nil {
		options.TracerProvider = a.tracing
	}
	if options.Tenants, err = a.buildTenants(g, previous); err != nil {
		return err
	}
	if options.Limiter, err = a.buildLimiter(g, previous); err != nil {
		return fmt.Errorf("redis: %w", err)
	}
	g.chain, err = auth.New(auth.Options{
		Config: c.Auth, Tenants: c.Credentials(), SigningKey: keys.accessTokens, Previous: previous.chain, Logger: a.logger,
	})
	if err != nil {
		return err
	}
	options.Resolver, options.TokenEndpoint = g.chain, g.chain.TokenHandler
	if g.handler, err = gateway.New(options); err != nil || !c.Server.HasTLS() {
		return err
	}
	certificate, err := c.Server.Certificate()
	g.secure = &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{certificate}, ClientAuth: g.chain.ClientAuth()}
	return err
}

func (a *App) buildTenants(g, previous *generation) (all []*gateway.Tenant, _ error) {
	g.tenants = map[string]*shared[*gateway.Tenant]{}
	for name, settings := range g.config.Tenants {
		tenant, known := previous.tenants[name]
		if !known || !settings.SameBackend(previous.config.Tenants[name]) {
			fresh, err := settings.Open(name, a.metrics, a.logger)
			if err != nil {
				return nil, err
			}
			tenant = &shared[*gateway.Tenant]{value: fresh}
		}
		g.tenants[name] = tenant.hold()
		all = append(all, tenant.value)
	}
	return all, nil
}

func (a *App) buildLimiter(g, previous *generation) (ratelimit.Limiter, error) {
	if g.config.Redis == nil {
		return a.limiter, nil
	}
	redis := previous.redis
	if !reflect.DeepEqual(g.config.Redis, previous.config.Redis) {
		fresh, err := redislimit.New(*g.config.Redis, a.limiter, a.redisFellBack)
		if err != nil {
			return nil, err
		}
		redis = &shared[*redislimit.Limiter]{value: fresh}
	}
	g.redis = redis.hold()
	return redis.value, nil
}

func (a *App) redisFellBack(cause error) {
	a.metrics.SharedLimiterFellBack()
	if cause != nil {
		a.logger.Warn("Redis does not answer; limits are local until it does", "error", cause)
	}
}

// release closes what no other generation holds.
func (g *generation) release() {
	for _, tenant := range g.tenants {
		if tenant.letGo() {
			tenant.value.Close()
		}
	}
	if g.redis != nil && g.redis.letGo() {
		_ = g.redis.value.Close() // Nothing is pending.
	}
	if g.chain != nil {
		g.chain.Close()
	}
}

// shared counts the generations that hold a value.
type shared[T any] struct {
	value   T
	holders atomic.Int32
}

func (s *shared[T]) hold() *shared[T] {
	s.holders.Add(1)
	return s
}

// letGo reports whether the caller was the last holder.
func (s *shared[T]) letGo() bool {
	return s.holders.Add(-1) == 0
}
