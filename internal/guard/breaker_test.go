package guard_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/guard"
	"github.com/scimgate/scimgate/scim"
)

var hairTrigger = guard.Options{BreakerFailures: 1}

func TestOnlyFailuresOfTheServerTrip(t *testing.T) {
	for state, kinds := range map[string][]adapters.Failure{
		"open": {adapters.Timeout, adapters.Unreachable, adapters.LoginRefused, adapters.Busy, adapters.ReadOnly, adapters.Unexpected},
		"closed": {
			adapters.NotFound, adapters.Duplicate, adapters.Conflict, adapters.Invalid, adapters.Immutable, adapters.Denied,
			adapters.Stale, adapters.TooMany, adapters.Unsupported, adapters.Misconfigured, adapters.Throttled, adapters.Overloaded,
		},
	} {
		for _, kind := range kinds {
			t.Run(string(kind), func(t *testing.T) {
				simulate(t, 1, hairTrigger, func(r *rig) {
					r.a.set(failing(kind))
					want(r, "RetryAfter", r.fails(r.read(), kind).RetryAfter, 0)
					r.wantBreaker("a", state)
					want(r, "count", r.metric("backend_requests_total", "get", string(kind), "a"), 1)
				})
			})
		}
	}
}

func TestBreakerOpensAndClosesUnaided(t *testing.T) {
	simulate(t, 1, guard.Options{}, func(r *rig) {
		r.a.set(failing(adapters.Unreachable))
		for range 5 {
			r.wantBreaker("a", "closed")
			r.fails(r.read(), adapters.Unreachable)
		}
		pass(12 * time.Second)
		want(r, "RetryAfter", r.fails(r.read(), adapters.BreakerOpen).RetryAfter, 18*time.Second)
		want(r, "calls", r.a.called(), 5)

		pass(19 * time.Second)
		r.wantBreaker("a", "half-open")
		r.fails(r.read(), adapters.Unreachable)
		want(r, "RetryAfter", r.fails(r.read(), adapters.BreakerOpen).RetryAfter, 30*time.Second)

		r.a.set(nil)
		pass(31 * time.Second)
		r.ok(r.read())
		r.wantBreaker("a", "closed")
		r.wantLogged(`level=WARN msg="circuit breaker is open" server=a`, "is half-open", "is closed")
	})
}

func TestAnAnswerEndsARunOfFailures(t *testing.T) {
	simulate(t, 1, guard.Options{BreakerFailures: 2}, func(r *rig) {
		for range 3 {
			r.a.set(failing(adapters.Busy))
			r.fails(r.read(), adapters.Busy)
			r.a.set(nil)
			r.fails(r.get(r.Context(), "id-nobody"), adapters.NotFound)
		}
		r.wantBreaker("a", "closed")
	})
}

func TestSlowFailuresCount(t *testing.T) {
	simulate(t, 1, guard.Options{Timeout: time.Minute}, func(r *rig) {
		r.a.set(frozen)
		start := time.Now()
		for range 5 {
			r.fails(r.read(), adapters.Timeout)
		}
		want(r, "time taken", time.Since(start), 5*time.Minute)
		r.wantBreaker("a", "open")
	})
}

func TestCallersThatHangUpDoNotCount(t *testing.T) {
	simulate(t, 2, hairTrigger, func(r *rig) {
		r.a.set(frozen)
		ctx, hangUp := context.WithCancel(r.Context())
		time.AfterFunc(time.Second, hangUp)
		want(r, "error", r.get(ctx, "id-ann"), context.Canceled)

		ctx, cancel := context.WithTimeout(r.Context(), time.Second)
		defer cancel()
		r.fails(r.get(ctx, "id-ann"), adapters.Timeout)
		r.wantBreaker("a", "closed")
		want(r, "calls to b", r.b.called(), 0)
	})
}

func halfOpen(r *rig) {
	r.a.set(failing(adapters.Unreachable))
	r.fails(r.read(), adapters.Unreachable)
	pass(31 * time.Second)
	r.a.called()
}

func TestHalfOpenLetsOneRequestThrough(t *testing.T) {
	simulate(t, 1, hairTrigger, func(r *rig) {
		halfOpen(r)
		r.a.set(slow(time.Second))
		probe := make(chan error)
		go func() { probe <- r.read() }()
		synctest.Wait()
		want(r, "RetryAfter", r.fails(r.read(), adapters.BreakerOpen).RetryAfter, time.Second)
		r.ok(<-probe)
		want(r, "calls", r.a.called(), 1)
		r.wantBreaker("a", "closed")
	})
}

func TestRefusalWithoutACallProvesNothing(t *testing.T) {
	simulate(t, 1, hairTrigger, func(r *rig) {
		halfOpen(r)
		r.a.set(failing(adapters.NotFound))
		r.fails(r.read(), adapters.NotFound)
		r.wantBreaker("a", "half-open")
	})
}

func TestPanicHoldsNeitherProbeNorTurn(t *testing.T) {
	simulate(t, 1, guard.Options{BreakerFailures: 1, MaxConcurrent: 1}, func(r *rig) {
		halfOpen(r)
		r.a.set(func(context.Context, bool) error { panic("bug") })
		func() {
			defer func() { want[any](r, "panic", recover(), "bug") }()
			r.ok(r.read())
		}()
		r.a.set(nil)
		r.ok(r.read())
	})
}

func TestErrorsOfAnEditPassUnchanged(t *testing.T) {
	for _, refusal := range []error{errors.New("plain"), context.DeadlineExceeded, &adapters.Error{Kind: adapters.Unreachable}} {
		simulate(t, 2, hairTrigger, func(r *rig) {
			_, err := r.guard.Update(r.Context(), adapters.Update{
				Target: adapters.Target{Kind: scim.User, ID: "id-ann"},
				Edit:   func(scim.Resource) (adapters.Change, error) { return adapters.Change{}, refusal },
			})
			want(r, "error", err, refusal)
			r.wantBreaker("a", "closed")
			want(r, "calls to b", r.b.called(), 0)
		})
	}
}

func TestUnclassifiedErrors(t *testing.T) {
	simulate(t, 1, guard.Options{BreakerFailures: 4}, func(r *rig) {
		invalid := scim.Errorf(scim.InvalidValue, "too long")
		r.a.set(always(invalid))
		for range 4 {
			want(r, "error", r.write("bob"), invalid)
		}
		for err, kind := range map[error]adapters.Failure{
			errors.New("odd"): adapters.Unexpected,
			fmt.Errorf("dial: %w", context.DeadlineExceeded): adapters.Timeout,
		} {
			r.wantBreaker("a", "closed")
			r.a.set(always(err))
			want(r, "a read may be applied", r.fails(r.read(), kind).MaybeApplied, false)
			want(r, "a write may be applied", r.fails(r.write("bob"), kind).MaybeApplied, true)
		}
		r.wantBreaker("a", "open")
	})
}

func TestThrottledServerIsLeftAlone(t *testing.T) {
	for asked, pause := range map[time.Duration]time.Duration{0: 30 * time.Second, 7 * time.Second: 7 * time.Second} {
		simulate(t, 2, hairTrigger, func(r *rig) {
			r.a.set(always(&adapters.Error{Kind: adapters.Throttled, RetryAfter: asked}))
			want(r, "RetryAfter", r.fails(r.read(), adapters.Throttled).RetryAfter, asked)
			r.a.set(nil)
			pass(pause - 2*time.Second)
			want(r, "RetryAfter", r.fails(r.write("bob"), adapters.Throttled).RetryAfter, 2*time.Second)
			want(r, "calls", r.a.called()+r.b.called(), 1)
			pass(2 * time.Second)
			r.ok(r.read())
			r.wantActive("a")
		})
	}
}
