package guard

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/sony/gobreaker/v2"
)

// verdict is what an attempt showed about the health of a server.
type verdict int

const (
	inconclusive verdict = iota
	healthy
	failing
)

// reports words each verdict as the error that gobreaker wants.
var reports = [...]error{
	inconclusive: errors.New("inconclusive"),
	healthy:      nil,
	failing:      errors.New("failing"),
}

// probeWait is the delay for those who find the one probe of a half-open breaker under way.
const probeWait = time.Second

// breaker is a circuit breaker that knows when its next probe is due.
type breaker struct {
	circuit   *gobreaker.TwoStepCircuitBreaker[struct{}]
	openUntil moment
}

func newBreaker(failures int, openFor time.Duration, log *slog.Logger) *breaker {
	b := &breaker{}
	// Interval stays 0: with one, failures that are slower than it are never counted.
	b.circuit = gobreaker.NewTwoStepCircuitBreaker[struct{}](gobreaker.Settings{
		MaxRequests: 1,
		Timeout:     openFor,
		ReadyToTrip: func(counts gobreaker.Counts) bool {
			return int64(counts.ConsecutiveFailures) >= int64(failures)
		},
		IsExcluded: func(err error) bool { return errors.Is(err, reports[inconclusive]) },
		OnStateChange: func(_ string, _, state gobreaker.State) {
			level := slog.LevelInfo
			if state == gobreaker.StateOpen {
				b.openUntil.set(time.Now().Add(openFor))
				level = slog.LevelWarn
			}
			log.Log(context.Background(), level, "circuit breaker is "+state.String())
		},
	})
	return b
}

// allow admits an attempt, which must report its verdict, or says how long to wait.
func (b *breaker) allow() (report func(error), wait time.Duration) {
	report, err := b.circuit.Allow()
	if err != nil {
		return nil, max(time.Until(b.openUntil.get()), probeWait)
	}
	return report, 0
}

func (b *breaker) isOpen() bool {
	return b.circuit.State() == gobreaker.StateOpen
}

// state is 0 for closed, 1 for half-open and 2 for open, which is how gobreaker numbers them.
func (b *breaker) state() int {
	return int(b.circuit.State())
}

// moment is a time that goroutines share. It starts as the zero time.
type moment struct {
	at atomic.Pointer[time.Time]
}

func (m *moment) set(at time.Time) {
	m.at.Store(&at)
}

func (m *moment) clear() {
	m.at.Store(nil)
}

func (m *moment) get() time.Time {
	if at := m.at.Load(); at != nil {
		return *at
	}
	return time.Time{}
}
