// Package store keeps a tenant's users and groups in one LDAP server.
//
// LDAP has no transactions across entries. So a write validates first, orders its
// steps so that a crash leaves the safe state and a retry completes it, and
// records how to take each step back.
package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/translate"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/internal/keylock"
	"github.com/scimgate/scimgate/scim"
)

const (
	// undoTime is the fresh deadline for taking back a write that failed half way.
	undoTime = 5 * time.Second
	// batchSize bounds the values in one search filter.
	batchSize = 200
	allLinks  = 1 << 30
)

// Backend is an [adapters.Backend] for one server.
type Backend struct {
	*Layout
	client *directory.Client

	// Turns are taken in this order: resource, names, linking, nesting, numbers.
	turns keylock.Locks
	// linking is shared by those who write links, and held alone by a rename, which rewrites them.
	linking *semaphore.Weighted

	namingContext atomic.Pointer[string]
	schemaRules   atomic.Pointer[map[string]translate.Rule]
	rosters       rosters
}

// New does no I/O.
func New(layout *Layout, client *directory.Client) *Backend {
	return &Backend{Layout: layout, client: client, linking: semaphore.NewWeighted(allLinks)}
}

// Describe implements [adapters.Backend].
func (b *Backend) Describe() adapters.Description {
	var description adapters.Description
	for _, c := range b.collections() {
		description.Collections = append(description.Collections, adapters.Collection{Type: c.Mapping.Type, Dropped: c.Mapping.Dropped})
	}
	return description
}

// Close closes the server's connections.
func (b *Backend) Close() error {
	return b.client.Close()
}

// PoolUse implements [adapters.Pooled].
func (b *Backend) PoolUse() adapters.PoolUse {
	return b.client.PoolUse()
}

// work is one request.
type work struct {
	*Backend
	session *directory.Session
	unlocks []func()
	undos   []undo
	// isCommitted says that a step was taken that cannot be taken back.
	isCommitted bool
}

type undo struct {
	run func(context.Context) error
	// isAlwaysSafe lets it run even if the outcome of a later step is unknown.
	isAlwaysSafe bool
}

// run does a request, and takes back its writes if it fails.
func (b *Backend) run(ctx context.Context, kind scim.Kind, request func(*work, *Collection) error) error {
	c := b.Users
	if kind == scim.Group {
		c = b.Groups
	}
	if c == nil {
		return &adapters.Error{Kind: adapters.Unsupported, Detail: "This tenant has no groups."}
	}
	w := &work{Backend: b, session: b.client.Session()}
	defer w.finish()
	err := request(w, c)
	if err == nil || len(w.undos) == 0 && !w.isCommitted && !w.session.IsUnsure() {
		return err
	}
	failure := directory.Classified(err)
	failure.MaybeApplied = w.isCommitted || w.session.IsUnsure()
	if err := w.takeBack(ctx); err != nil {
		failure.MaybeApplied = true
		failure.Cause = errors.Join(failure.Cause, fmt.Errorf("undoing earlier steps: %w", err))
	}
	return failure
}

func (w *work) finish() {
	w.session.Release()
	for _, unlock := range slices.Backward(w.unlocks) {
		unlock()
	}
}

// onFailure records how to take back the step that has just been taken.
func (w *work) onFailure(run func(context.Context) error) {
	w.undos = append(w.undos, undo{run: run})
}

// repairing begins writes that stay, whatever becomes of the request.
func (w *work) repairing() (end func()) {
	undos := w.undos
	return func() { w.undos = undos }
}

func (w *work) commit() {
	w.undos, w.isCommitted = nil, true
}

// takeBack stops at the first step that it cannot take back, which leaves what a crash there would.
func (w *work) takeBack(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), undoTime)
	defer cancel()
	isUnsure := w.session.IsUnsure()
	for _, step := range slices.Backward(w.undos) {
		if isUnsure && !step.isAlwaysSafe {
			return nil
		}
		if err := step.run(ctx); err != nil {
			return err
		}
	}
	return nil
}

// takeTurn holds the keys until the request ends. It gives up the connection
// first, as whoever has the turn may need one to finish.
func (w *work) takeTurn(ctx context.Context, keys ...string) error {
	for _, key := range slices.Compact(slices.Sorted(slices.Values(keys))) {
		w.session.Release()
		unlock, err := w.turns.Lock(ctx, key)
		if err != nil {
			return noTurn(err)
		}
		w.unlocks = append(w.unlocks, unlock)
	}
	return nil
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
		if err := w.linking.Acquire(ctx, weight); err != nil {
			return noTurn(err)
		}
	}
	w.unlocks = append(w.unlocks, func() { w.linking.Release(weight) })
	return nil
}

func noTurn(err error) error {
	return &adapters.Error{Kind: adapters.Overloaded, Cause: fmt.Errorf("waiting for other writes to the same entries: %w", err)}
}

// isReal is false in a rehearsal, where reading does not show what was written.
func isReal(ctx context.Context) bool {
	return !calls.IsRehearsal(ctx)
}
