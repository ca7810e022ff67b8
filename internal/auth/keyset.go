package auth

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/time/rate"
)

const (
	// keysFreshFor bounds how long a key that the issuer has withdrawn still counts.
	keysFreshFor = 5 * time.Minute
	// keysUsableFor is how long an outage of the issuer is bridged.
	keysUsableFor = 24 * time.Hour
	// Anyone can send a token with an unknown key id, so fetches are rationed.
	fetchEvery = 5 * time.Second
	fetchBurst = 3
)

// keySets lets all entries that name the same source share its keys and its ration of fetches.
type keySets map[keySource]*keySet

func (s keySets) open(source keySource, previous keySets, logger *slog.Logger) *keySet {
	if s[source] == nil {
		s[source] = previous[source]
	}
	if s[source] == nil {
		s[source] = &keySet{source: source, logger: logger, ration: rate.NewLimiter(rate.Every(fetchEvery), fetchBurst)}
	}
	return s[source]
}

// keySet caches an issuer's published keys. The caches that come with the JWKS
// libraries report an outage as an unknown key, which would turn it into a 401.
type keySet struct {
	source keySource
	logger *slog.Logger
	ration *rate.Limiter

	mu        sync.Mutex
	keys      []publishedKey
	fetchedAt time.Time
	err       error         // of the last fetch
	fetching  chan struct{} // closed when the running fetch ends; nil if none runs
}

// get returns the keys with that id, or all for "". It fails only if the issuer cannot be asked.
// With doubted, the known keys did not fit a token, so the issuer may have replaced one and kept its id.
func (s *keySet) get(ctx context.Context, id string, doubted bool) ([]jwt.VerificationKey, error) {
	if fetching := s.refresh(ctx, id, doubted); fetching != nil {
		select {
		case <-fetching:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	keys := s.find(id)
	if s.err != nil && (keys == nil || doubted) {
		return nil, s.err
	}
	return keys, nil
}

// refresh starts a fetch if one is needed and allowed, and returns what to wait for, if anything.
func (s *keySet) refresh(ctx context.Context, id string, doubted bool) <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	known := !doubted && s.find(id) != nil
	if known && time.Since(s.fetchedAt) < keysFreshFor {
		return nil
	}
	if s.fetching == nil && s.ration.Allow() {
		s.fetching = make(chan struct{})
		go s.fetch(context.WithoutCancel(ctx))
	}
	if known && s.err != nil {
		return nil // During an outage, the old key serves without delay.
	}
	return s.fetching
}

func (s *keySet) fetch(ctx context.Context) {
	keys, err := s.source.fetch(ctx)
	if err == nil && len(keys) == 0 {
		err = errors.New("the JWKS holds no public signing key")
	}
	if err != nil {
		s.logger.Warn("cannot fetch the keys of a JWT issuer", "issuer", s.source.issuer, "error", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err = err; err == nil {
		s.keys, s.fetchedAt = keys, time.Now()
	}
	close(s.fetching)
	s.fetching = nil
}

func (s *keySet) find(id string) []jwt.VerificationKey {
	if time.Since(s.fetchedAt) >= keysUsableFor {
		return nil
	}
	var found []jwt.VerificationKey
	for _, key := range s.keys {
		if id == "" || key.id == "" || key.id == id {
			found = append(found, key.public)
		}
	}
	return found
}
