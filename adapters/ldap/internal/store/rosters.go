package store

import (
	"context"
	"hash/maphash"
	"slices"
	"sync"
	"time"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
)

const (
	rosterLife = 30 * time.Second
	// rosterRoom bounds the members of all rosters together, at eight bytes each.
	rosterRoom = 2_000_000
	// rosterCost is what a roster takes beside its members, in the same unit.
	rosterCost = 32
)

var rosterSeed = maphash.MakeSeed()

// roster remembers who is in a group at one revision. A walk through all users
// then reads a large group once, where the server would search it for every page.
type roster struct {
	revision string
	readAt   time.Time
	hashes   []uint64
}

func (r *roster) has(key string) bool {
	_, found := slices.BinarySearch(r.hashes, maphash.String(rosterSeed, key))
	return found
}

// rosters is a cache by group id, bounded in size and age. The zero value is empty.
type rosters struct {
	mu     sync.Mutex
	byID   map[string]*roster
	size   int
	expiry *time.Timer
}

func (r *rosters) get(id, revision string) *roster {
	r.mu.Lock()
	defer r.mu.Unlock()
	if known := r.byID[id]; known != nil && revision != "" && known.revision == revision && time.Since(known.readAt) < rosterLife {
		return known
	}
	return nil
}

func (r *rosters) put(id string, fresh *roster) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if old := r.byID[id]; old != nil {
		r.size -= len(old.hashes) + rosterCost
	}
	if r.byID == nil || r.size+len(fresh.hashes) > rosterRoom {
		r.byID, r.size = map[string]*roster{}, 0
	}
	r.byID[id] = fresh
	r.size += len(fresh.hashes) + rosterCost
	if r.expiry != nil {
		r.expiry.Stop()
	}
	// By then all are too old, and an idle tenant should hold none.
	r.expiry = time.AfterFunc(rosterLife, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.byID, r.size = nil, 0
	})
}

// rostersOf returns the groups' rosters by id, and when the oldest that it did not have to read was read.
func (w *work) rostersOf(ctx context.Context, groups []*directory.Entry) (known map[string]*roster, oldest time.Time, err error) {
	known = map[string]*roster{}
	var missing []string
	for _, group := range groups {
		id := w.IDOf(group)
		if known[id] = w.rosters.get(id, group.Value(w.Revision)); known[id] == nil {
			missing = append(missing, id)
		} else if oldest.IsZero() || known[id].readAt.Before(oldest) {
			oldest = known[id].readAt
		}
	}
	keyOf, now := w.memberIndex().keyOf, time.Now()
	for batch := range slices.Chunk(missing, batchSize) {
		search := directory.Search{Filter: w.WithIDs(batch...), Attributes: []string{w.ID, w.Revision, w.Members.Attribute}}
		err := w.each(ctx, w.Groups, search, func(group *directory.Entry) error {
			hashes := mapped(group.Values(w.Members.Attribute), func(value string) uint64 { return maphash.String(rosterSeed, keyOf(value)) })
			slices.Sort(hashes)
			id := w.IDOf(group)
			known[id] = &roster{group.Value(w.Revision), now, hashes}
			w.rosters.put(id, known[id])
			return nil
		})
		if err != nil {
			return nil, oldest, err
		}
	}
	return known, oldest, nil
}
