package guard

import (
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// maxNewGrants keeps a client that sends a large group whole from pushing all others out of memory.
const maxNewGrants = maxRemembered / 8

// grant is one piece of access, which is given or not: a user's being active, or a group's having a member.
type grant struct {
	kind scim.Kind
	id   string
	// member is "" for a user.
	member string
}

// claim is a state of a grant that a server may hold, and so may pass on to the others.
type claim struct {
	on      *server
	isGiven bool
	until   time.Time
}

// grants remembers the access that was lately given or taken away. A nil *grants remembers nothing.
type grants struct {
	mu sync.Mutex
	// Each kind has its own room, so that members do not push out users.
	byKind map[scim.Kind]*simplelru.LRU[grant, []claim]
}

func newGrants() *grants {
	g := &grants{byKind: map[scim.Kind]*simplelru.LRU[grant, []claim]{}}
	for _, kind := range []scim.Kind{scim.User, scim.Group} {
		g.byKind[kind], _ = simplelru.NewLRU[grant, []claim](maxRemembered, nil) // fails only for a size below 1
	}
	return g
}

// note records a change that a server has taken. One that is in doubt leaves the earlier claims standing.
func (g *grants) note(on *server, target adapters.Target, change adapters.Change, isInDoubt bool) {
	if g == nil {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	room := maxNewGrants
	for named, isGiven := range g.wishesOf(target, change) {
		claims := g.claimsOn(named)
		if len(claims) == 0 {
			if room--; room < 0 {
				continue
			}
		}
		claims = slices.DeleteFunc(claims, func(c claim) bool { return !isInDoubt || c.on == on && c.isGiven == isGiven })
		g.byKind[named.kind].Add(named, append(claims, claim{on, isGiven, time.Now().Add(lagTime)}))
	}
}

// contest is another server's claim on a grant that a request depends on.
type contest struct {
	grant
	rival claim
}

// contests returns the claims of other servers that may undo an update, or have misled its edit.
func (g *grants) contests(on *server, update adapters.Update, change adapters.Change) (contests []contest) {
	if g == nil {
		return nil
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	wishes := g.wishesOf(update.Target, change)
	// A change of active is one from what is stored, so it is written. A member may be there already.
	if update.Kind == scim.Group {
		for named, isWanted := range wishes {
			for _, rival := range g.claimsOn(named) {
				if rival.on != on && rival.isGiven != isWanted {
					contests = append(contests, contest{named, rival})
				}
			}
		}
	}
	if !update.Reads.Has(accessPaths[update.Kind]) {
		return contests
	}
	for _, read := range g.of(update.Target) {
		for _, rival := range g.claimsOn(read) {
			if _, isNamed := wishes[read]; rival.on != on && !isNamed {
				contests = append(contests, contest{read, rival})
			}
		}
	}
	return contests
}

// confirm hands a server the grants of a resource on which all claims agree with what it shows.
func (g *grants) confirm(on *server, target adapters.Target, isGiven func(grant) bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, shown := range g.of(target) {
		claims := g.claimsOn(shown)
		if len(claims) > 0 && !slices.ContainsFunc(claims, func(c claim) bool { return c.isGiven != isGiven(shown) }) {
			g.byKind[shown.kind].Add(shown, []claim{{on, isGiven(shown), claims[len(claims)-1].until}})
		}
	}
}

// withdraw drops a claim that its server turns out not to hold.
func (g *grants) withdraw(c contest) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.byKind[c.kind].Add(c.grant, slices.DeleteFunc(g.claimsOn(c.grant), func(other claim) bool { return other == c.rival }))
}

// forget drops what a delete has ended.
func (g *grants) forget(target adapters.Target) {
	if g == nil {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.byKind[scim.User].Remove(grant{kind: target.Kind, id: target.ID})
	memberships := g.byKind[scim.Group]
	for _, membership := range memberships.Keys() {
		if membership.member == target.ID || target.Kind == scim.Group && membership.id == target.ID {
			memberships.Remove(membership)
		}
	}
}

// The caller of the following holds g.mu.

// wishesOf says of each grant that a change names whether it is to be given.
func (g *grants) wishesOf(target adapters.Target, change adapters.Change) map[grant]bool {
	wishes := map[grant]bool{}
	if slices.Contains(change.Changed, scim.PathActive) {
		wishes[grant{kind: scim.User, id: target.ID}] = isActive(change.Attributes)
	}
	if change.Members.RemoveOthers {
		for _, membership := range g.of(target) {
			wishes[membership] = false
		}
	}
	for _, member := range change.Members.Remove {
		wishes[grant{scim.Group, target.ID, member}] = false
	}
	for _, member := range change.Members.Add {
		wishes[grant{scim.Group, target.ID, member}] = true
	}
	return wishes
}

// of lists the grants of a resource that may be remembered.
func (g *grants) of(target adapters.Target) []grant {
	if target.Kind == scim.User {
		return []grant{{kind: scim.User, id: target.ID}}
	}
	return slices.DeleteFunc(g.byKind[scim.Group].Keys(), func(membership grant) bool { return membership.id != target.ID })
}

// claimsOn returns a copy, oldest first, without those that are too old to be still on their way.
func (g *grants) claimsOn(named grant) []claim {
	claims, _ := g.byKind[named.kind].Peek(named)
	return slices.DeleteFunc(slices.Clone(claims), func(c claim) bool { return !time.Now().Before(c.until) })
}

func isActive(user scim.Object) bool {
	return user.Get(scim.PathActive) != scim.Bool(false)
}
