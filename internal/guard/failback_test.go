package guard_test

import (
	"context"
	"strconv"
	"testing"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/guard"
	"github.com/scimgate/scimgate/scim"
)

// leaveFirst makes the first server fail for one read.
func (r *rig) leaveFirst() {
	r.Helper()
	r.a.set(failing(adapters.Unreachable))
	r.ok(r.read())
	r.wantActive("b")
	r.a.set(nil)
}

func TestReturnsAfterAHealthyMinute(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.leaveFirst()
		r.a.set(failing(adapters.Unreachable))
		pass(10 * time.Minute)
		r.a.set(nil)
		pass(time.Minute)
		r.wantActive("b")
		pass(time.Minute)
		r.wantActive("a")
		r.wantBreaker("a", "closed")

		r.a.called()
		pass(time.Hour)
		want(r, "probes after the return", r.a.called(), 0)
		r.wantLogged(`msg="failed back" server=a from=b`)
	})
}

func TestRelapseStartsTheWaitAgain(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.leaveFirst()
		for range 5 {
			pass(45 * time.Second)
			r.a.set(failing(adapters.Busy))
			pass(15 * time.Second)
			r.a.set(nil)
			r.wantActive("b")
		}
	})
}

func TestReturnsAtOnceIfTheSecondFails(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.leaveFirst()
		r.b.set(failing(adapters.Unreachable))
		r.ok(r.read())
		r.wantActive("a")
		r.a.called()
		pass(time.Hour)
		want(r, "probes", r.a.called(), 0)
	})
}

func TestDoesNotReturnToALaggingServer(t *testing.T) {
	for name, write := range map[string]func(*rig) error{
		"create": func(r *rig) error { return r.write("bob") },
		"update": func(r *rig) error { return r.promote("id-ann") },
		"delete": func(r *rig) error { return r.guard.Delete(r.Context(), adapters.Target{Kind: scim.User, ID: "id-ann"}) },
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, 2, guard.Options{}, func(r *rig) {
				r.leaveFirst()
				r.ok(write(r))
				pass(time.Hour)
				r.wantActive("b")
				r.b.replicateTo(r.a)
				pass(15 * time.Second)
				r.wantActive("a")
			})
		})
	}
}

func TestReturnsToTheServerThatTookTheLatestWrite(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.ok(r.write("bob"))
		r.leaveFirst()
		pass(75 * time.Second)
		r.wantActive("a")
	})
}

func TestOrderOfValuesIsNoLag(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		one, two := scim.Object{"value": scim.String("1")}, scim.Object{"value": scim.String("2")}
		r.a.users["id-ann"] = scim.Object{"emails": scim.List{one, two}, "title": scim.String("boss")}
		r.b.users["id-ann"] = scim.Object{"emails": scim.List{two, one}}
		r.leaveFirst()
		r.ok(r.promote("id-ann"))
		pass(75 * time.Second)
		r.wantActive("a")
	})
}

func TestDoesNotReturnAcrossAWrite(t *testing.T) {
	t.Run("that is running", func(t *testing.T) {
		simulate(t, 2, guard.Options{}, func(r *rig) {
			r.leaveFirst()
			pass(74 * time.Second)
			r.b.set(paced(2 * time.Second))
			r.ok(r.write("bob"))
			r.wantActive("b")
		})
	})
	t.Run("that comes during the comparison", func(t *testing.T) {
		simulate(t, 2, guard.Options{}, func(r *rig) {
			r.leaveFirst()
			r.ok(r.write("bob"))
			r.b.replicateTo(r.a)
			pass(74 * time.Second)
			r.a.set(slow(2 * time.Second)) // the probe ends at 77 s, the comparison at 79 s
			pass(4 * time.Second)
			r.ok(r.write("cy"))
			pass(2 * time.Second)
			r.wantActive("b")
		})
	})
}

// writeNonstop creates users for a while, and returns the longest time that one took.
func (r *rig) writeNonstop(lasting time.Duration, afterEach func(id string)) (longest time.Duration) {
	r.a.set(slow(10 * time.Millisecond))
	r.b.set(slow(100 * time.Millisecond))
	for i, start := 0, time.Now(); time.Since(start) < lasting; i++ {
		begun := time.Now()
		r.ok(r.write("u" + strconv.Itoa(i)))
		longest = max(longest, time.Since(begun))
		afterEach("id-u" + strconv.Itoa(i))
	}
	return longest
}

func TestReturnsAmidNonstopWrites(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.leaveFirst()
		longest := r.writeNonstop(80*time.Second, func(id string) {
			if taken := r.b.snapshot(); taken[id] != nil {
				time.AfterFunc(300*time.Millisecond, func() { r.a.receive(id, taken[id]) })
			} else {
				want(r, "the first server has all that the second took", len(r.a.snapshot()) > len(taken), true)
			}
		})
		r.wantActive("a")
		want(r, "a write waited too long", longest > 2500*time.Millisecond, false)
		pass(time.Second)
	})
}

func TestBrokenReplicationHoldsNoWriteBack(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.leaveFirst()
		want(r, "longest write", r.writeNonstop(3*time.Minute, func(string) {}), 100*time.Millisecond)
		r.wantActive("b")
	})
}

func TestReadOnlyFirstServerIsTriedLessAndLess(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.a.set(readOnly)
		for i := range 120 {
			name := "u" + strconv.Itoa(i)
			r.ok(r.write(name))
			r.ok(r.get(r.Context(), "id-"+name))
			r.b.replicateTo(r.a)
			pass(time.Minute + time.Millisecond)
		}
		want(r, "returns in two hours", r.metric("failovers_total", "a"), 6)

		r.a.set(nil)
		pass(65 * time.Minute)
		r.ok(r.write("bob"))
		r.leaveFirst()
		pass(75 * time.Second)
		r.wantActive("a")
	})
}

func TestCloseEndsAProbeInFlight(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.leaveFirst()
		r.a.set(frozen)
		pass(16 * time.Second)
		begun := time.Now()
		r.guard.Close()
		want(r, "time to close", time.Since(begun), 0)
	})
}

func TestPanicInAProbeIsContained(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.leaveFirst()
		r.a.set(func(context.Context, bool) error { panic("bug") })
		pass(2 * time.Minute)
		r.wantActive("b")
		r.wantLogged("panic=bug")
	})
}
