// Package guard makes one dependable backend of a tenant's servers. It adds a
// bounded queue, a deadline, a circuit breaker for each server, and failover.
// docs/resilience.md describes the behaviour.
package guard

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/metrics"
)

// Options tune a [Guard]. A zero value stands for the default.
type Options struct {
	// Timeout is the deadline of one operation: its wait for a turn, and all the servers that it tries.
	Timeout time.Duration
	// BreakerFailures is the number of failures in a row that opens a server's breaker.
	BreakerFailures int
	// BreakerOpenFor is the time from then until the server is tried again.
	BreakerOpenFor time.Duration
	// FailBackAfter is how long the first server must be healthy before the tenant returns to it.
	FailBackAfter time.Duration
	// MaxConcurrent operations run at once, and MaxQueued more may wait.
	MaxConcurrent, MaxQueued int

	Metrics *metrics.Tenant
	Logger  *slog.Logger
}

func (o Options) withDefaults() Options {
	o.Timeout = cmp.Or(o.Timeout, 10*time.Second)
	o.BreakerFailures = cmp.Or(o.BreakerFailures, 5)
	o.BreakerOpenFor = cmp.Or(o.BreakerOpenFor, 30*time.Second)
	o.FailBackAfter = cmp.Or(o.FailBackAfter, time.Minute)
	o.MaxConcurrent = cmp.Or(o.MaxConcurrent, 32)
	o.MaxQueued = cmp.Or(o.MaxQueued, 256)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	if o.Metrics == nil {
		o.Metrics = metrics.New("").Tenant("")
	}
	return o
}

// Guard is an [adapters.Backend] over interchangeable servers.
//
// It fails with an [*adapters.Error], with three exceptions: a [*scim.Error] and
// the error of an edit pass unchanged, and a caller that hung up gets [context.Canceled].
type Guard struct {
	opts    Options
	servers []*server // in failover order
	active  atomic.Pointer[server]
	queue   *queue
	// newcomers and grants are nil for a single server, which cannot lag behind itself.
	newcomers *newcomers
	grants    *grants
	// writing is shared by writes, and held alone for the return to the first server.
	writing     *semaphore.Weighted
	latestWrite atomic.Pointer[write]

	// mu is held to change the active server, and guards stopProbing.
	mu          sync.Mutex
	stopProbing context.CancelFunc
	probing     sync.WaitGroup

	stopWatching func()
	closeOnce    sync.Once
}

// New guards one or more servers, given in failover order. It does no I/O.
// The servers belong to the guard from now on.
func New(servers []adapters.Server, opts Options) *Guard {
	opts = opts.withDefaults()
	g := &Guard{
		opts:        opts,
		queue:       newQueue(opts.MaxConcurrent, opts.MaxQueued, opts.Timeout/2),
		writing:     semaphore.NewWeighted(int64(opts.MaxConcurrent)),
		stopProbing: func() {},
	}
	named := map[string]int{}
	for _, s := range servers {
		// Two servers of one name would share their series.
		if named[s.Name]++; named[s.Name] > 1 {
			s.Name = fmt.Sprintf("%s (%d)", s.Name, named[s.Name])
		}
		g.servers = append(g.servers, newServer(s, opts))
	}
	if len(servers) > 1 {
		g.newcomers, g.grants = newNewcomers(), newGrants()
	}
	g.active.Store(g.servers[0])
	g.stopWatching = opts.Metrics.Watch(g.state)
	return g
}

// Close waits for the operations that are running or queued, refuses later ones,
// and closes each server that is an [io.Closer].
func (g *Guard) Close() {
	g.closeOnce.Do(func() {
		g.queue.close()
		g.mu.Lock()
		g.stopProbing()
		g.mu.Unlock()
		g.probing.Wait()
		g.stopWatching()
		for _, s := range g.servers {
			if closer, ok := s.Backend.(io.Closer); ok {
				if err := closer.Close(); err != nil {
					s.log.Warn("cannot close the server's connections", "error", err)
				}
			}
		}
	})
}

func (g *Guard) state() metrics.BackendState {
	state := metrics.BackendState{InFlight: int(g.queue.running.Load()), Queued: int(g.queue.waiting.Load())}
	active := g.active.Load()
	for _, s := range g.servers {
		server := metrics.ServerState{Name: s.Name, Active: s == active, Breaker: s.breaker.state()}
		if pooled, ok := s.Backend.(adapters.Pooled); ok {
			server.Pool = pooled.PoolUse()
		}
		state.Servers = append(state.Servers, server)
	}
	return state
}
