package quota_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scimgate/scimgate/internal/quota"
)

// directory counts at the start of a count that takes a second, as a long search may.
type directory struct {
	entries, counts atomic.Int64
	err             error
}

func (d *directory) count(context.Context) (int, error) {
	d.counts.Add(1)
	entries := d.entries.Load()
	time.Sleep(time.Second)
	return int(entries), d.err
}

func (d *directory) create(ctx context.Context, q *quota.Quota, takes time.Duration, succeeds bool) error {
	done, err := q.Reserve(ctx)
	if err != nil {
		return err
	}
	time.Sleep(takes)
	if succeeds {
		d.entries.Add(1)
	}
	done(succeeds)
	return nil
}

func (d *directory) expect(t *testing.T, entries, counts int64) {
	t.Helper()
	if d.entries.Load() != entries || d.counts.Load() != counts {
		t.Errorf("%d entries after %d counts, want %d after %d", d.entries.Load(), d.counts.Load(), entries, counts)
	}
}

func (d *directory) expectCreate(t *testing.T, q *quota.Quota, want error) {
	t.Helper()
	if err := d.create(t.Context(), q, 0, true); !errors.Is(err, want) {
		t.Errorf("create: got %v, want %v", err, want)
	}
}

func withQuota(t *testing.T, limit int, test func(*testing.T, *directory, *quota.Quota)) {
	synctest.Test(t, func(t *testing.T) {
		d := &directory{}
		test(t, d, quota.New(limit, d.count))
	})
}

func TestParallelCreatesFillTheQuotaExactlyWithOneCount(t *testing.T) {
	withQuota(t, 50, func(t *testing.T, d *directory, q *quota.Quota) {
		d.entries.Store(10)
		var group sync.WaitGroup
		for i := range 200 {
			group.Go(func() { _ = d.create(t.Context(), q, time.Duration(i)*time.Microsecond, i%3 > 0) })
		}
		group.Wait()
		d.expect(t, 50, 1)
	})
}

func TestDeleteMakesRoomWithoutACount(t *testing.T) {
	withQuota(t, 1, func(t *testing.T, d *directory, q *quota.Quota) {
		d.expectCreate(t, q, nil)
		d.expectCreate(t, q, quota.ErrReached)
		d.entries.Add(-1)
		q.Deleting()()
		d.expectCreate(t, q, nil)
		d.expect(t, 1, 1)
	})
}

func TestChangesByOthersAreNoticed(t *testing.T) {
	withQuota(t, 5, func(t *testing.T, d *directory, q *quota.Quota) {
		d.expectCreate(t, q, nil)
		d.entries.Store(5)
		time.Sleep(time.Minute)
		d.expectCreate(t, q, quota.ErrReached)

		d.entries.Store(4)
		d.expectCreate(t, q, quota.ErrReached)
		time.Sleep(5 * time.Second)
		d.expectCreate(t, q, nil)
		d.expect(t, 5, 3)
	})
}

func TestCountDoesNotLoseACreateInFlight(t *testing.T) {
	withQuota(t, 1, func(t *testing.T, d *directory, q *quota.Quota) {
		go func() { _ = d.create(t.Context(), q, 2*time.Minute, true) }()
		time.Sleep(90 * time.Second)
		d.expectCreate(t, q, quota.ErrReached)
		d.expect(t, 1, 2)
	})
}

func TestCountDoesNotLoseADeleteBesideIt(t *testing.T) {
	withQuota(t, 2, func(t *testing.T, d *directory, q *quota.Quota) {
		d.entries.Store(1)
		time.AfterFunc(time.Second/2, func() {
			d.entries.Add(-1)
			q.Deleting()()
		})
		d.expectCreate(t, q, nil)
		d.expectCreate(t, q, nil)
		d.expectCreate(t, q, quota.ErrReached)
		d.expect(t, 2, 2)
	})
}

func TestSlowDeleteAroundACountMakesRoomOnce(t *testing.T) {
	for _, counted := range []int64{0, 1} {
		withQuota(t, 2, func(t *testing.T, d *directory, q *quota.Quota) {
			release := q.Deleting()
			d.entries.Store(counted)
			d.expectCreate(t, q, nil)
			d.entries.Add(-counted)
			release()
			d.expectCreate(t, q, nil)
			d.expectCreate(t, q, quota.ErrReached)
			d.expect(t, 2, 2)
		})
	}
}

func TestFailedCountIsReturnedAndTriedAgain(t *testing.T) {
	withQuota(t, 1, func(t *testing.T, d *directory, q *quota.Quota) {
		d.err = errors.New("down")
		d.expectCreate(t, q, d.err)
		d.err = nil
		d.expectCreate(t, q, nil)
	})
}

func TestWaitingEndsWithTheContext(t *testing.T) {
	withQuota(t, 1, func(t *testing.T, _ *directory, q *quota.Quota) {
		done, _ := q.Reserve(t.Context())
		defer done(true)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := q.Reserve(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	})
}

func TestNoLimitCountsNothing(t *testing.T) {
	withQuota(t, 0, func(t *testing.T, d *directory, q *quota.Quota) {
		d.expectCreate(t, q, nil)
		q.Deleting()()
		d.expect(t, 1, 0)
	})
}
