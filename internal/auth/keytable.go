package auth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/time/rate"

	"github.com/scimgate/scimgate/internal/setting"
)

const (
	defaultTable        = "scimgate_api_keys"
	defaultQueryTimeout = 2 * time.Second
	queriesPerSecond    = 20
	maxBatch            = 10_000
)

// The table may be a view, so any column may be null. One such row must not fail the
// others of its batch. least skips null, and turns 'infinity' into a time that Go can hold.
const keyQuery = `
	SELECT key_sha256, coalesce(tenant, ''), coalesce(client, ''),
		coalesce(array_remove(permissions, NULL), '{}'), coalesce(set_passwords, false),
		least(expires_at, '9999-01-01'), coalesce(rate_per_second, 0), coalesce(rate_burst, 0),
		coalesce(unavailable_as_429, false)
	FROM %s
	WHERE key_sha256 = ANY($1) AND (expires_at IS NULL OR expires_at > now())`

// keyTable reads API keys from PostgreSQL. Look-ups share queries, which run one at a time
// at a bounded rate. So a flood of junk neither loads the database nor crowds out a real key.
type keyTable struct {
	pool    *pgxpool.Pool
	query   string
	timeout time.Duration
	pace    *rate.Limiter
	running sync.Mutex

	mu   sync.Mutex
	next *batch // the one that still takes digests
}

type batch struct {
	digests [][]byte
	done    chan struct{}
	found   map[setting.Digest]*credential
	err     error
}

func openKeyTable(config Postgres) (*keyTable, error) {
	timeout := cmp.Or(config.Timeout, defaultQueryTimeout)
	poolConfig, err := pgxpool.ParseConfig(config.URL)
	if err != nil {
		// The library's message quotes the URL, and hides a password in it only if it can tell where that is.
		return nil, setting.Problems{{Key: "postgres.url", Message: "has a parameter that is wrong, or names a file that cannot be read"}}
	}
	// The pool dials on after a query gives up, by default for two minutes.
	poolConfig.ConnConfig.ConnectTimeout = timeout
	pool, err := pgxpool.NewWithConfig(context.Background(), poolConfig)
	if err != nil {
		return nil, err
	}
	table := pgx.Identifier(strings.Split(cmp.Or(config.Table, defaultTable), "."))
	return &keyTable{
		pool:    pool,
		query:   fmt.Sprintf(keyQuery, table.Sanitize()),
		timeout: timeout,
		pace:    rate.NewLimiter(queriesPerSecond, 1),
	}, nil
}

// find returns nil if the table has no live key with that digest.
func (t *keyTable) find(ctx context.Context, digest setting.Digest) (*credential, error) {
	b, err := t.join(ctx, digest)
	if err != nil {
		return nil, err
	}
	select {
	case <-b.done:
		return b.found[digest], b.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (t *keyTable) join(ctx context.Context, digest setting.Digest) (*batch, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.next == nil {
		t.next = &batch{done: make(chan struct{})}
		go t.run(context.WithoutCancel(ctx), t.next)
	}
	if len(t.next.digests) == maxBatch {
		return nil, errors.New("too many look-ups are waiting")
	}
	t.next.digests = append(t.next.digests, digest[:])
	return t.next, nil
}

func (t *keyTable) run(ctx context.Context, b *batch) {
	defer close(b.done)
	t.running.Lock()
	defer t.running.Unlock()
	time.Sleep(t.pace.Reserve().Delay())

	t.mu.Lock()
	t.next = nil
	t.mu.Unlock()
	b.found, b.err = t.read(ctx, b.digests)
}

func (t *keyTable) read(ctx context.Context, digests [][]byte) (map[setting.Digest]*credential, error) {
	ctx, cancel := context.WithTimeout(ctx, t.timeout)
	defer cancel()
	rows, err := t.pool.Query(ctx, t.query, digests)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	found := map[setting.Digest]*credential{}
	for rows.Next() {
		var digest []byte
		c := &credential{key: "an API key in PostgreSQL"}
		err := rows.Scan(&digest, &c.tenant, &c.Name, &c.Permissions, &c.SetPasswords,
			&c.Expires, &c.RateLimit.PerSecond, &c.RateLimit.Burst, &c.UnavailableAs429)
		if err != nil {
			return nil, err
		}
		found[setting.Digest(digest)] = c
	}
	return found, rows.Err()
}
