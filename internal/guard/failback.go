package guard

import (
	"context"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

const (
	// probesPerWait is how many probes fall into one FailBackAfter.
	probesPerWait = 4
	// refusedProbePause keeps the probes from locking the gateway's account.
	refusedProbePause = 10 * time.Minute
	// maxDoublings bounds the wait for a server that keeps turning out to be read-only.
	maxDoublings = 6

	opProbe adapters.Operation = "probe"
)

// nobody is a well-formed id, so an adapter has to ask the server for it.
var nobody = adapters.Target{Kind: scim.User, ID: "00000000-0000-4000-8000-000000000000"}

// startProbing watches the first server until the tenant is back on it. The caller holds g.mu.
func (g *Guard) startProbing() {
	ctx, cancel := context.WithCancel(context.Background())
	g.stopProbing = cancel
	g.probing.Go(func() {
		defer cancel()
		g.awaitReturn(ctx, g.servers[0])
	})
}

func (g *Guard) awaitReturn(ctx context.Context, first *server) {
	interval := g.opts.FailBackAfter / probesPerWait
	// A probe only reads, so it cannot tell that a server is still read-only.
	wait := g.opts.FailBackAfter << min(max(first.foundReadOnly.Load()-1, 0), maxDoublings)
	var healthySince time.Time
	for sleep(ctx, interval) {
		if first.hasRefusedLogin() && !sleep(ctx, refusedProbePause) {
			return
		}
		switch _, result := g.probe(ctx, first, nobody, scim.Only()); {
		case result.verdict != healthy:
			healthySince = time.Time{}
		case healthySince.IsZero():
			healthySince = time.Now()
		case time.Since(healthySince) >= wait && g.failBack(ctx, first):
			return
		}
	}
}

// failBack returns to the first server if that shows the tenant's latest write.
// Staying on a healthy server costs nothing, while a lagging one causes duplicates.
func (g *Guard) failBack(ctx context.Context, first *server) bool {
	// No write is held back for a server that is far behind.
	if !g.catchesUp(ctx, first) {
		first.log.Info("not failing back yet: the server does not show the latest write")
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, g.maxHold())
	defer cancel()
	all := int64(g.opts.MaxConcurrent)
	if g.writing.Acquire(ctx, all) != nil {
		return false
	}
	defer g.writing.Release(all)
	if !g.catchesUp(ctx, first) {
		return false
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if ctx.Err() != nil {
		return false
	}
	g.opts.Metrics.MovedTo(first.Name)
	first.log.Info("failed back", "from", g.active.Swap(first).Name)
	return true
}

// maxHold is how long writes may have to wait for a return. It leaves them most of their time.
func (g *Guard) maxHold() time.Duration {
	return g.opts.Timeout / 4
}

func (g *Guard) probe(ctx context.Context, s *server, target adapters.Target, returns scim.Selection) (found scim.Resource, result outcome) {
	// No request is above a probe to recover for it, and a panic would end all tenants.
	defer func() {
		if cause := recover(); cause != nil {
			s.log.Error("the adapter panicked in a probe", "panic", cause)
		}
	}()
	ctx, cancel := context.WithTimeoutCause(ctx, g.opts.Timeout, errDeadline)
	defer cancel()
	result = s.try(ctx, operation{opProbe, func(ctx context.Context, on *attempt) (err error) {
		found, err = on.Backend.Get(ctx, target.Kind, target.ID, returns)
		return err
	}}, 0)
	return found, result
}

// sleep reports whether the time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
