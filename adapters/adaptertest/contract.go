package adaptertest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

const unknownID = "00000000-0000-4000-8000-00000000dead"

var operations = []adapters.Operation{adapters.OpGet, adapters.OpSearch, adapters.OpCreate, adapters.OpUpdate, adapters.OpDelete}

// call makes a call of any operation. Writes give the resource the name "called".
func (s *session) call(ctx context.Context, operation adapters.Operation, target adapters.Target) (err error) {
	named := values{namePaths[target.Kind]: scim.String("called" + s.tag)}
	switch operation {
	case adapters.OpGet:
		_, err = s.backend.Get(ctx, target.Kind, target.ID, everything)
	case adapters.OpSearch:
		err = s.backend.Search(ctx, adapters.Query{Kind: target.Kind}, func(scim.Resource) {})
	case adapters.OpCreate:
		change := changeTo(scim.Resource{}, named)
		if s.supports(target.Kind, operation) {
			change = s.creation(target.Kind, "called", nil)
		}
		_, err = s.backend.Create(ctx, target.Kind, change, everything)
	case adapters.OpUpdate:
		rename := func(current scim.Resource) (adapters.Change, error) { return changeTo(current, named), nil }
		_, err = s.backend.Update(ctx, adapters.Update{Target: target, Edit: rename})
	case adapters.OpDelete:
		err = s.backend.Delete(ctx, target)
	}
	return err
}

func description(s *session) {
	collections := s.backend.Describe().Collections
	if len(collections) == 0 {
		s.Fatal("the backend describes no collection")
	}
	var seen []scim.Kind
	for _, collection := range collections {
		kind := collection.Type.Kind
		if !slices.Contains(kinds, kind) || slices.Contains(seen, kind) {
			s.Fatalf("the kind %q is unknown or described twice", kind)
		}
		seen = append(seen, kind)
		if got, want := collection.Type.Core.URN, scim.Standard(kind).Core.URN; got != want {
			s.Errorf("the core schema of a %s is %q, want %q", kind, got, want)
		}
		if collection.Type.Attribute(namePaths[kind]) == nil {
			s.Errorf("a %s must have %s", kind, namePaths[kind])
		}
	}
}

func unsupportedOperations(s *session) {
	for _, collection := range s.backend.Describe().Collections {
		existing := adapters.Target{Kind: collection.Type.Kind, ID: unknownID}
		if s.supports(existing.Kind, adapters.OpCreate) {
			existing = s.create(existing.Kind, s.creation(existing.Kind, "kept", nil)).target()
		}
		for _, operation := range collection.Unsupported {
			s.wantFailure(fmt.Sprintf("%s on a %s", operation, existing.Kind), s.call(s.ctx, operation, existing), adapters.Unsupported)
		}
	}
}

func unknownIDs(s *session) {
	s.forEachKind(func(s *session, kind scim.Kind) {
		bystander := s.get(s.create(kind, s.creation(kind, "bystander", nil)))
		id := bystander.ID
		for _, unknown := range []string{
			unknownID, "987654321", "", " ", "x", ".", "..", "../x", "a/b", "a?b", "%", "*", ")(cn=*", `\`, "李", "a\x00b", "a\nb",
			id + "/", id + "?x", id + "#x", id + "*", "x/../" + id, bystander.name(), strings.Repeat("9", 300),
		} {
			for _, operation := range []adapters.Operation{adapters.OpGet, adapters.OpUpdate, adapters.OpDelete} {
				if s.supports(kind, operation) {
					err := s.call(s.ctx, operation, adapters.Target{Kind: kind, ID: unknown})
					s.wantFailure(fmt.Sprintf("%s of id %q", operation, unknown), err, adapters.NotFound)
				}
			}
		}
		s.wantUnchanged(bystander)

		// Where each kind numbers its own ids, this one may well name some other resource.
		other := kinds[1-slices.Index(kinds, kind)]
		if s.supports(other, adapters.OpGet) {
			found, err := s.backend.Get(s.ctx, other, id, everything)
			if name := (stored{found, other}).name(); err != nil || name == "" || name == bystander.name() {
				s.wantFailure(fmt.Sprintf("get of a %s as a %s", kind, other), err, adapters.NotFound)
			}
		}
	})
}

func endedContext(s *session) {
	user := s.get(s.user("ann", nil))
	ended, cancel := context.WithCancel(s.ctx)
	cancel()
	for _, operation := range operations {
		if !s.supports(scim.User, operation) {
			continue
		}
		// Anything else would pass for an answer of the directory.
		err := s.call(ended, operation, user.target())
		if failure := adapters.FailureOf(err); !errors.Is(err, context.Canceled) && failure != adapters.Timeout && failure != adapters.Unreachable {
			s.Errorf("%s with an ended context: got error %v, want the context's or a timeout", operation, err)
		}
	}
	s.wantUnchanged(user)
	s.wantFound("a user whose create was called off", s.lookUp(scim.User, scim.PathUserName, "called"+s.tag))
}
