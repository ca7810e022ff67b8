// Package quota caps the number of resources in a directory, without counting them for each create.
package quota

import (
	"context"
	"errors"
	"math"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

// ErrReached means that there is no room for another resource.
var ErrReached = errors.New("the quota is reached")

// Others write to the directory too, so a count is believed only for a while.
const (
	trustToAdmit  = time.Minute
	trustToRefuse = 5 * time.Second
)

const allCreates = math.MaxInt32

// Quota hands out room for resources of one type. A nil Quota has no bound.
type Quota struct {
	limit int
	count func(context.Context) (int, error)

	// turn lets one Reserve decide at a time, so that parallel ones share a count.
	turn *semaphore.Weighted
	// creates has one unit held by each create in flight. A count holds them all:
	// it could not tell whether it had seen such a create.
	creates *semaphore.Weighted

	mu        sync.Mutex
	used      int // with the creates in flight
	countedAt time.Time
	// counts and releases only grow, and show whether a count and a delete overlapped.
	counts, releases int
	// overcounted says that a delete ran beside the last count, which may have missed it.
	overcounted bool
}

// New returns a quota of limit resources, or nil if limit is 0. Nothing is counted until the first Reserve.
func New(limit int, count func(context.Context) (int, error)) *Quota {
	if limit <= 0 {
		return nil
	}
	return &Quota{
		limit:   limit,
		count:   count,
		turn:    semaphore.NewWeighted(1),
		creates: semaphore.NewWeighted(allCreates),
	}
}

// Reserve makes room for one create, or fails with [ErrReached] or the error of the count.
// The caller must call done once, with true also if the outcome of the create is unknown,
// and before it reserves again.
func (q *Quota) Reserve(ctx context.Context) (done func(created bool), err error) {
	if q == nil {
		return func(bool) {}, nil
	}
	if err := q.turn.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer q.turn.Release(1)

	if q.take(false) {
		return q.finish, nil
	}
	if err := q.settle(ctx); err != nil {
		return nil, err
	}
	if q.take(true) {
		return q.finish, nil
	}
	return nil, ErrReached
}

// Deleting is called before a delete is sent. If that succeeds, release gives back its room.
func (q *Quota) Deleting() (release func()) {
	if q == nil {
		return func() {}
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	counts := q.counts
	return func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.releases++
		if q.counts == counts {
			q.used = max(q.used-1, 0)
		} else {
			// The count may have left the resource out already, so its room must not be given twice.
			q.overcounted = true
		}
	}
}

func (q *Quota) take(settled bool) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	trusted := settled || time.Since(q.countedAt) < trustToAdmit
	if !trusted || q.used >= q.limit || !q.creates.TryAcquire(1) {
		return false
	}
	q.used++
	return true
}

func (q *Quota) finish(created bool) {
	if !created {
		q.mu.Lock()
		q.used = max(q.used-1, 0)
		q.mu.Unlock()
	}
	q.creates.Release(1)
}

// settle waits for the creates in flight, which may fail and leave room, and counts if that is due.
func (q *Quota) settle(ctx context.Context) error {
	if err := q.creates.Acquire(ctx, allCreates); err != nil {
		return err
	}
	defer q.creates.Release(allCreates)

	due, releases := q.countIsDue()
	if !due {
		return nil
	}
	used, err := q.count(ctx)
	if err != nil {
		return err
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.counts++
	q.used, q.countedAt, q.overcounted = used, time.Now(), q.releases != releases
	return nil
}

func (q *Quota) countIsDue() (due bool, releases int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	age := time.Since(q.countedAt)
	if q.used < q.limit {
		return age >= trustToAdmit, q.releases
	}
	return age >= trustToRefuse || q.overcounted, q.releases
}
