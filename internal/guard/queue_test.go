package guard_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/guard"
)

// start begins n reads, and returns once each is running or queued.
func (r *rig) start(n int) <-chan error {
	results := make(chan error, n)
	for range n {
		go func() { results <- r.read() }()
		synctest.Wait()
	}
	return results
}

func TestFrozenBackendHoldsBoundedWork(t *testing.T) {
	simulate(t, 1, guard.Options{MaxConcurrent: 2, MaxQueued: 3}, func(r *rig) {
		r.a.set(frozen)
		begun := time.Now()
		results := r.start(5)
		want(r, "in flight", r.metric("backend_in_flight"), 2)
		want(r, "queued", r.metric("backend_queued"), 3)

		want(r, "RetryAfter", r.fails(r.read(), adapters.Overloaded).RetryAfter, 0)
		want(r, "wait for a full queue", time.Since(begun), 0)
		for range 3 {
			r.fails(<-results, adapters.Overloaded)
			want(r, "wait in the queue", time.Since(begun), 5*time.Second)
		}
		for range 2 {
			r.fails(<-results, adapters.Timeout)
		}
		want(r, "calls", r.a.called(), 2)
		want(r, "work left", r.metric("backend_in_flight")+r.metric("backend_queued"), 0)
	})
}

func TestTimeoutIncludesTheWaitForATurn(t *testing.T) {
	simulate(t, 1, guard.Options{MaxConcurrent: 1}, func(r *rig) {
		r.a.set(slow(4 * time.Second))
		first := r.start(1)
		r.a.set(frozen)
		begun := time.Now()
		r.fails(r.read(), adapters.Timeout)
		want(r, "time taken", time.Since(begun), 10*time.Second)
		r.ok(<-first)
	})
}

func TestWriteIsDroppedIfTheCallerLeavesBeforeItBegins(t *testing.T) {
	simulate(t, 1, guard.Options{MaxConcurrent: 1}, func(r *rig) {
		r.a.set(slow(2 * time.Second))
		first := r.start(1)
		ctx, hangUp := context.WithCancel(r.Context())
		time.AfterFunc(time.Second, hangUp)
		_, err := r.create(ctx, "queued")
		want(r, "error in the queue", err, context.Canceled)
		r.ok(<-first)
		_, err = r.create(ctx, "late")
		want(r, "error with a free turn", err, context.Canceled)
		want(r, "calls", r.a.called(), 1)
	})
}

func TestWriteFinishesIfTheCallerLeavesAfterItBegan(t *testing.T) {
	simulate(t, 1, guard.Options{}, func(r *rig) {
		r.a.set(slow(2 * time.Second))
		ctx, hangUp := context.WithCancel(r.Context())
		time.AfterFunc(time.Second, hangUp)
		_, err := r.create(ctx, "bob")
		r.ok(err)
		r.ok(r.get(r.Context(), "id-bob"))
	})
}

func TestCloseLetsWorkFinish(t *testing.T) {
	simulate(t, 2, guard.Options{MaxConcurrent: 1}, func(r *rig) {
		r.a.set(slow(time.Second))
		results := r.start(2)
		begun := time.Now()
		r.guard.Close()
		want(r, "time to close", time.Since(begun), 2*time.Second)
		r.ok(<-results)
		r.ok(<-results)
		r.fails(r.read(), adapters.Overloaded)
		r.guard.Close()
		want(r, "times closed", [2]int{r.a.closed, r.b.closed}, [2]int{1, 1})
	})
}

func TestCallsAndPoolsAreMeasured(t *testing.T) {
	simulate(t, 1, guard.Options{}, func(r *rig) {
		r.ok(r.write("bob"))
		want(r, "operations", r.metric("backend_requests_total", "create", "ok", "a"), 1)
		want(r, "calls", r.metric("backend_calls_total", "call", "0", "a"), 1)
		want(r, "idle connections", r.metric("pool_connections", "a", "idle"), 2)
	})
}

func TestServersOfOneNameKeepTheirOwnSeries(t *testing.T) {
	r := newRig(t, []adapters.Server{{Name: "a", Backend: &scripted{}}, {Name: "a", Backend: &scripted{}}}, guard.Options{})
	r.wantBreaker("a", "closed")
	r.wantBreaker("a (2)", "closed")
}

func BenchmarkGet(b *testing.B) {
	server := adapters.Server{Name: "a", Backend: &scripted{}}
	for name, servers := range map[string][]adapters.Server{"one server": {server}, "two servers": {server, server}} {
		b.Run(name, func(b *testing.B) {
			r := rig{guard: guard.New(servers, guard.Options{})}
			defer r.guard.Close()
			for b.Loop() {
				_ = r.get(b.Context(), "id-ann")
			}
		})
	}
}
