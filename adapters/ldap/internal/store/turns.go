package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/scimgate/scimgate/adapters"
)

const (
	// allLinks is the whole weight of [Backend.linking].
	allLinks = 1 << 30
	// finishTime is how long another process gets for a write that it has noted in an entry, before that counts as abandoned.
	finishTime = time.Second
)

// takeTurn holds the keys until the request ends.
func (w *work) takeTurn(ctx context.Context, keys ...string) error {
	for _, key := range slices.Compact(slices.Sorted(slices.Values(keys))) {
		unlock, err := w.awaitTurn(ctx, key)
		if err != nil {
			return err
		}
		w.unlocks = append(w.unlocks, unlock)
	}
	return nil
}

// awaitTurn gives up the connection first, as whoever has the turn may need one to finish.
func (w *work) awaitTurn(ctx context.Context, key string) (unlock func(), err error) {
	w.session.Release()
	ctx, cancel := whileWorthWaiting(ctx)
	defer cancel()
	if unlock, err = w.turns.Lock(ctx, key); err != nil {
		return nil, noTurn(err)
	}
	return unlock, nil
}

// holdLinks keeps renames in this process from running beside anything else that writes links.
func (w *work) holdLinks(ctx context.Context, isRename bool) error {
	if w.KeepsLinks {
		return nil
	}
	weight := int64(1)
	if isRename {
		weight = allLinks
	}
	if !w.linking.TryAcquire(weight) {
		w.session.Release()
		ctx, cancel := whileWorthWaiting(ctx)
		defer cancel()
		if err := w.linking.Acquire(ctx, weight); err != nil {
			return noTurn(err)
		}
	}
	w.unlocks = append(w.unlocks, func() { w.linking.Release(weight) })
	return nil
}

// whileWorthWaiting ends before the request does. A turn at the last moment
// would leave a write in doubt, and count as a timeout against a healthy server.
func whileWorthWaiting(ctx context.Context) (context.Context, context.CancelFunc) {
	if deadline, ok := ctx.Deadline(); ok {
		return context.WithTimeout(ctx, time.Until(deadline)*2/3)
	}
	return ctx, func() {}
}

func noTurn(err error) error {
	return &adapters.Error{Kind: adapters.Overloaded, Cause: fmt.Errorf("waiting for other writes to the same entries: %w", err)}
}

// letOthersFinish waits for another process, which takes no turns. It leaves most of the request's time.
func letOthersFinish(ctx context.Context) error {
	patience := finishTime
	if deadline, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(deadline)/3)
	}
	select {
	case <-time.After(patience):
		return nil
	case <-ctx.Done():
		return noTurn(ctx.Err())
	}
}
