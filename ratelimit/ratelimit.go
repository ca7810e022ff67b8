// Package ratelimit admits requests by token buckets, kept in memory or shared
// between replicas through Redis.
package ratelimit

import (
	"context"
	"time"
)

// Limit is the size and refill rate of a bucket. The zero Limit admits everything.
type Limit struct {
	PerSecond float64 `toml:"per_second"`
	// Burst is the most that is admitted at once. It defaults to one second's worth.
	Burst int `toml:"burst"`
}

// Bucket is a limit on all who use its key.
type Bucket struct {
	Key   string
	Limit Limit
}

// Decision is a limiter's answer, with the state of the tightest bucket.
type Decision struct {
	Allowed bool
	// Limit is the size of the bucket, or 0 if no bucket limits the request.
	Limit     int
	Remaining int
	// Reset is the time until the bucket is full again.
	Reset time.Duration
	// RetryAfter is the time until a refused request would be admitted.
	RetryAfter time.Duration
}

// Limiter keeps buckets.
type Limiter interface {
	// Take spends one token of each bucket, or none if any of them is empty.
	Take(ctx context.Context, buckets ...Bucket) Decision
	// Refund gives back what Take spent.
	Refund(ctx context.Context, buckets ...Bucket)
}
