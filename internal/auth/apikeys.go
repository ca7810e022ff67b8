package auth

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/setting"
)

const (
	defaultCacheTTL  = time.Minute
	defaultCacheSize = 10_000
	// maxMissTTL is short, because a client may try its key just before the key is stored.
	maxMissTTL = 5 * time.Second
)

// apiKeys resolves the keys in a PostgreSQL table, through a cache.
type apiKeys struct {
	config Postgres
	table  *keyTable
	// Misses are kept apart, so that junk cannot push out the real keys.
	hits, misses *lru.Cache[setting.Digest, cachedKey]
}

type cachedKey struct {
	credential *credential // nil for a miss
	readAt     time.Time
}

func newAPIKeys(config Postgres, previous *apiKeys) (*apiKeys, error) {
	config.CacheTTL = cmp.Or(config.CacheTTL, defaultCacheTTL)
	config.CacheSize = cmp.Or(config.CacheSize, defaultCacheSize)
	table, err := openKeyTable(config)
	if err != nil {
		return nil, err
	}
	a := &apiKeys{config: config, table: table}
	// lru.New fails only for a size below 1.
	a.hits, _ = lru.New[setting.Digest, cachedKey](config.CacheSize)
	a.misses, _ = lru.New[setting.Digest, cachedKey](config.CacheSize)
	if previous != nil && previous.config == config {
		a.hits = previous.hits
	}
	return a, nil
}

func (a *apiKeys) Resolve(r *http.Request) (gateway.Caller, error) {
	token, ok := tokenOf(r)
	if !ok || !strings.HasPrefix(token, a.config.KeyPrefix) {
		return gateway.Caller{}, errNotMine
	}
	found, err := a.find(r.Context(), digestOf(token))
	if err != nil {
		return gateway.Caller{}, fmt.Errorf("cannot look up the API key in PostgreSQL: %w", err)
	}
	if found == nil {
		return gateway.Caller{}, errNotMine
	}
	if err := found.RateLimit.Validate(); err != nil {
		return gateway.Caller{}, fmt.Errorf("the rate limit of API key %q in PostgreSQL is wrong: %w", found.Name, err)
	}
	if found.tenant == "" {
		return gateway.Caller{}, fmt.Errorf("%w: API key %q in PostgreSQL", gateway.ErrNoTenant, found.Name)
	}
	return found.admit()
}

func (a *apiKeys) find(ctx context.Context, digest setting.Digest) (*credential, error) {
	if hit, ok := a.hits.Get(digest); ok && time.Since(hit.readAt) < a.config.CacheTTL {
		return hit.credential, nil
	}
	if miss, ok := a.misses.Get(digest); ok && time.Since(miss.readAt) < min(a.config.CacheTTL, maxMissTTL) {
		return nil, nil
	}
	readAt := time.Now()
	found, err := a.table.find(ctx, digest)
	switch {
	case err != nil:
		return nil, err
	case found == nil:
		a.hits.Remove(digest)
		a.misses.Add(digest, cachedKey{readAt: readAt})
	default:
		a.hits.Add(digest, cachedKey{credential: found, readAt: readAt})
	}
	return found, nil
}
