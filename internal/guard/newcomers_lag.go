package guard

import (
	"context"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// A client that heard "no such user" from a lagging server would create a duplicate, or drop a member.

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
	has, err := l.isOn(ctx, on)
	if verdicts[adapters.FailureOf(err)] == failing {
		return err
	}
	return g.doubt(on, k, !has, nil)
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
