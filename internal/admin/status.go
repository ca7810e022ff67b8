package admin

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
)

// status is what the page shows.
type status struct {
	Version                string
	Now, Started           time.Time
	Window                 time.Duration
	Draining, ReloadFailed bool
	// Tally counts the tenants in each state that has any, worst first.
	Tally   []tally
	Tenants []*tenant
}

type tally struct {
	State state
	Count int
}

type tenant struct {
	Name             string
	State            state
	Servers          []*server
	InFlight, Queued int
	Limit, Remaining int
	Failures         []failure

	total  counts
	Recent counts
	// PerMinute is the rate of Recent.All.
	PerMinute float64
}

type server struct {
	Name            string
	Active          bool
	Breaker         breaker
	Busy, Idle, Max int
}

// breaker is a value of scimgate_breaker_state.
type breaker int

const (
	closed breaker = iota
	halfOpen
	open
)

func (b breaker) String() string {
	return [...]string{closed: "closed", halfOpen: "half-open", open: "open"}[b]
}

// state sums a tenant up. The worst comes first.
type state int

const (
	down state = iota
	degraded
	limited
	healthy
	idle
	unidentified
)

func (s state) String() string {
	return [...]string{down: "down", degraded: "degraded", limited: "limited", healthy: "healthy", idle: "idle", unidentified: "unidentified"}[s]
}

// Troubled reports whether the state needs an admin's attention.
func (s state) Troubled() bool {
	return s < healthy
}

// unknownTenant is how the metrics label requests that belong to no tenant.
const unknownTenant = "(unknown)"

func (t *tenant) assess() state {
	isClosed := func(s *server) bool { return s.Breaker == closed }
	isTripped := func(s *server) bool { return s.Breaker != closed }
	switch {
	case t.Name == unknownTenant:
		return unidentified
	case slices.ContainsFunc(t.Servers, isTripped) && !slices.ContainsFunc(t.Servers, isClosed):
		return down
	case slices.ContainsFunc(t.Servers, isTripped) || t.Recent.Failed > 0:
		return degraded
	case t.Recent.Limited > 0:
		return limited
	case t.Recent.All > 0:
		return healthy
	default:
		return idle
	}
}

// Share words a part of the recent requests, and never rounds one down to nothing.
func (t *tenant) Share(part float64) string {
	switch percent := 100 * part / t.Recent.All; {
	case part == 0:
		return "–"
	case percent < 1:
		return "<1%"
	default:
		return fmt.Sprintf("%.0f%%", percent)
	}
}

func (a *Admin) status() status {
	// The earlier sample first, so that no count in it is ahead of the reading.
	earlier := a.history.oldest()
	current, now := read(a.metrics.Gatherer()), time.Now()
	s := status{
		Version: a.version, Now: now.UTC(), Started: a.started.UTC(),
		Window:   max(now.Sub(earlier.at).Round(time.Second), time.Second),
		Draining: a.draining.Load(), ReloadFailed: current.reloadFailed,
	}
	for name, t := range current.tenants {
		t.Recent = t.total.since(earlier.tenants[name])
		t.PerMinute = t.Recent.All / s.Window.Minutes()
		t.Failures = a.failures.of(name)
		t.State = t.assess()
	}
	s.Tenants = slices.SortedFunc(maps.Values(current.tenants), func(a, b *tenant) int {
		return cmp.Or(cmp.Compare(a.State, b.State), cmp.Compare(a.Name, b.Name))
	})
	for _, t := range s.Tenants {
		if len(s.Tally) == 0 || s.Tally[len(s.Tally)-1].State != t.State {
			s.Tally = append(s.Tally, tally{State: t.State})
		}
		s.Tally[len(s.Tally)-1].Count++
	}
	s.Tally = slices.DeleteFunc(s.Tally, func(t tally) bool { return t.State == unidentified })
	return s
}
