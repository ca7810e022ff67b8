package guard

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/scimgate/scimgate/adapters"
)

// queue caps a tenant's concurrent work, so that a frozen backend holds a fixed
// number of goroutines and sockets. Turns are given in order of arrival.
type queue struct {
	turns                  *semaphore.Weighted
	maxRunning, maxWaiting int64
	maxWait                time.Duration
	running, waiting       atomic.Int64
	closed                 atomic.Bool
}

func newQueue(maxRunning, maxWaiting int, maxWait time.Duration) *queue {
	return &queue{
		turns:      semaphore.NewWeighted(int64(maxRunning)),
		maxRunning: int64(maxRunning),
		maxWaiting: int64(maxWaiting),
		maxWait:    maxWait,
	}
}

// enter waits for a turn, which the caller ends with leave.
func (q *queue) enter(ctx context.Context) error {
	if ctx.Err() != nil {
		return callerGone(ctx)
	}
	if !q.turns.TryAcquire(1) {
		if err := q.wait(ctx); err != nil {
			return err
		}
	}
	if q.closed.Load() {
		q.turns.Release(1)
		// Whatever replaces this backend is ready by now.
		return &adapters.Error{Kind: adapters.Overloaded, RetryAfter: time.Second, Cause: errors.New("the backend is closed")}
	}
	q.running.Add(1)
	return nil
}

func (q *queue) wait(ctx context.Context) error {
	defer q.waiting.Add(-1)
	if q.waiting.Add(1) > q.maxWaiting {
		return &adapters.Error{Kind: adapters.Overloaded, Cause: fmt.Errorf("%d operations are running and %d queued", q.maxRunning, q.maxWaiting)}
	}
	bounded, cancel := context.WithTimeout(ctx, q.maxWait)
	defer cancel()
	switch {
	case q.turns.Acquire(bounded, 1) == nil:
		return nil
	case ctx.Err() != nil:
		return callerGone(ctx)
	default:
		return &adapters.Error{Kind: adapters.Overloaded, Cause: fmt.Errorf("no turn came within %s", q.maxWait)}
	}
}

func (q *queue) leave() {
	q.running.Add(-1)
	q.turns.Release(1)
}

// close waits for all that came before it, and refuses all that come after.
func (q *queue) close() {
	_ = q.turns.Acquire(context.Background(), q.maxRunning) // fails only with its context
	q.closed.Store(true)
	q.turns.Release(q.maxRunning)
}
