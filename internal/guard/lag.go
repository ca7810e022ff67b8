package guard

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// lag is a new key that one server has shown and another has not. A client that
// heard "no such user" from the second would create a duplicate, or drop a member.
type lag struct {
	key      key
	from, to *server
}

func (l *lag) Error() string {
	return fmt.Sprintf("a new %s was written on %s and is not yet on %s", l.key.path, l.from.Name, l.to.Name)
}

func (l *lag) refusal() error {
	return refusal{&adapters.Error{
		Kind:   adapters.Busy,
		Detail: "The directory has changed servers, and a new resource that this request names has not reached the present one. Try again later.",
		Cause:  l,
	}}
}

// doubt passes on what a server answered about a key, unless that is an absence that may be due to lag.
func (g *Guard) doubt(on *attempt, k key, isAbsent bool, err error) error {
	if !isAbsent && err == nil {
		g.newcomers.trust(on.server, k)
	}
	if l := g.newcomers.awaited(on.server, k); isAbsent && l != nil {
		return l.refusal()
	}
	return err
}

func (g *Guard) doubtNotFound(on *attempt, kind scim.Kind, id string, err error) error {
	return g.doubt(on, idKey(kind, id), adapters.FailureOf(err) == adapters.NotFound, err)
}

// doubtLinks keeps a change from being called invalid for a member or manager that has not arrived.
func (g *Guard) doubtLinks(ctx context.Context, on *attempt, change adapters.Change, err error) error {
	if adapters.FailureOf(err) != adapters.Invalid || maybeApplied(err) {
		return err
	}
	for _, k := range linksOf(change) {
		if l := g.newcomers.awaited(on.server, k); l != nil {
			if missing := g.require(ctx, on, k); missing != nil {
				return missing
			}
			// It may have come a moment after the write. Only the next attempt can tell.
			err = l.refusal()
		}
	}
	return err
}

func linksOf(change adapters.Change) []key {
	links := []key{keyOf(scim.User, scim.PathID, change.Attributes.Get(scim.PathManager.Child("value")))}
	for _, id := range change.Members.Add {
		links = append(links, idKey(scim.User, id), idKey(scim.Group, id))
	}
	return links
}

// require fails while a new key has not reached the server.
func (g *Guard) require(ctx context.Context, on *attempt, k key) error {
	l := g.newcomers.awaited(on.server, k)
	if l == nil {
		return nil
	}
	has, err := on.has(ctx, l.key)
	if verdicts[adapters.FailureOf(err)] == failing {
		return err
	}
	return g.doubt(on, k, !has, nil)
}

// disprove reports whether err is a lag whose key is not on its way after all:
// the write in doubt was not applied, or somebody else has removed the resource.
func (g *Guard) disprove(ctx context.Context, err error, deadline time.Time) bool {
	l, isLag := errors.AsType[*lag](err)
	if !isLag || l.from.hasRefusedLogin() {
		return false
	}
	var has bool
	result := l.from.try(ctx, operation{opProbe, func(ctx context.Context, on *attempt) (err error) {
		has, err = on.has(ctx, l.key)
		return err
	}}, time.Until(deadline)/2)
	if has || result.err != nil {
		return false
	}
	g.newcomers.trust(l.to, l.key)
	return true
}

func (s *server) has(ctx context.Context, k key) (found bool, err error) {
	if k.path == scim.PathID {
		if _, err = s.Backend.Get(ctx, k.kind, k.value, scim.Only()); adapters.FailureOf(err) == adapters.NotFound {
			return false, nil
		}
		return err == nil, err
	}
	same := filter.Comparison{Path: k.path, Attribute: scim.Standard(k.kind).Attribute(k.path), Operator: filter.Equal, Value: scim.String(k.value)}
	err = s.Backend.Search(ctx, adapters.Query{Kind: k.kind, Filter: same, Returns: scim.Only()}, func(scim.Resource) { found = true })
	return found, err
}
