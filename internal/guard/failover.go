package guard

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/scimgate/scimgate/adapters"
)

var errDeadline = errors.New("the tenant's timeout has passed")

// operation is a piece of work that any of the servers can do.
type operation struct {
	name adapters.Operation
	run  func(ctx context.Context, on *attempt) error
}

func (op operation) writes() bool {
	return op.name == adapters.OpCreate || op.name == adapters.OpUpdate || op.name == adapters.OpDelete
}

// do runs op in its turn and within the deadline.
func (g *Guard) do(ctx context.Context, op operation) error {
	deadline := time.Now().Add(g.opts.Timeout)
	if err := g.queue.enter(ctx); err != nil {
		return err
	}
	defer g.queue.leave()
	if op.writes() {
		if g.writing.Acquire(ctx, 1) != nil {
			return callerGone(ctx)
		}
		defer g.writing.Release(1)
		// A write of several steps must finish or undo them, even if the caller hangs up.
		ctx = context.WithoutCancel(ctx)
	}
	ctx, cancel := context.WithDeadlineCause(ctx, deadline, errDeadline)
	defer cancel()
	for {
		// An attempt that met lag has written nothing, so it is safe to repeat.
		if err := g.failOver(ctx, op, deadline); !g.disprove(ctx, err, deadline) {
			return err
		}
	}
}

// failOver tries op on one server after another, until one answers or it is not safe to go on.
func (g *Guard) failOver(ctx context.Context, op operation, deadline time.Time) error {
	start := g.active.Load()
	route := g.route(start)
	var setback outcome
	for i, s := range route {
		result := s.try(ctx, op, patience(deadline, route[i+1:]))
		switch {
		case result.verdict == healthy:
			if s != start {
				g.move(start, s, setback)
			}
			return result.err
		case result.failure.Kind == adapters.BreakerOpen:
			setback = moreTelling(setback, result)
		case result.verdict == failing && result.mayMove() && ctx.Err() == nil:
			setback = result
		default:
			return result.err
		}
	}
	return setback.err
}

// mayMove reports whether an operation that failed in this way may go to another server.
func (o outcome) mayMove() bool {
	return !o.failure.MaybeApplied && o.failure.Kind != adapters.LoginRefused
}

// moreTelling prefers a real failure to an open breaker, and of two breakers the one that probes first.
func moreTelling(earlier, open outcome) outcome {
	if earlier.err == nil || earlier.failure.Kind == adapters.BreakerOpen && open.failure.RetryAfter < earlier.failure.RetryAfter {
		return open
	}
	return earlier
}

// patience is how long a server may be silent: half of the time that is left,
// or 0, which is all of it, if none of the others could take over.
// The deadline is the tenant's: a caller in a hurry must not make a server look frozen.
func patience(deadline time.Time, others []*server) time.Duration {
	if !slices.ContainsFunc(others, func(s *server) bool { return !s.breaker.isOpen() }) {
		return 0
	}
	return time.Until(deadline) / 2
}

// route lists the servers to try: the active one, then the others in their order.
//
// Wrong credentials would be refused everywhere and lock the account. So a route
// ends at a server that refused the login lately. After the pause that server goes
// last, which gives one more server a chance.
func (g *Guard) route(active *server) []*server {
	if len(g.servers) == 1 {
		return g.servers
	}
	route := append(make([]*server, 0, len(g.servers)), active)
	for _, s := range g.servers {
		if s != active {
			route = append(route, s)
		}
	}
	slices.SortStableFunc(route, func(a, b *server) int { return a.pastRefusal().Compare(b.pastRefusal()) })
	if i := slices.IndexFunc(route, (*server).refusedLoginLately); i >= 0 {
		return route[:i+1]
	}
	return route
}

// pastRefusal is the time of a refused login whose pause is over, or else the zero time.
func (s *server) pastRefusal() time.Time {
	if s.refusedLoginLately() {
		return time.Time{}
	}
	return s.loginRefusedAt.get()
}

// move makes another server the active one, unless some other operation was quicker.
func (g *Guard) move(from, to *server, why outcome) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.active.CompareAndSwap(from, to) {
		return
	}
	if why.failure.Kind == adapters.ReadOnly {
		from.foundReadOnly.Add(1)
	}
	g.opts.Metrics.MovedTo(to.Name)
	to.log.Warn("failed over", "from", from.Name, "error", why.err)

	switch first := g.servers[0]; first {
	case from:
		g.startProbing()
	case to:
		g.stopProbing()
	}
}
