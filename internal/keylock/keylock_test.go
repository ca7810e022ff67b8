package keylock_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scimgate/scimgate/internal/keylock"
)

func TestOnlyTheSameKeyWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var locks keylock.Locks
		try := func(key string) (func(), error) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			return locks.Lock(ctx, key)
		}
		unlock, err := try("a")
		if _, otherErr := try("b"); err != nil || otherErr != nil {
			t.Fatalf("free keys: %v, %v", err, otherErr)
		}
		if _, err := try("a"); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("a held key: %v", err)
		}
		time.AfterFunc(time.Millisecond, unlock)
		if _, err := try("a"); err != nil {
			t.Fatalf("a key that is released meanwhile: %v", err)
		}
	})
}
