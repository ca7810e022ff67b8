package ratelimit

import (
	"time"

	"golang.org/x/time/rate"
)

// steady is a bucket that refills at an even rate. Its tokens go below zero while requests queue.
type steady struct {
	tokens *rate.Limiter
}

func newSteady(bucket Bucket) store {
	return steady{rate.NewLimiter(rate.Limit(bucket.Limit.PerSecond), bucket.Limit.Size())}
}

func (s steady) update(now time.Time, bucket Bucket) {
	s.tokens.SetLimitAt(now, rate.Limit(bucket.Limit.PerSecond))
	s.tokens.SetBurstAt(now, bucket.Limit.Size())
}

func (s steady) consider(now time.Time, maxWait time.Duration) Decision {
	tokens, size := s.tokens.TokensAt(now), s.tokens.Burst()
	wait := s.timeFor(1 - tokens)
	allowed := wait <= maxWait
	if allowed {
		tokens--
	}
	return Decision{
		Allowed:    allowed,
		Limit:      size,
		Remaining:  max(int(tokens), 0),
		Reset:      s.timeFor(float64(size) - tokens),
		RetryAfter: wait,
	}
}

func (s steady) timeFor(tokens float64) time.Duration {
	return time.Duration(max(tokens, 0) / float64(s.tokens.Limit()) * float64(time.Second))
}

func (s steady) spend(now time.Time) { s.tokens.ReserveN(now, 1) }

// Cancelling a reservation would return only part of a token, or none once its time has come.
func (s steady) refund(now time.Time) { s.tokens.ReserveN(now, -1) }

// window is a bucket that remembers when each token was spent.
type window struct {
	size   int
	length time.Duration
	spent  []time.Time // oldest first
}

func newWindow(Bucket) store { return &window{} }

func (w *window) update(now time.Time, bucket Bucket) {
	w.size, w.length = bucket.Limit.Size(), bucket.Window
	for len(w.spent) > 0 && now.Sub(w.spent[0]) >= w.length {
		w.spent = w.spent[1:]
	}
}

func (w *window) consider(now time.Time, _ time.Duration) Decision {
	used := len(w.spent)
	if used < w.size {
		return Decision{Allowed: true, Limit: w.size, Remaining: w.size - used - 1, Reset: w.length}
	}
	return Decision{
		Limit:      w.size,
		Reset:      w.length - now.Sub(w.spent[used-1]),
		RetryAfter: w.length - now.Sub(w.spent[used-w.size]),
	}
}

func (w *window) spend(now time.Time) { w.spent = append(w.spent, now) }

func (w *window) refund(time.Time) { w.spent = w.spent[:max(len(w.spent)-1, 0)] }
