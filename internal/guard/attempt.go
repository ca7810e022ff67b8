package guard

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scimgate/scimgate/internal/calls"
)

var errSilent = errors.New("the server was silent for half of the time that was left")

// attempt follows one operation on one server: it counts the calls, and gives
// up on a silent server while there is time to try another.
type attempt struct {
	*server
	// answered says that the server answered at least one call.
	answered atomic.Bool

	patience time.Duration
	cancel   context.CancelCauseFunc
	mu       sync.Mutex
	silence  *time.Timer // nil once the attempt may take all the time that is left
}

func (s *server) begin(ctx context.Context, patience time.Duration) (context.Context, *attempt) {
	a := &attempt{server: s, patience: patience}
	if patience > 0 {
		a.mu.Lock()
		defer a.mu.Unlock()
		ctx, a.cancel = context.WithCancelCause(ctx)
		a.silence = time.AfterFunc(patience, a.giveUpIfSilent)
	}
	return calls.Observe(ctx, a.observe), a
}

func (a *attempt) observe(ctx context.Context, call calls.Call) (context.Context, func(string)) {
	if call.Writes {
		// From here on it cannot move, so cutting it short would gain nothing.
		a.commit()
	}
	return ctx, func(result string) {
		a.metrics.BackendCall(a.Name, call.Operation, result)
		if result != calls.NoAnswer {
			a.answered.Store(true)
			a.heard()
		}
	}
}

// heard notes a sign of life, where another server could take over.
func (a *attempt) heard() {
	if a.patience > 0 {
		a.heardAt.set(time.Now())
	}
}

// giveUpIfSilent takes an answer to any operation as a sign of life. This one may be
// waiting behind them, for a connection or an entry, and must not move the tenant for that.
func (a *attempt) giveUpIfSilent() {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch silent := time.Since(a.heardAt.get()); {
	case a.silence == nil:
	case silent < a.patience:
		a.silence.Reset(a.patience - silent)
	default:
		a.cancel(errSilent)
	}
}

// commit lets the attempt take all the time that is left.
func (a *attempt) commit() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.silence != nil {
		a.silence.Stop()
		a.silence = nil
	}
}

func (a *attempt) end() {
	if a.cancel != nil {
		a.commit()
		a.cancel(nil)
	}
}
