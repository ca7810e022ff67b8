package redislimit_test

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/redis"
	"github.com/scimgate/scimgate/ratelimit"
	"github.com/scimgate/scimgate/ratelimit/redislimit"
)

var sharedRedis = testserver.Shared(func(t testserver.TB) *redis.Server { return redis.Start(t) })

// replica is a limiter that counts its fallbacks, and among them those that tried Redis first.
type replica struct {
	*redislimit.Limiter
	fallbacks, failures atomic.Int64
}

func newReplica(t *testing.T, url string, timeout time.Duration) *replica {
	t.Helper()
	return replicaOf(t, redislimit.Config{URL: url, Timeout: timeout})
}

func replicaOf(t *testing.T, config redislimit.Config) *replica {
	t.Helper()
	r := &replica{}
	var err error
	r.Limiter, err = redislimit.New(config, ratelimit.NewLocal(), func(cause error) {
		r.fallbacks.Add(1)
		if cause != nil {
			r.failures.Add(1)
		}
	})
	testserver.Must(t, err, "build the limiter")
	t.Cleanup(func() { r.Close() })
	return r
}

// pair returns two replicas on one healthy Redis.
func pair(t *testing.T) (a, b *replica) {
	url := sharedRedis(t).URL
	a, b = newReplica(t, url, testserver.Patience), newReplica(t, url, testserver.Patience)
	t.Cleanup(func() { expect(t, "fallbacks", a.fallbacks.Load()+b.fallbacks.Load(), 0) })
	return a, b
}

// slow returns a bucket that gains a token in 1,000 seconds, so that the test's own duration does not matter.
func slow(burst int) ratelimit.Bucket {
	return ratelimit.Bucket{Key: rand.Text(), Limit: ratelimit.Limit{PerSecond: 0.001, Burst: burst}}
}

func window(size int) ratelimit.Bucket {
	return ratelimit.Window(rand.Text(), size, 1000*time.Second)
}

var kinds = map[string]func(int) ratelimit.Bucket{"steady": slow, "window": window}

func (r *replica) drain(t *testing.T, buckets ...ratelimit.Bucket) (admitted int64) {
	for admitted < 1000 && r.Take(t.Context(), buckets...).Allowed {
		admitted++
	}
	return admitted
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func expectAbout(t *testing.T, what string, got time.Duration, seconds time.Duration) {
	t.Helper()
	expect(t, what, got.Round(500*time.Second), seconds*time.Second)
}

func TestReplicasShareABucket(t *testing.T) {
	for name, kind := range kinds {
		t.Run(name, func(t *testing.T) {
			a, b := pair(t)
			bucket := kind(100)
			var admitted atomic.Int64
			var group sync.WaitGroup
			for _, r := range []*replica{a, b, a, b, a, b} {
				group.Go(func() { admitted.Add(r.drain(t, bucket)) })
			}
			group.Wait()
			expect(t, "admitted", admitted.Load(), 100)
		})
	}
}

func TestDecisionsDescribeTheSharedBucket(t *testing.T) {
	for name, kind := range kinds {
		t.Run(name, func(t *testing.T) {
			a, b := pair(t)
			bucket := kind(3)
			for i, r := range []*replica{a, b, a} {
				got := r.Take(t.Context(), bucket)
				got.Reset = 0
				expect(t, "decision", got, ratelimit.Decision{Allowed: true, Key: bucket.Key, Limit: 3, Remaining: 2 - i})
			}
			refused := b.Take(t.Context(), bucket)
			expect(t, "allowed", refused.Allowed, false)
			expectAbout(t, "retry after", refused.RetryAfter, 1000)
			expectAbout(t, "reset", refused.Reset, map[string]time.Duration{"steady": 3000, "window": 1000}[name])
		})
	}
}

func TestRefusalAndRefundLeaveNothingSpent(t *testing.T) {
	for name, kind := range kinds {
		t.Run(name, func(t *testing.T) {
			a, b := pair(t)
			bucket, empty := kind(3), slow(1)
			b.drain(t, empty)
			for range 5 {
				expect(t, "allowed", a.Take(t.Context(), bucket, empty).Allowed, false)
			}
			expect(t, "left after refusals", a.drain(t, bucket), 3)
			a.Refund(t.Context(), bucket)
			expect(t, "left after a refund", b.drain(t, bucket), 1)
		})
	}
}

func TestClientPastItsLimitCostsOthersNothing(t *testing.T) {
	a, b := pair(t)
	const burst = 50
	tenant, noisy := slow(burst), slow(1)
	a.drain(t, noisy)
	var flood sync.WaitGroup
	var done atomic.Bool
	for range 8 {
		flood.Go(func() {
			for !done.Load() {
				a.Take(t.Context(), tenant, noisy)
			}
		})
	}
	admitted := b.drain(t, tenant)
	done.Store(true)
	flood.Wait()
	expect(t, "admitted beside the flood", admitted, burst)
}

func TestReplicasShareOneQueue(t *testing.T) {
	a, b := pair(t)
	bucket := slow(1)
	for i, r := range []*replica{a, b, a, b, a} {
		got := r.Reserve(t.Context(), 2500*time.Second, bucket)
		expect(t, "allowed", got.Allowed, i < 3)
		expectAbout(t, "wait", got.RetryAfter, time.Duration(min(i, 3))*1000)
	}
}

func TestWindowOpensAgainAfterItsLength(t *testing.T) {
	a, b := pair(t)
	const length = 200 * time.Millisecond
	bucket, start := ratelimit.Window(rand.Text(), 1, length), time.Now()
	a.Take(t.Context(), bucket)
	testserver.Await(t, "the window to open", func() error {
		if !b.Take(t.Context(), bucket).Allowed {
			return errors.New("refused")
		}
		return nil
	})
	expect(t, "stayed shut for its length", time.Since(start) >= length-time.Millisecond, true)
}

func TestRaisedRateAppliesAtOnce(t *testing.T) {
	a, _ := pair(t)
	bucket := slow(5)
	a.drain(t, bucket)
	bucket.Limit.PerSecond = 100
	expect(t, "allowed", a.Take(t.Context(), bucket).Allowed, true)
}

func TestCallerThatHangsUpIsNoFailureOfRedis(t *testing.T) {
	a, _ := pair(t)
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	expect(t, "allowed", a.Take(gone, slow(1)).Allowed, true)
}

func TestDeadRedisFallsBackAndReturns(t *testing.T) {
	server := redis.Start(t)
	a, b := newReplica(t, server.URL, testserver.Patience), newReplica(t, server.URL, testserver.Patience)
	brake := window(3)
	a.Take(t.Context(), brake)

	server.Kill()
	expect(t, "admitted locally", a.drain(t, slow(5)), 5)
	expect(t, "fallbacks", a.fallbacks.Load(), 6)
	expect(t, "left of the window", a.drain(t, brake), 2)

	server.Start(t)
	testserver.Await(t, "sharing to resume", func() error {
		if bucket := slow(1); a.Take(t.Context(), bucket).Allowed && b.Take(t.Context(), bucket).Allowed {
			return errors.New("both replicas got the only token")
		}
		return nil
	})
	expect(t, "left of the window in an empty Redis", a.drain(t, brake), 0)
}

func TestFrozenRedisDelaysFewRequests(t *testing.T) {
	server := redis.Start(t)
	r := newReplica(t, server.URL, 50*time.Millisecond)
	server.Freeze(t)
	start := time.Now()
	expect(t, "admitted locally", r.drain(t, slow(200)), 200)
	if tried, most := r.failures.Load(), 1+int64(time.Since(start)/(2*time.Second)); tried < 1 || tried > most {
		t.Errorf("%d requests waited for Redis, want 1 to %d", tried, most)
	}
}

func TestNoLimitNeedsNoRedis(t *testing.T) {
	r := newReplica(t, "redis://"+testserver.FreeAddr(t), 0)
	expect(t, "decision", r.Take(t.Context(), ratelimit.Bucket{Key: "a"}), ratelimit.Decision{Allowed: true})
	expect(t, "fallbacks", r.fallbacks.Load(), 0)
}
