package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/scim"
)

// undoTime is the fresh deadline for taking back a write that failed half way.
const undoTime = 5 * time.Second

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
	// deletesNewEntry marks the one undo that is right whatever came after it, even a step of unknown outcome.
	deletesNewEntry bool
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

// commit follows a step that cannot be taken back, so those before it stay too. But a new entry can still be deleted.
func (w *work) commit() {
	w.undos = slices.DeleteFunc(w.undos, func(step undo) bool { return !step.deletesNewEntry })
	w.isCommitted = len(w.undos) == 0
}

// takeBack stops at the first step that it cannot take back, which leaves what a crash there would.
func (w *work) takeBack(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), undoTime)
	defer cancel()
	isUnsure := w.session.IsUnsure()
	for _, step := range slices.Backward(w.undos) {
		if isUnsure && !step.deletesNewEntry {
			return nil
		}
		if err := step.run(ctx); err != nil {
			return err
		}
	}
	return nil
}

// inOrder takes steps until one fails.
func inOrder(ctx context.Context, steps ...func(context.Context) error) error {
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

// isReal is false in a rehearsal, where reading does not show what was written.
func isReal(ctx context.Context) bool {
	return !calls.IsRehearsal(ctx)
}
