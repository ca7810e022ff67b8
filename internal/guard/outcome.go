package guard

import (
	"context"
	"errors"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// verdicts says what each kind of failure shows about the server. Other kinds are inconclusive.
var verdicts = map[adapters.Failure]verdict{
	adapters.NotFound:    healthy,
	adapters.Duplicate:   healthy,
	adapters.Conflict:    healthy,
	adapters.Invalid:     healthy,
	adapters.Immutable:   healthy,
	adapters.Denied:      healthy,
	adapters.Stale:       healthy,
	adapters.TooMany:     healthy,
	adapters.Unsupported: healthy,

	adapters.Timeout:      failing,
	adapters.Unreachable:  failing,
	adapters.LoginRefused: failing,
	adapters.Busy:         failing,
	adapters.ReadOnly:     failing,
	adapters.Unexpected:   failing,
}

// outcome is how an attempt on one server ended.
type outcome struct {
	// err is what the caller gets if no other server is tried.
	err error
	// failure is err if that is a failure of the backend, and otherwise zero.
	failure adapters.Error
	verdict verdict
	// label names the outcome in metrics.
	label string
}

func failed(failure *adapters.Error) outcome {
	return outcome{err: failure, failure: *failure, verdict: verdicts[failure.Kind], label: string(failure.Kind)}
}

// refusal carries an error that the gateway itself raised during an attempt.
// Whatever its kind, it says nothing against the server.
type refusal struct {
	error
}

// judge classifies what an attempt with the context ctx returned.
func judge(ctx context.Context, op operation, err error) outcome {
	if err == nil {
		return outcome{verdict: healthy, label: "ok"}
	}
	if refused, ok := errors.AsType[refusal](err); ok {
		return outcome{err: refused.error, verdict: healthy, label: "refused"}
	}
	failure, classified := errors.AsType[*adapters.Error](err)
	if _, ok := errors.AsType[*scim.Error](err); ok && !classified {
		return outcome{err: err, verdict: healthy, label: "refused"}
	}
	if !classified {
		// Nobody knows how far such a write got.
		failure = &adapters.Error{Kind: adapters.Unexpected, MaybeApplied: op.writes(), Cause: err}
		if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) {
			failure.Kind = adapters.Timeout
		}
	}
	if ctx.Err() == nil || verdicts[failure.Kind] == healthy {
		return failed(failure)
	}
	return judgeInterrupted(ctx, failure)
}

// judgeInterrupted classifies a failure by why ctx ended, which the adapter cannot know.
func judgeInterrupted(ctx context.Context, failure *adapters.Error) outcome {
	cause := context.Cause(ctx)
	switch {
	case !errors.Is(cause, errDeadline) && !errors.Is(cause, errSilent):
		return outcome{err: callerGone(ctx), label: "canceled"}
	case errors.Is(cause, errSilent):
		return failed(&adapters.Error{Kind: adapters.Timeout, MaybeApplied: failure.MaybeApplied, Cause: cause})
	default:
		return failed(failure)
	}
}

// callerGone is the error for a caller whose own context has ended.
func callerGone(ctx context.Context) error {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return &adapters.Error{Kind: adapters.Timeout, Cause: ctx.Err()}
	}
	return ctx.Err()
}
