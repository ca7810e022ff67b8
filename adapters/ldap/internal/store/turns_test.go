package store

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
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
