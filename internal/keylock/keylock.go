// Package keylock makes work on one key take turns, while other keys go ahead.
package keylock

import (
	"context"
	"sync"
)

// Locks is a set of locks by key. It remembers a key only while that is held.
// The zero value is ready to use.
type Locks struct {
	mu    sync.Mutex
	locks map[string]*lock
}

type lock struct {
	held  chan struct{}
	users int
}

// Lock waits for its turn on key, in order of arrival, or fails when ctx ends.
func (l *Locks) Lock(ctx context.Context, key string) (unlock func(), err error) {
	turn := l.join(key)
	select {
	case turn.held <- struct{}{}:
		return func() {
			<-turn.held
			l.leave(key, turn)
		}, nil
	case <-ctx.Done():
		l.leave(key, turn)
		return nil, ctx.Err()
	}
}

func (l *Locks) join(key string) *lock {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.locks == nil {
		l.locks = map[string]*lock{}
	}
	if l.locks[key] == nil {
		l.locks[key] = &lock{held: make(chan struct{}, 1)}
	}
	l.locks[key].users++
	return l.locks[key]
}

func (l *Locks) leave(key string, turn *lock) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if turn.users--; turn.users == 0 {
		delete(l.locks, key)
	}
}
