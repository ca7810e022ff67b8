package adaptertest

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

const (
	// patience turns a backend that hangs into a failure of one check.
	patience = 2 * time.Minute
	// rivals is the number of writers in a race.
	rivals = 8
)

var (
	kinds       = []scim.Kind{scim.User, scim.Group}
	namePaths   = map[scim.Kind]scim.Path{scim.User: scim.PathUserName, scim.Group: scim.PathDisplayName}
	pathTitle   = scim.Path{Name: "title"}
	pathEmails  = scim.Path{Name: "emails"}
	pathVersion = scim.Path{Name: "meta", Sub: "version"}
	everything  = scim.Selection{}
)

// session is one check at work on one backend.
type session struct {
	*testing.T
	ctx     context.Context
	backend adapters.Backend
	// tag ends each name, so that checks can share a directory.
	tag string

	mu      sync.Mutex
	created []adapters.Target
}

// stored is a resource as the backend returned it.
type stored struct {
	scim.Resource
	kind scim.Kind
}

func (r stored) target() adapters.Target {
	return adapters.Target{Kind: r.kind, ID: r.ID}
}

func (r stored) name() string {
	return r.Attributes.Text(namePaths[r.kind].Name)
}

func newSession(t *testing.T, backend adapters.Backend) *session {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), patience)
	s := &session{T: t, ctx: ctx, backend: backend, tag: strings.ToLower(rand.Text()[:6])}
	t.Cleanup(func() {
		defer cancel()
		for _, target := range slices.Backward(s.created) {
			_ = backend.Delete(ctx, target) // it may be gone already, or deletes unsupported
		}
	})
	return s
}

func (s *session) collection(kind scim.Kind) (adapters.Collection, bool) {
	for _, collection := range s.backend.Describe().Collections {
		if collection.Type.Kind == kind {
			return collection, true
		}
	}
	return adapters.Collection{}, false
}

// attribute returns nil for what the backend does not hold.
func (s *session) attribute(kind scim.Kind, path scim.Path) *scim.Attribute {
	if collection, served := s.collection(kind); served {
		return collection.Type.Attribute(path)
	}
	return nil
}

func (s *session) supports(kind scim.Kind, operations ...adapters.Operation) bool {
	collection, served := s.collection(kind)
	return served && !slices.ContainsFunc(operations, func(op adapters.Operation) bool {
		return slices.Contains(collection.Unsupported, op)
	})
}

// writable reports whether the attribute can be changed and read back.
func (s *session) writable(kind scim.Kind, path scim.Path) bool {
	attribute := s.attribute(kind, path)
	return attribute != nil && attribute.Mutability == scim.ReadWrite && attribute.Returned != scim.ReturnedNever
}

func (s *session) need(kind scim.Kind, operation adapters.Operation) {
	s.Helper()
	if !s.supports(kind, operation) {
		s.Skipf("the backend does not support %s on a %s", operation, kind)
	}
}

func (s *session) needWritable(kind scim.Kind, path scim.Path) {
	s.Helper()
	if !s.writable(kind, path) {
		s.Skipf("the backend has no writable %s on a %s", path, kind)
	}
}

// freeText returns an optional attribute that takes any text.
func (s *session) freeText(kind scim.Kind) scim.Path {
	s.Helper()
	for _, path := range []scim.Path{pathTitle, scim.PathExternalID, scim.PathDisplayName} {
		if s.writable(kind, path) && accepts(s.attribute(kind, path), "any text") {
			return path
		}
	}
	s.Skipf("the backend has no attribute for free text on a %s", kind)
	return scim.Path{}
}

// run runs a part of the check as a subtest.
func (s *session) run(name string, part func(*session)) {
	s.Run(name, func(t *testing.T) { part(newSession(t, s.backend)) })
}

func (s *session) forEachKind(part func(*session, scim.Kind)) {
	for _, kind := range kinds {
		s.run(string(kind), func(s *session) { part(s, kind) })
	}
}

// race runs n writers at once, and returns their errors.
func race(n int, write func(i int) error) []error {
	errs := make([]error, n)
	start := make(chan struct{})
	var writers sync.WaitGroup
	for i := range n {
		writers.Go(func() {
			<-start
			errs[i] = write(i)
		})
	}
	close(start)
	writers.Wait()
	return errs
}
