// Package ratelimit admits requests by token buckets, kept in memory or shared
// between replicas through Redis.
package ratelimit

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/scimgate/scimgate/internal/setting"
)

// Limit is the size and refill rate of a bucket. The zero Limit admits everything.
type Limit struct {
	PerSecond float64 `toml:"per_second"`
	// Burst is the most that is admitted at once. It defaults to one second's worth.
	Burst int `toml:"burst"`
}

// Within these bounds, the time to fill any bucket fits a [time.Duration].
const (
	minPerSecond = 0.001
	maxPerSecond = 1_000_000
	maxBurst     = 1_000_000
)

// Validate reports every key that is out of range.
func (l Limit) Validate() error {
	var problems setting.Problems
	if inRange := l.PerSecond >= minPerSecond && l.PerSecond <= maxPerSecond; !inRange && l != (Limit{}) {
		problems.Add("per_second", "must be from %v to %d", minPerSecond, maxPerSecond)
	}
	if l.Burst < 0 || l.Burst > maxBurst {
		problems.Add("burst", "must be from 1 to %d", maxBurst)
	}
	return problems.Err()
}

// Size is the number of tokens in a full bucket, or 0 if there is no limit.
func (l Limit) Size() int {
	if l.PerSecond <= 0 {
		return 0
	}
	return cmp.Or(l.Burst, int(math.Ceil(l.PerSecond)))
}

// Bucket is a limit on all who use its key.
type Bucket struct {
	Key   string
	Limit Limit
	// Window, unless 0, replaces the steady refill: each token returns this long after it was spent.
	Window time.Duration
}

// Window returns a bucket that admits at most n in any span of length per, where
// one that refills steadily would admit nearly twice that. If n or per is 0, it admits everything.
func Window(key string, n int, per time.Duration) Bucket {
	if n <= 0 || per <= 0 {
		return Bucket{Key: key}
	}
	return Bucket{Key: key, Limit: Limit{PerSecond: float64(n) / per.Seconds(), Burst: n}, Window: per}
}

// Decision is a limiter's answer, with the state of the tightest bucket.
type Decision struct {
	Allowed bool
	// Key names the bucket.
	Key string
	// Limit is the size of the bucket, or 0 if no bucket limits the request.
	Limit     int
	Remaining int
	// Reset is the time until the bucket is full again.
	Reset time.Duration
	// RetryAfter is the time until the tokens are there: when a refused request
	// would be admitted, or when one that reserved them may go ahead.
	RetryAfter time.Duration
}

// Tightest turns the decisions of single buckets into the decision for all of them.
func Tightest(decisions ...Decision) Decision {
	tightest := Decision{Allowed: true}
	for _, d := range decisions {
		if tightest.Limit == 0 || d.Limit > 0 && cmp.Or(
			cmp.Compare(tightest.RetryAfter, d.RetryAfter),
			cmp.Compare(d.Remaining, tightest.Remaining),
		) < 0 {
			tightest = d
		}
	}
	tightest.Allowed = !slices.ContainsFunc(decisions, func(d Decision) bool { return !d.Allowed })
	return tightest
}

// Limiter keeps buckets.
type Limiter interface {
	// Take spends one token of each bucket, or none if any of them is empty.
	Take(ctx context.Context, buckets ...Bucket) Decision
	// Reserve is Take, but also spends tokens that arrive within maxWait.
	// Those of a [Window] cannot be spent ahead.
	Reserve(ctx context.Context, maxWait time.Duration, buckets ...Bucket) Decision
	// Refund gives back what Take or Reserve spent.
	Refund(ctx context.Context, buckets ...Bucket)
}

// Wait admits a request as soon as its tokens are there, in order of arrival. It refuses
// at once if that takes longer than maxWait, and spends nothing if ctx ends first.
func Wait(ctx context.Context, limiter Limiter, maxWait time.Duration, buckets ...Bucket) Decision {
	if deadline, ok := ctx.Deadline(); ok {
		maxWait = min(maxWait, time.Until(deadline))
	}
	decision := limiter.Reserve(ctx, max(maxWait, 0), buckets...)
	if !decision.Allowed || decision.RetryAfter == 0 {
		return decision
	}
	select {
	case <-time.After(decision.RetryAfter):
		decision.Reset -= decision.RetryAfter
		decision.RetryAfter = 0
	case <-ctx.Done():
		limiter.Refund(context.WithoutCancel(ctx), buckets...)
		decision.Allowed = false
	}
	return decision
}
