// Package testserver runs throw-away real servers on loopback for tests and benchmarks.
// Each kind of server has a subpackage; this one holds what they share.
//
// A server lives as long as the TB it was started with: a test, a call of Run or,
// through Shared, the process. It never outlives the process.
package testserver

import (
	"errors"
	"fmt"
	"slices"
	"sync"
)

// TB is the part of testing.TB that servers need. Run supplies one outside tests.
type TB interface {
	Helper()
	Fatalf(format string, args ...any)
	Cleanup(func())
}

// Run calls f as if it were a test: it stops the servers that f started and returns what f gave to Fatalf.
func Run(f func(TB)) error {
	var s scope
	defer s.close()
	return s.run(f)
}

// Shared returns a function that calls start the first time it is needed and gives every caller
// the same result, or the same failure. It needs no TestMain:
//
//	var stock = testserver.Shared(func(t testserver.TB) *slapd.Server { return slapd.Start(t, slapd.Options{}) })
func Shared[T any](start func(TB) T) func(TB) T {
	once := sync.OnceValues(func() (value T, err error) {
		err = wholeProcess.run(func(t TB) { value = start(t) })
		return value, err
	})
	return func(t TB) T {
		t.Helper()
		value, err := once()
		Must(t, err, "start the shared server")
		return value
	}
}

// Must fails t if err is not nil, saying what was being done.
func Must(t TB, err error, doing string) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", doing, err)
	}
}

// scope is a TB that belongs to no test.
type scope struct {
	mu       sync.Mutex
	cleanups []func()
}

// wholeProcess is never closed. It is a global so that the collector leaves its sockets and pipes open.
var wholeProcess scope

type fatal string

func (*scope) Helper() {}

func (*scope) Fatalf(format string, args ...any) { panic(fatal(fmt.Sprintf(format, args...))) }

func (s *scope) Cleanup(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cleanups = append(s.cleanups, f)
}

func (s *scope) run(f func(TB)) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case fatal:
			err = errors.New(string(cause))
		default:
			panic(cause)
		}
	}()
	f(s)
	return nil
}

func (s *scope) close() {
	for _, cleanup := range slices.Backward(s.cleanups) {
		cleanup()
	}
}
