package guard

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/metrics"
)

const (
	// throttlePause is the pause for a server that asks for one without saying how long.
	throttlePause = 30 * time.Second
	// loginPause is the time from a refused login until the same credentials go to another server.
	loginPause = time.Minute
)

var errPaused = errors.New("the server asked for a pause, which is not over")

// server is one backend with all that is known of its health.
type server struct {
	adapters.Server
	breaker *breaker
	metrics *metrics.Tenant
	log     *slog.Logger

	heardAt        moment
	pausedUntil    moment
	loginRefusedAt moment
	// foundReadOnly counts how often the tenant left the server as read-only since it last took a write.
	foundReadOnly atomic.Int64
}

func newServer(s adapters.Server, opts Options) *server {
	log := opts.Logger.With("server", s.Name)
	return &server{
		Server:  s,
		breaker: newBreaker(opts.BreakerFailures, opts.BreakerOpenFor, log),
		metrics: opts.Metrics,
		log:     log,
	}
}

// try runs op, unless the server is paused or its breaker is open. A patience
// other than 0 ends the attempt once the server has been silent for that long.
func (s *server) try(ctx context.Context, op operation, patience time.Duration) outcome {
	if pause := time.Until(s.pausedUntil.get()); pause > 0 {
		return failed(&adapters.Error{Kind: adapters.Throttled, RetryAfter: pause, Cause: errPaused})
	}
	report, wait := s.breaker.allow()
	if report == nil {
		return failed(&adapters.Error{Kind: adapters.BreakerOpen, RetryAfter: wait})
	}
	// Deferred, since a probe that panics would otherwise hold the half-open breaker for good.
	counted := inconclusive
	defer func() { report(reports[counted]) }()

	ctx, attempt := s.begin(ctx, patience)
	defer attempt.end()
	start := time.Now()
	result := judge(ctx, op, op.run(ctx, attempt))
	s.metrics.BackendRequest(s.Name, string(op.name), result.label, time.Since(start))

	// An adapter refuses some requests, such as a malformed id, without asking the server.
	if result.verdict != healthy || result.err == nil || attempt.answered.Load() {
		counted = result.verdict
	}
	s.learn(result.failure, counted)
	return result
}

// learn notes the failures that call for more than a count.
func (s *server) learn(failure adapters.Error, counted verdict) {
	switch {
	case counted == healthy:
		s.loginRefusedAt.clear()
	case failure.Kind == adapters.LoginRefused && !s.refusedLoginLately():
		s.loginRefusedAt.set(time.Now())
		s.log.Error("the server refuses the gateway's login", "error", &failure)
	case failure.Kind == adapters.Throttled:
		pause := cmp.Or(failure.RetryAfter, throttlePause)
		if until := time.Now().Add(pause); until.After(s.pausedUntil.get()) {
			s.pausedUntil.set(until)
			s.log.Warn("the server asks for a pause", "pause", pause)
		}
	}
}

func (s *server) hasRefusedLogin() bool {
	return !s.loginRefusedAt.get().IsZero()
}

func (s *server) refusedLoginLately() bool {
	return time.Since(s.loginRefusedAt.get()) < loginPause
}
