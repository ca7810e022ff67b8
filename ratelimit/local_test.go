package ratelimit_test

import (
	"context"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scimgate/scimgate/ratelimit"
)

func bucket(key string, perSecond float64, burst int) ratelimit.Bucket {
	return ratelimit.Bucket{Key: key, Limit: ratelimit.Limit{PerSecond: perSecond, Burst: burst}}
}

// drain returns how many requests are admitted before the first refusal.
func drain(t *testing.T, limiter ratelimit.Limiter, buckets ...ratelimit.Bucket) (admitted int) {
	for admitted < 1000 && limiter.Take(t.Context(), buckets...).Allowed {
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

func TestDecisionsDescribeTheBucket(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		local, b := ratelimit.NewLocal(), bucket("a", 0.5, 2)
		for _, want := range []ratelimit.Decision{
			{Allowed: true, Key: "a", Limit: 2, Remaining: 1, Reset: 2 * time.Second},
			{Allowed: true, Key: "a", Limit: 2, Reset: 4 * time.Second},
			{Key: "a", Limit: 2, Reset: 4 * time.Second, RetryAfter: 2 * time.Second},
			{Key: "a", Limit: 2, Reset: 4 * time.Second, RetryAfter: 2 * time.Second},
		} {
			expect(t, "decision", local.Take(t.Context(), b), want)
		}
		time.Sleep(2 * time.Second)
		expect(t, "admitted after Retry-After", drain(t, local, b), 1)
	})
}

func TestBurstDefaultsToOneSecondsWorth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for perSecond, want := range map[float64]int{0.1: 1, 2.5: 3, 100: 100, 0: 1000} {
			expect(t, "admitted", drain(t, ratelimit.NewLocal(), bucket("a", perSecond, 0)), want)
		}
	})
}

func TestRefusedRequestSpendsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		local, tenant, client := ratelimit.NewLocal(), bucket("tenant", 1, 10), bucket("client", 0.25, 2)
		expect(t, "tightest bucket", local.Take(t.Context(), tenant, client, ratelimit.Bucket{Key: "none"}).Key, "client")
		for range 20 {
			local.Take(t.Context(), tenant, client)
		}
		expect(t, "left for the tenant", drain(t, local, tenant), 8)
		expect(t, "wait for both", local.Take(t.Context(), tenant, client).RetryAfter, 4*time.Second)
	})
}

func TestRefundNeverOverfills(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, b := range []ratelimit.Bucket{bucket("a", 1, 3), ratelimit.Window("a", 3, time.Hour)} {
			local := ratelimit.NewLocal()
			local.Refund(t.Context(), b)
			expect(t, "admitted", drain(t, local, b), 3)
			local.Refund(t.Context(), b)
			expect(t, "admitted after a refund", drain(t, local, b), 1)
		}
	})
}

func TestChangedLimitAppliesWithoutRefilling(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		local := ratelimit.NewLocal()
		drain(t, local, bucket("a", 1, 5))
		expect(t, "just after the change", drain(t, local, bucket("a", 50, 50)), 0)
		time.Sleep(time.Second)
		expect(t, "a second later", drain(t, local, bucket("a", 50, 50)), 50)
		time.Sleep(time.Second)
		expect(t, "lowered", drain(t, local, bucket("a", 2, 2)), 2)

		drain(t, local, ratelimit.Window("w", 2, time.Hour))
		expect(t, "raised window", drain(t, local, ratelimit.Window("w", 5, time.Hour)), 3)
	})
}

func TestManyKeysEvictOldBucketsButNoWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		local, old, brake := ratelimit.NewLocal(), bucket("old", 1, 1), ratelimit.Window("brake", 1, time.Hour)
		drain(t, local, old, brake)
		for i := range 50_000 {
			local.Take(t.Context(), bucket(strconv.Itoa(i), 1, 1))
		}
		expect(t, "forgotten bucket", drain(t, local, old), 1)
		expect(t, "window", drain(t, local, brake), 0)
	})
}

func TestParallelTakesAdmitTheBurstExactly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		local := ratelimit.NewLocal()
		var admitted atomic.Int64
		var group sync.WaitGroup
		for range 16 {
			group.Go(func() { admitted.Add(int64(drain(t, local, bucket("a", 1, 500), bucket("b", 1, 300)))) })
		}
		group.Wait()
		expect(t, "admitted", admitted.Load(), 300)
	})
}

func TestWindowAdmitsExactlyWhatFits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for size := 1; size <= 5; size++ {
			local := ratelimit.NewLocal()
			var admitted []time.Time
			for range 1000 {
				time.Sleep(time.Duration(random.IntN(30)) * time.Second)
				var wait time.Duration
				if len(admitted) >= size {
					wait = max(time.Minute-time.Since(admitted[len(admitted)-size]), 0)
				}
				got := local.Take(t.Context(), ratelimit.Window("w", size, time.Minute))
				if got.Allowed != (wait == 0) || got.RetryAfter != wait {
					t.Fatalf("size %d: got %+v, want a wait of %v", size, got, wait)
				}
				if got.Allowed {
					admitted = append(admitted, time.Now())
				}
			}
		}
	})
}

func TestWaitQueuesInOrderAndRefusesTheRestAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		local, start := ratelimit.NewLocal(), time.Now()
		type outcome struct {
			allowed           bool
			after, retryAfter time.Duration
		}
		var group sync.WaitGroup
		for _, want := range []outcome{
			{true, 0, 0}, {true, time.Second, 0}, {true, 2 * time.Second, 0},
			{false, 0, 3 * time.Second}, {false, 0, 3 * time.Second},
		} {
			group.Go(func() {
				got := ratelimit.Wait(t.Context(), local, 2*time.Second, bucket("a", 1, 1))
				expect(t, "outcome", outcome{got.Allowed, time.Since(start), got.RetryAfter}, want)
			})
			synctest.Wait()
		}
		group.Wait()
	})
}

func TestWaitSpendsNothingForACallerThatCannotStay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		local, b := ratelimit.NewLocal(), bucket("a", 1, 1)
		drain(t, local, b)

		hurried, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		expect(t, "admitted past its deadline", ratelimit.Wait(hurried, local, time.Minute, b).Allowed, false)
		expect(t, "waited for the deadline", hurried.Err(), nil)

		leaving, leave := context.WithCancel(t.Context())
		time.AfterFunc(time.Second/2, leave)
		expect(t, "admitted after leaving", ratelimit.Wait(leaving, local, time.Minute, b).Allowed, false)
		expect(t, "next wait", local.Take(t.Context(), b).RetryAfter, time.Second/2)
	})
}

func TestValidateNamesTheKey(t *testing.T) {
	for _, test := range []struct {
		limit ratelimit.Limit
		key   string
	}{
		{ratelimit.Limit{}, ""},
		{ratelimit.Limit{PerSecond: 0.5}, ""},
		{ratelimit.Limit{Burst: 5}, "per_second"},
		{ratelimit.Limit{PerSecond: -1}, "per_second"},
		{ratelimit.Limit{PerSecond: math.NaN()}, "per_second"},
		{ratelimit.Limit{PerSecond: math.Inf(1)}, "per_second"},
		{ratelimit.Limit{PerSecond: 1, Burst: -1}, "burst"},
	} {
		var key string
		if err := test.limit.Validate(); err != nil {
			key, _, _ = strings.Cut(err.Error(), ":")
		}
		expect(t, "key at fault", key, test.key)
	}
}

func BenchmarkLocalTake(b *testing.B) {
	local, tenant, client := ratelimit.NewLocal(), bucket("tenant", 1e6, 1e6), bucket("client", 1e6, 1e6)
	for b.Loop() {
		local.Take(b.Context(), tenant, client)
	}
}
