package chaos_test

import (
	"math/rand/v2"
	"time"
)

// fault is one way to fail. strike calls last while the fault holds, and then ends it.
type fault struct {
	name      string
	lastsUpTo time.Duration
	strike    func(w *world, last func())
}

const (
	briefly = 200 * time.Millisecond
	// pastTimeout lets some stalls end before the gateway gives up, and some after.
	pastTimeout = timeout * 3 / 2
)

var faults = []fault{
	{"connections dropped", 0, func(w *world, _ func()) { w.network.Drop(w.t) }},
	{"connections refused", briefly, onNetwork(func(w *world) { w.network.Refuse() })},
	{"connections reset", briefly, onNetwork(func(w *world) { w.network.Reset(w.t) })},
	{"replies cut off", briefly, onNetwork(func(w *world) { w.network.CutReplies(w.t, 300) })},
	{"replies swallowed", pastTimeout, onNetwork(func(w *world) { w.network.SwallowReplies(w.t) })},
	// Other faults seldom fall between a request's read and its write, and the audit must come before later writes.
	{"writes lost on the way", 0, func(w *world, _ func()) {
		w.thief.steal(w.t, clients)
		w.audit()
	}},
	{"slapd frozen", pastTimeout, func(w *world, last func()) {
		w.slapd.Freeze(w.t)
		last()
		w.slapd.Thaw()
	}},
	{"slapd killed", briefly, func(w *world, last func()) {
		w.slapd.Kill()
		last()
		w.slapd.Start(w.t)
	}},
	{"gateway killed", 0, func(w *world, _ func()) { w.restartGateway() }},
	// The dead gateway's last writes reach the directory together with the new one's first.
	{"gateway killed while slapd is frozen", time.Second, func(w *world, last func()) {
		w.slapd.Freeze(w.t)
		w.restartGateway()
		last()
		w.slapd.Thaw()
	}},
}

func (w *world) restartGateway() {
	gateway := pick(w.random, w.gateways)
	gateway.Kill()
	gateway.Start(w.t)
}

func onNetwork(spoil func(*world)) func(*world, func()) {
	return func(w *world, last func()) {
		spoil(w)
		last()
		w.network.Heal(w.t)
	}
}

// schedule has each fault once before it has any twice.
func schedule(random *rand.Rand, count int) []fault {
	var all []fault
	for len(all) < count {
		for _, i := range random.Perm(len(faults)) {
			all = append(all, faults[i])
		}
	}
	return all[:count]
}
