package store

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
)

func TestWaitForOthersLeavesTimeToWrite(t *testing.T) {
	for timeout, want := range map[time.Duration]time.Duration{10 * time.Second: time.Second, 900 * time.Millisecond: 300 * time.Millisecond} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), timeout)
			defer cancel()
			start := time.Now()
			if err := letOthersFinish(ctx); err != nil || time.Since(start) != want {
				t.Errorf("with a timeout of %s: waited %s (%v), want %s", timeout, time.Since(start), err, want)
			}
		})
	}
}

func TestNoTurnIsTakenAtTheLastMoment(t *testing.T) {
	for name, take := range map[string]func(context.Context, *work) error{
		"key":   func(ctx context.Context, w *work) error { return w.takeTurn(ctx, "key") },
		"links": func(ctx context.Context, w *work) error { return w.holdLinks(ctx, true) },
	} {
		synctest.Test(t, func(t *testing.T) {
			w := &work{Backend: New(&Layout{}, nil), session: &directory.Session{}}
			ctx, cancel := context.WithTimeout(t.Context(), 9*time.Second)
			defer cancel()
			if err := take(ctx, w); err != nil {
				t.Fatal(err)
			}
			start := time.Now()
			if err := take(ctx, w); adapters.FailureOf(err) != adapters.Overloaded || time.Since(start) != 6*time.Second {
				t.Errorf("%s: got %v after %s, want overloaded after 6s", name, err, time.Since(start))
			}
		})
	}
}
