package paging

import (
	"crypto/rand"
	"slices"
	"sync"
	"time"
)

const (
	// idleLimit is how long a walk waits for its next page.
	idleLimit = 10 * time.Minute
	ageLimit  = 2 * time.Hour
	// leastWeight is what a small walk counts for, which also bounds the number of walks.
	leastWeight = 500
)

// walk is the sorted snapshot that a client is paging through.
type walk struct {
	id                    string
	tenant, client, query string
	began                 time.Time
	entries               []Entry

	// stops are where a request by index can take the walk up.
	stops  []stop
	expiry *time.Timer
}

// stop ties a startIndex to an offset in the entries.
type stop struct {
	index, offset int
}

func newWalk(listing Listing, entries []Entry) *walk {
	return &walk{tenant: listing.Tenant, client: listing.Client, query: listing.Query, began: time.Now(), entries: entries}
}

func (w *walk) isOf(listing Listing) bool {
	return w.tenant == listing.Tenant && w.client == listing.Client && w.query == listing.Query
}

func (w *walk) weight() int {
	return max(len(w.entries), leastWeight)
}

// walks keeps the unfinished walks.
type walks struct {
	maxEntries int

	mu sync.Mutex
	// kept has the walk that was used longest ago first.
	kept []*walk
}

// resume finds the walk that a request for index follows on from.
func (s *walks) resume(listing Listing, index int) (*walk, stop) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, w := range slices.Backward(s.kept) {
		if i := slices.IndexFunc(w.stops, func(at stop) bool { return at.index == index }); i >= 0 && w.isOf(listing) {
			return w, w.stops[i]
		}
	}
	return nil, stop{}
}

func (s *walks) find(id string) *walk {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.IndexFunc(s.kept, func(w *walk) bool { return w.id == id }); i >= 0 {
		return s.kept[i]
	}
	return nil
}

// advance records that a page ended at offset end. A walk by index names the
// stops before and after it: a client that lost the answer asks for the same page again.
func (s *walks) advance(listing Listing, w *walk, end int, stops ...stop) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if isNew := w.id == ""; isNew && len(stops) > 0 {
		// Asking twice for a page that began a walk begins two, so that each sees every earlier write.
		s.forgetStop(listing, stops[1].index)
		stops = stops[1:]
	}
	s.drop(w)
	if listing.Cheap || end == len(w.entries) || time.Since(w.began) > ageLimit {
		return
	}
	if w.id == "" {
		w.id = rand.Text()
	}
	w.stops = stops
	w.expiry = time.AfterFunc(idleLimit, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.drop(w)
	})
	s.kept = append(s.kept, w)
	s.makeRoom()
}

// forgetStop ends the older walks that wait at index: requests by index cannot tell them from the new one.
func (s *walks) forgetStop(listing Listing, index int) {
	for _, w := range slices.Clone(s.kept) {
		if len(w.stops) > 0 && w.stops[len(w.stops)-1].index == index && w.isOf(listing) {
			s.drop(w)
		}
	}
}

func (s *walks) drop(w *walk) {
	if i := slices.Index(s.kept, w); i >= 0 {
		w.expiry.Stop()
		s.kept = slices.Delete(s.kept, i, i+1)
	}
}

// makeRoom takes from the tenant that holds most, so that one cannot push out
// the others. The newest walk stays even if it is too large by itself.
func (s *walks) makeRoom() {
	total, byTenant := 0, map[string]int{}
	for _, w := range s.kept {
		total += w.weight()
		byTenant[w.tenant] += w.weight()
	}
	for total > s.maxEntries && len(s.kept) > 1 {
		victim := slices.MaxFunc(s.kept[:len(s.kept)-1], func(a, b *walk) int { return byTenant[a.tenant] - byTenant[b.tenant] })
		total -= victim.weight()
		byTenant[victim.tenant] -= victim.weight()
		s.drop(victim)
	}
}
