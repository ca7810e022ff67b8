package chaos_test

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/proxy"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

var (
	seed       = flag.Uint64("seed", 1, "decides each client's choices and the faults, but not how they interleave")
	operations = flag.Int64("operations", 800, "the least number of operations on each setup")
	faultCount = flag.Int("faults", len(faults), "the number of faults on each setup")
	replicas   = flag.Int("replicas", 1, "the number of gateways, which requests go to in turn")
)

const (
	clients = 12
	// faultsPerAudit keeps audits frequent, since later writes cover up a lost one.
	faultsPerAudit = 5
	timeout        = 2 * time.Second
)

func TestNothingIsLostInChaos(t *testing.T) {
	// The servers run with dbnosync. That loses writes if the machine dies, but not if the process does.
	for name, options := range map[string]slapd.Options{
		"stock":    {},
		"overlays": {Overlays: slapd.Usual(), Lockout: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			newWorld(t, options).run()
		})
	}
}

// world is gateways, their directory, the network between them, and what the directory should hold.
type world struct {
	t        *testing.T
	slapd    *slapd.Server
	network  *proxy.Proxy
	thief    *thief
	gateways []*harness.Gateway
	// random is for the faults. Each client has its own.
	random *rand.Rand
	model

	// quiet is shared by operations, and held alone by an audit.
	quiet    sync.RWMutex
	finished atomic.Int64
	tally    tally
}

func newWorld(t *testing.T, options slapd.Options) *world {
	w := &world{t: t, slapd: slapd.Start(t, options), random: rand.New(rand.NewPCG(*seed, clients))}
	w.thief = startThief(t, w.slapd.Addr())
	w.network = proxy.Start(t, w.thief.url)
	config := `retry_after = { busy = "1s", unreachable = "1s" }` +
		harness.Tenant("acme", fmt.Sprintf("timeout = %q\nbreaker = { open_for = \"1s\" }", timeout)) +
		harness.LDAP("acme", "openldap", w.slapd.Directory, w.network.URL) + "write_passwords = true\n"
	for range *replicas {
		w.gateways = append(w.gateways, harness.Start(t, config))
	}
	return w
}

func (w *world) run() {
	begun := time.Now()
	ctx, stop := context.WithCancel(w.t.Context())
	var working sync.WaitGroup
	defer working.Wait()
	defer stop()
	for number := range clients {
		working.Go(func() { newClient(w, number).work(ctx) })
	}

	gap := *operations/int64(*faultCount+1) + 1
	for i, fault := range schedule(w.random, *faultCount) {
		if i > 0 && i%faultsPerAudit == 0 {
			w.audit()
		}
		w.awaitOperations(gap)
		if w.t.Failed() {
			w.t.Fatalf("seed %d failed after %d faults:\n%s", *seed, i, &w.tally)
		}
		w.tally.count("fault: " + fault.name)
		fault.strike(w, func() { time.Sleep(time.Duration(w.random.Int64N(int64(fault.lastsUpTo) + 1))) })
	}
	w.awaitOperations(gap)
	stop()
	working.Wait()
	w.audit()
	if w.tally.of(retriedInDoubt) == 0 {
		w.t.Error("no fault hit a write, so the run proves nothing")
	}
	w.t.Logf("seed %d: %d operations and %d faults in %s\n%s", *seed, w.finished.Load(), *faultCount, time.Since(begun).Round(time.Second), &w.tally)
}

func (w *world) awaitOperations(more int64) {
	for goal := w.finished.Load() + more; w.finished.Load() < goal && !w.t.Failed(); {
		time.Sleep(time.Millisecond)
	}
}

// tally counts what happened, by name.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (t *tally) count(what string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.counts == nil {
		t.counts = map[string]int{}
	}
	t.counts[what]++
}

func (t *tally) of(what string) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.counts[what]
}

func (t *tally) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	var text strings.Builder
	for _, what := range slices.Sorted(maps.Keys(t.counts)) {
		fmt.Fprintf(&text, "%7d %s\n", t.counts[what], what)
	}
	return text.String()
}
