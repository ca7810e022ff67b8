package admin

import (
	"context"
	"sync"
	"time"
)

// Rates cover the last five minutes, to within one sample.
const (
	sampleEvery = 30 * time.Second
	samplesKept = 10
)

// counts are a tenant's answers.
type counts struct {
	// Failed counts 5xx, Limited 429, and Refused any other 4xx.
	All, Failed, Limited, Refused float64
}

// since subtracts earlier counts, unless the tenant was removed and added again in between.
func (c counts) since(earlier counts) counts {
	recent := counts{c.All - earlier.All, c.Failed - earlier.Failed, c.Limited - earlier.Limited, c.Refused - earlier.Refused}
	if min(recent.All, recent.Failed, recent.Limited, recent.Refused) < 0 {
		return c
	}
	return recent
}

type sample struct {
	at      time.Time
	tenants map[string]counts
}

type history struct {
	mu      sync.Mutex
	samples []sample
}

func (h *history) add(s sample) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.samples = append(h.samples[max(0, len(h.samples)-samplesKept+1):], s)
}

func (h *history) oldest() sample {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.samples[0]
}

// Sample notes the counters from which rates are taken, until ctx ends.
func (a *Admin) Sample(ctx context.Context) {
	for ticks := time.Tick(sampleEvery); ; {
		select {
		case <-ctx.Done():
			return
		case now := <-ticks:
			s := sample{at: now, tenants: map[string]counts{}}
			for name, tenant := range read(a.metrics.Gatherer()).tenants {
				s.tenants[name] = tenant.total
			}
			a.history.add(s)
		}
	}
}
