package guard_test

import (
	"context"
	"testing"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/internal/guard"
)

var (
	answerLost = &adapters.Error{Kind: adapters.Unreachable, MaybeApplied: true}
	cutOff     = always(answerLost)
)

func TestStaysOnAHealthyServer(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.ok(r.write("bob"))
		r.fails(r.write("bob"), adapters.Duplicate)
		r.a.set(failing(adapters.Misconfigured))
		r.fails(r.read(), adapters.Misconfigured)
		pass(time.Hour)
		want(r, "calls", [2]int{r.a.called(), r.b.called()}, [2]int{3, 0})
	})
}

func TestMovesAndStays(t *testing.T) {
	for name, fault := range map[string]fault{
		"refused": failing(adapters.Unreachable), "busy": failing(adapters.Busy), "odd": failing(adapters.Unexpected), "frozen": frozen,
	} {
		for kind, operation := range map[string]func(*rig) error{"read": (*rig).read, "write": func(r *rig) error { return r.write("bob") }} {
			t.Run(name+" "+kind, func(t *testing.T) {
				simulate(t, 3, guard.Options{}, func(r *rig) {
					r.a.set(fault)
					r.b.set(fault)
					begun := time.Now()
					r.ok(operation(r))
					want(r, "inside the deadline", time.Since(begun) < 10*time.Second, true)
					r.ok(r.read())
					want(r, "calls", [3]int{r.a.called(), r.b.called(), r.c.called()}, [3]int{1, 1, 2})
					r.wantActive("c")
					want(r, "failovers", r.metric("failovers_total", "c"), 1)
					r.wantLogged(`msg="failed over" server=c from=a`)
				})
			})
		}
	}
}

func TestParallelFailuresMoveOnce(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.a.set(frozen)
		results := r.start(10)
		for range 10 {
			r.ok(<-results)
		}
		want(r, "failovers", r.metric("failovers_total", "b"), 1)
	})
}

func TestWriteThatMayBeAppliedIsNotRepeated(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.a.set(cutOff)
		for range 5 {
			want(r, "MaybeApplied", r.fails(r.promote("id-ann"), adapters.Unreachable).MaybeApplied, true)
		}
		want(r, "calls to b", r.b.called(), 0)
		r.ok(r.promote("id-ann"))
		r.wantActive("b")
	})
}

// paced makes one call after another, each of which takes the given time.
func paced(delays ...time.Duration) fault {
	return func(ctx context.Context, writes bool) error {
		for _, delay := range delays {
			_, end := calls.Begin(ctx, calls.Call{Operation: "call", Writes: writes})
			if err := slow(delay)(ctx, writes); err != nil {
				end(calls.NoAnswer)
				return err
			}
			end("0")
		}
		return nil
	}
}

func TestWhoGetsTheWholeDeadline(t *testing.T) {
	t.Run("a write that was sent", func(t *testing.T) {
		simulate(t, 2, guard.Options{}, func(r *rig) {
			r.a.set(paced(9 * time.Second))
			r.ok(r.write("bob"))
			r.wantActive("a")
		})
	})
	t.Run("a read that makes progress", func(t *testing.T) {
		simulate(t, 2, guard.Options{}, func(r *rig) {
			r.a.set(paced(3*time.Second, 3*time.Second, 3*time.Second))
			r.ok(r.read())
			r.wantActive("a")
		})
	})
	t.Run("a read that waits while the server answers others", func(t *testing.T) {
		simulate(t, 2, guard.Options{}, func(r *rig) {
			r.a.set(slow(9 * time.Second))
			waiting := r.start(1)
			r.a.set(slow(3 * time.Second))
			r.ok(r.read())
			r.ok(r.read())
			r.ok(<-waiting)
			r.wantActive("a")
		})
	})
	t.Run("not a read that stops halfway", func(t *testing.T) {
		simulate(t, 2, guard.Options{}, func(r *rig) {
			r.a.set(paced(time.Second, time.Hour))
			r.ok(r.read())
			r.wantActive("b")
		})
	})
	t.Run("the only server whose breaker is not open", func(t *testing.T) {
		simulate(t, 2, hairTrigger, func(r *rig) {
			r.a.set(failing(adapters.Unreachable))
			r.ok(r.read())
			r.b.set(slow(9 * time.Second))
			r.ok(r.read())
		})
	})
}

func TestAllServersDown(t *testing.T) {
	simulate(t, 2, hairTrigger, func(r *rig) {
		r.a.set(frozen)
		r.b.set(frozen)
		begun := time.Now()
		r.fails(r.read(), adapters.Timeout)
		want(r, "time taken", time.Since(begun), 10*time.Second)
		want(r, "time until the first probe", r.fails(r.read(), adapters.BreakerOpen).RetryAfter, 25*time.Second)

		pass(26 * time.Second)
		r.a.set(failing(adapters.Busy))
		r.fails(r.read(), adapters.Busy)
		pass(5 * time.Second)
		r.b.set(nil)
		r.ok(r.read())
		r.wantActive("b")
	})
}

func TestReadsDoNotKeepWritesOnAReadOnlyServer(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.a.set(readOnly)
		r.ok(r.read())
		r.wantActive("a")
		r.ok(r.write("bob"))
		r.ok(r.get(r.Context(), "id-bob"))
		r.wantActive("b")
	})
}

func TestRefusedLoginGoesToOneMoreServerAMinute(t *testing.T) {
	simulate(t, 3, guard.Options{}, func(r *rig) {
		r.a.set(failing(adapters.LoginRefused))
		r.b.set(failing(adapters.LoginRefused))
		for _, tried := range [][3]bool{{true, false, false}, {false, true, false}} {
			for range 60 {
				if r.read() == nil {
					r.Fatal("a read succeeded before the third server's turn")
				}
				pass(time.Second)
			}
			want(r, "servers tried", [3]bool{r.a.called() > 0, r.b.called() > 0, r.c.called() > 0}, tried)
		}
		r.ok(r.read())
		r.wantActive("c")

		pass(30 * time.Minute)
		want(r, "probes in half an hour", r.a.called(), 2)
		r.wantLogged(`level=ERROR msg="the server refuses the gateway's login" server=a`)
	})
}
