package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scimgate/scimgate/adapters"
)

// undoPatience bounds each step of an undo, which goes on after the caller has gone.
const undoPatience = 3 * time.Second

// journal remembers how to take back the writes of one operation.
type journal struct {
	undos []func(context.Context) error
	// isFinal says that one of the writes cannot be taken back.
	isFinal bool
}

func (j *journal) note(undo func(context.Context) error) {
	j.undos = append(j.undos, undo)
}

// fail takes back the writes, last first, and returns the operation's failure.
func (j *journal) fail(ctx context.Context, err error) error {
	for _, undo := range slices.Backward(j.undos) {
		undoCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), undoPatience)
		undoErr := undo(undoCtx)
		cancel()
		if undoErr != nil {
			return amend(err, func(e *adapters.Error) {
				e.MaybeApplied = true
				// Only as text, so that nobody takes it for the operation's own failure.
				e.Cause = errors.Join(e.Cause, fmt.Errorf("earlier writes could not be undone: %s", undoErr.Error()))
			})
		}
	}
	if j.isFinal {
		return afterWrite(err)
	}
	return err
}
