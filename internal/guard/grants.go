package guard

import (
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// grant is one piece of access, which is given or not: a user's being active, or a group's having a member.
type grant struct {
	kind scim.Kind
	id   string
	// member is "" for a user.
	member string
}

// grantState is what a server was last known to hold of a grant.
type grantState struct {
	isGiven bool
	// isUnsure says that the server may as well hold the opposite.
	isUnsure bool
	on       *server
	until    time.Time
}

// contest is a grant that a change asks of one server, while another may hold the opposite.
type contest struct {
	grant
	there grantState
	// isWanted is known only for a member.
	isWanted bool
}

// grants remembers the access that was lately given or taken away. A nil *grants remembers nothing.
type grants struct {
	mu sync.Mutex
	// Each kind has its own room, so that one large group does not push out every user.
	byKind map[scim.Kind]*simplelru.LRU[grant, grantState]
}

func newGrants() *grants {
	g := &grants{byKind: map[scim.Kind]*simplelru.LRU[grant, grantState]{}}
	for _, kind := range []scim.Kind{scim.User, scim.Group} {
		g.byKind[kind], _ = simplelru.NewLRU[grant, grantState](maxRemembered, nil) // fails only for a size below 1
	}
	return g
}

// note records a change that a server has taken or, with isInDoubt, may have.
func (g *grants) note(on *server, target adapters.Target, change adapters.Change, isInDoubt bool) {
	if g == nil {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	for named, isGiven := range g.namedIn(target, change) {
		earlier, isKnown := g.state(named)
		isUnsure := isInDoubt && isKnown && (earlier.isUnsure || earlier.isGiven != isGiven)
		g.byKind[named.kind].Add(named, grantState{isGiven, isUnsure, on, time.Now().Add(lagTime)})
	}
}

// contested returns the grants that a change may leave unwritten on a server, although another holds the opposite.
func (g *grants) contested(on *server, target adapters.Target, change adapters.Change) (contests []contest) {
	if g == nil {
		return nil
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	wishes := g.namedIn(target, change)
	if target.Kind == scim.User {
		// A request for the active that is stored looks like any other that leaves it alone.
		active := grant{kind: scim.User, id: target.ID}
		if state, isKnown := g.state(active); isKnown && state.on != on && len(wishes) == 0 {
			return []contest{{grant: active, there: state}}
		}
		return nil
	}
	for named, isWanted := range wishes {
		if state, isKnown := g.state(named); isKnown && state.on != on && (state.isUnsure || state.isGiven != isWanted) {
			contests = append(contests, contest{named, state, isWanted})
		}
	}
	return contests
}

// trust makes a server the judge of a grant.
func (g *grants) trust(on *server, named grant, isGiven bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if state, isKnown := g.state(named); isKnown {
		g.byKind[named.kind].Add(named, grantState{isGiven: isGiven, on: on, until: state.until})
	}
}

// forget drops what a delete has ended.
func (g *grants) forget(target adapters.Target) {
	if g == nil {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.byKind[target.Kind].Remove(grant{kind: target.Kind, id: target.ID})
	memberships := g.byKind[scim.Group]
	for _, membership := range memberships.Keys() {
		if membership.member == target.ID || target.Kind == scim.Group && membership.id == target.ID {
			memberships.Remove(membership)
		}
	}
}

// namedIn says of each grant that a change writes whether it is to be given. The caller holds g.mu.
func (g *grants) namedIn(target adapters.Target, change adapters.Change) map[grant]bool {
	wishes := map[grant]bool{}
	if slices.Contains(change.Changed, scim.PathActive) {
		wishes[grant{kind: scim.User, id: target.ID}] = isActive(change.Attributes)
	}
	if change.Members.RemoveOthers {
		for _, membership := range g.byKind[scim.Group].Keys() {
			if membership.id == target.ID {
				wishes[membership] = false
			}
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

// state leaves out what is too old to be still on its way. The caller holds g.mu.
func (g *grants) state(named grant) (_ grantState, isKnown bool) {
	state, isKnown := g.byKind[named.kind].Peek(named)
	return state, isKnown && time.Now().Before(state.until)
}

func isActive(user scim.Object) bool {
	return user.Get(scim.PathActive) != scim.Bool(false)
}
