package app

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// headroom is the garbage that a small heap may gather between two collections.
	headroom = 24 << 20
	// leastHeap is the heap that the runtime counts with, however small the real one is.
	leastHeap = 4 << 20
	// leastPercent is the headroom of a large heap.
	leastPercent = 50
)

// PaceCollector sets the pace of the process's garbage collector, unless GOGC does.
// At Go's default, a gateway with a few tenants would collect after every 70 requests,
// and one with hundreds would take twice the memory that it needs.
func PaceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := 100 * headroom / max(live[0].Value.Uint64(), leastHeap)
	debug.SetGCPercent(max(int(percent), leastPercent)) //nolint:gosec // It is at most 600.

	// The next collection frees this, and so sets the pace again.
	runtime.AddCleanup(new(*byte), func(struct{}) { PaceCollector() }, struct{}{})
}
