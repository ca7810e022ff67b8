package guard

import (
	"context"
	"maps"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

// comparisons is how often a server is looked at while it may catch up.
const comparisons = 5

// write is a change that a server has acknowledged.
type write struct {
	adapters.Target
	on *server
}

// catchesUp reports whether a server soon shows the tenant's latest write as the active one does.
func (g *Guard) catchesUp(ctx context.Context, s *server) bool {
	latest := g.latestWrite.Load()
	if latest == nil || latest.on == s {
		return true
	}
	for range comparisons {
		if g.agree(ctx, s, g.active.Load(), latest.Target) {
			return true
		}
		if !sleep(ctx, g.maxHold()/comparisons) {
			break
		}
	}
	return false
}

// agree reports whether two servers hold the same state of a resource, or both lack it.
func (g *Guard) agree(ctx context.Context, a, b *server, target adapters.Target) bool {
	compared := scim.Except(scim.PathGroups)
	onA, resultA := g.probe(ctx, a, target, compared)
	onB, resultB := g.probe(ctx, b, target, compared)
	// Revisions cannot be compared: each domain controller has its own.
	return resultA.verdict == healthy && resultA.label == resultB.label && sameContent(onA.Attributes, onB.Attributes)
}

// sameContent compares attributes, but not the order of their values, which is each server's own.
func sameContent(a, b scim.Object) bool {
	return maps.EqualFunc(a, b, func(x, y scim.Value) bool { return slices.Equal(sortedValues(x), sortedValues(y)) })
}

func sortedValues(value scim.Value) []string {
	var texts []string
	for _, element := range scim.Elements(value) {
		texts = append(texts, string(jsontext.Append(nil, element)))
	}
	slices.Sort(texts)
	return texts
}
