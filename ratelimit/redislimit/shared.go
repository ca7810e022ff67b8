package redislimit

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/go-redis/redis_rate/v10"
	"github.com/redis/go-redis/v9"

	"github.com/scimgate/scimgate/ratelimit"
)

// shared is the buckets in Redis. All times are by Redis's clock, so those of the replicas need not agree.
type shared struct {
	client *redis.Client
	rates  *redis_rate.Limiter
}

// reserve spends one bucket at a time, and others see a token as spent until it is refunded. So it starts
// with the narrowest and stops at a refusal: a client past its own limit never touches its tenant's bucket.
func (s shared) reserve(ctx context.Context, maxWait time.Duration, buckets []ratelimit.Bucket) (ratelimit.Decision, error) {
	decision := ratelimit.Decision{Allowed: true}
	var spent []ratelimit.Bucket
	for _, bucket := range slices.SortedStableFunc(slices.Values(buckets), narrowestFirst) {
		spend := s.spendSteady
		if bucket.Window > 0 {
			spend = s.spendWindow
		}
		one, err := spend(ctx, bucket, maxWait)
		if err != nil {
			return ratelimit.Decision{}, err
		}
		if one.Allowed {
			spent = append(spent, bucket)
		}
		one.Key, one.Allowed = bucket.Key, one.Allowed && one.RetryAfter <= maxWait
		if !one.Allowed {
			return one, s.refund(ctx, spent)
		}
		decision = ratelimit.Tightest(decision, one)
	}
	return decision, nil
}

func narrowestFirst(a, b ratelimit.Bucket) int {
	return cmp.Or(cmp.Compare(a.Limit.PerSecond, b.Limit.PerSecond), cmp.Compare(a.Limit.Size(), b.Limit.Size()))
}

func (s shared) refund(ctx context.Context, buckets []ratelimit.Bucket) error {
	for _, bucket := range buckets {
		refund := s.refundSteady
		if bucket.Window > 0 {
			refund = s.refundWindow
		}
		if err := refund(ctx, bucket); err != nil {
			return err
		}
	}
	return nil
}

// spendSteady asks for a bucket that is larger by the tokens that arrive within maxWait.
// How far the real one is overdrawn is then the time to wait.
func (s shared) spendSteady(ctx context.Context, bucket ratelimit.Bucket, maxWait time.Duration) (ratelimit.Decision, error) {
	size, interval := bucket.Limit.Size(), intervalOf(bucket)
	ahead := int(math.Ceil(float64(maxWait) / float64(interval)))
	result, err := s.rates.Allow(ctx, steadyKey(bucket), redis_rate.Limit{Rate: 1, Period: interval, Burst: size + ahead})
	if err != nil {
		return ratelimit.Decision{}, err
	}
	decision := ratelimit.Decision{Allowed: result.Allowed > 0, Limit: size, Reset: result.ResetAfter}
	overdrawn := result.ResetAfter - time.Duration(size)*interval
	if !decision.Allowed {
		decision.RetryAfter = max(overdrawn+interval, time.Microsecond)
		return decision, nil
	}
	// The script computes in floating point, so a whole token may come back a hair short.
	const slack = time.Microsecond
	if overdrawn > slack && ahead > 0 {
		decision.RetryAfter = overdrawn
	}
	decision.Remaining = min(max(int((slack-overdrawn)/interval), 0), size-1)
	return decision, nil
}

func (s shared) refundSteady(ctx context.Context, bucket ratelimit.Bucket) error {
	unbounded := redis_rate.Limit{Rate: 1, Period: intervalOf(bucket), Burst: math.MaxInt32}
	result, err := s.rates.AllowN(ctx, steadyKey(bucket), unbounded, -1)
	if err != nil || result.ResetAfter > 0 {
		return err
	}
	// The script stores nothing when a bucket comes out full, which would leave the token spent.
	return s.rates.Reset(ctx, steadyKey(bucket))
}

func intervalOf(bucket ratelimit.Bucket) time.Duration {
	return max(time.Duration(float64(time.Second)/bucket.Limit.PerSecond), 1)
}

// steadyKey holds the rate, because a bucket is stored as the time when it will be
// full. After a change from a low rate to a high one, that could be hours away.
func steadyKey(bucket ratelimit.Bucket) string {
	return fmt.Sprintf("scimgate:%s:%g", bucket.Key, bucket.Limit.PerSecond)
}

// windowScript keeps a sorted set of the milliseconds at which tokens were spent. It
// returns whether it spent one, how many remain, and the times to reset and to retry.
var windowScript = redis.NewScript(`
local key, size, length, token = KEYS[1], tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[3]
local clock = redis.call("TIME")
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

redis.call("ZREMRANGEBYSCORE", key, "-inf", now - length)
local used = redis.call("ZCARD", key)
if used < size then
  redis.call("ZADD", key, now, token)
  redis.call("PEXPIRE", key, length)
  return {1, size - used - 1, length, 0}
end

local function returnsIn(rank)
  return redis.call("ZRANGE", key, rank, rank, "WITHSCORES")[2] + length - now
end
return {0, 0, returnsIn(used - 1), returnsIn(used - size)}
`)

func (s shared) spendWindow(ctx context.Context, bucket ratelimit.Bucket, _ time.Duration) (ratelimit.Decision, error) {
	size := bucket.Limit.Size()
	reply, err := windowScript.Run(ctx, s.client, []string{windowKey(bucket)}, size, bucket.Window.Milliseconds(), rand.Text()).Int64Slice()
	if err != nil {
		return ratelimit.Decision{}, err
	}
	return ratelimit.Decision{
		Allowed:    reply[0] == 1,
		Limit:      size,
		Remaining:  int(reply[1]),
		Reset:      time.Duration(reply[2]) * time.Millisecond,
		RetryAfter: time.Duration(reply[3]) * time.Millisecond,
	}, nil
}

func (s shared) refundWindow(ctx context.Context, bucket ratelimit.Bucket) error {
	return s.client.ZPopMax(ctx, windowKey(bucket)).Err()
}

func windowKey(bucket ratelimit.Bucket) string {
	return "window:scimgate:" + bucket.Key
}
