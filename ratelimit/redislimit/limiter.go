// Package redislimit shares the buckets of package ratelimit between replicas, through Redis.
package redislimit

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/go-redis/redis_rate/v10"
	"github.com/redis/go-redis/v9"
	"github.com/sony/gobreaker/v2"

	"github.com/scimgate/scimgate/ratelimit"
)

// restAfterFailure is how long Redis is left alone, before one request tries it again.
const restAfterFailure = 2 * time.Second

// Limiter is a [ratelimit.Limiter] whose buckets are in Redis, and in memory while that is down or slow.
type Limiter struct {
	shared   shared
	local    *ratelimit.Local
	timeout  time.Duration
	breaker  *gobreaker.CircuitBreaker[ratelimit.Decision]
	fellBack func(cause error)
}

// New returns a limiter that connects when it is first used. It calls fellBack for each decision that
// local makes in Redis's place: with the cause if Redis was tried, which is every few seconds, else with nil.
func New(config Config, local *ratelimit.Local, fellBack func(cause error)) (*Limiter, error) {
	options, err := config.options()
	if err != nil {
		return nil, err
	}
	client := redis.NewClient(options)
	return &Limiter{
		shared:   shared{client: client, rates: redis_rate.NewLimiter(client)},
		local:    local,
		timeout:  config.timeout(),
		fellBack: fellBack,
		breaker: gobreaker.NewCircuitBreaker[ratelimit.Decision](gobreaker.Settings{
			Timeout:     restAfterFailure,
			ReadyToTrip: func(gobreaker.Counts) bool { return true },
		}),
	}, nil
}

// Close ends the connections. Later requests are decided locally.
func (l *Limiter) Close() error {
	return l.shared.client.Close()
}

// Take implements [ratelimit.Limiter].
func (l *Limiter) Take(ctx context.Context, buckets ...ratelimit.Bucket) ratelimit.Decision {
	return l.Reserve(ctx, 0, buckets...)
}

// Reserve implements [ratelimit.Limiter]. Windows are kept in memory as well,
// so that a Redis that fails or restarts does not hand this replica a fresh one.
func (l *Limiter) Reserve(ctx context.Context, maxWait time.Duration, buckets ...ratelimit.Bucket) ratelimit.Decision {
	windows, steady := split(buckets)
	own := l.local.Take(ctx, windows...)
	if !own.Allowed || len(windows)+len(steady) == 0 {
		return own
	}
	decision, err := l.ask(ctx, func(ctx context.Context) (ratelimit.Decision, error) {
		return l.shared.reserve(ctx, maxWait, slices.Concat(windows, steady))
	})
	if err != nil {
		if errors.Is(err, gobreaker.ErrOpenState) || errors.Is(err, gobreaker.ErrTooManyRequests) {
			err = nil
		}
		l.fellBack(err)
		decision = l.local.Reserve(ctx, maxWait, steady...)
	}
	if !decision.Allowed {
		l.local.Refund(ctx, windows...)
	}
	return ratelimit.Tightest(decision, own)
}

// Refund implements [ratelimit.Limiter].
func (l *Limiter) Refund(ctx context.Context, buckets ...ratelimit.Bucket) {
	windows, steady := split(buckets)
	if len(windows)+len(steady) == 0 {
		return
	}
	l.local.Refund(ctx, windows...)
	_, err := l.ask(ctx, func(ctx context.Context) (ratelimit.Decision, error) {
		return ratelimit.Decision{}, l.shared.refund(ctx, slices.Concat(windows, steady))
	})
	if err != nil {
		l.local.Refund(ctx, steady...)
	}
}

// ask outlives its caller, so that a client that hangs up does not look like a failure of Redis.
func (l *Limiter) ask(ctx context.Context, call func(context.Context) (ratelimit.Decision, error)) (ratelimit.Decision, error) {
	return l.breaker.Execute(func() (ratelimit.Decision, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), l.timeout)
		defer cancel()
		return call(ctx)
	})
}

// split leaves out the buckets that have no limit.
func split(buckets []ratelimit.Bucket) (windows, steady []ratelimit.Bucket) {
	for _, bucket := range buckets {
		switch {
		case bucket.Limit.Size() == 0:
		case bucket.Window > 0:
			windows = append(windows, bucket)
		default:
			steady = append(steady, bucket)
		}
	}
	return windows, steady
}
