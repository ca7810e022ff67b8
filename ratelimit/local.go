package ratelimit

import (
	"context"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// maxKeys bounds the memory of a [Local], to some 15 MB.
const maxKeys = 50_000

// Local is a [Limiter] for one process. Past 50,000 keys it forgets the bucket
// that was unused for longest, so keys that strangers choose need a Local of their own.
type Local struct {
	mu sync.Mutex
	// Windows are kept apart: they are few and rarely used, so they would be forgotten first.
	steady, windows *simplelru.LRU[string, store]
}

// store holds the tokens of one bucket.
type store interface {
	// update brings the store to the present, and to the bucket's present limit.
	update(now time.Time, bucket Bucket)
	// consider says what spending a token would lead to.
	consider(now time.Time, maxWait time.Duration) Decision
	spend(now time.Time)
	refund(now time.Time)
}

type keyedStore struct {
	store
	key string
}

// NewLocal returns a limiter whose buckets are all full.
func NewLocal() *Local {
	// NewLRU fails only for a size below 1.
	steady, _ := simplelru.NewLRU[string, store](maxKeys, nil)
	windows, _ := simplelru.NewLRU[string, store](maxKeys, nil)
	return &Local{steady: steady, windows: windows}
}

// Take implements [Limiter].
func (l *Local) Take(ctx context.Context, buckets ...Bucket) Decision {
	return l.Reserve(ctx, 0, buckets...)
}

// Reserve implements [Limiter].
func (l *Local) Reserve(_ context.Context, maxWait time.Duration, buckets ...Bucket) Decision {
	decision := Decision{Allowed: true}
	l.with(buckets, func(now time.Time, stores []keyedStore) {
		for _, s := range stores {
			one := s.consider(now, maxWait)
			one.Key = s.key
			decision = Tightest(decision, one)
		}
		if decision.Allowed {
			for _, s := range stores {
				s.spend(now)
			}
		}
	})
	return decision
}

// Refund implements [Limiter].
func (l *Local) Refund(_ context.Context, buckets ...Bucket) {
	l.with(buckets, func(now time.Time, stores []keyedStore) {
		for _, s := range stores {
			s.refund(now)
		}
	})
}

// with calls use, under the lock, with the stores of those buckets that have a limit.
func (l *Local) with(buckets []Bucket, use func(now time.Time, stores []keyedStore)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	var stores []keyedStore
	for _, bucket := range buckets {
		if bucket.Limit.Size() > 0 {
			s := l.storeOf(bucket)
			s.update(now, bucket)
			stores = append(stores, keyedStore{s, bucket.Key})
		}
	}
	use(now, stores)
}

func (l *Local) storeOf(bucket Bucket) store {
	stores, create := l.steady, newSteady
	if bucket.Window > 0 {
		stores, create = l.windows, newWindow
	}
	s, ok := stores.Get(bucket.Key)
	if !ok {
		s = create(bucket)
		stores.Add(bucket.Key, s)
	}
	return s
}
