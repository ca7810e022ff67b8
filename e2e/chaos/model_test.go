package chaos_test

import (
	"fmt"
	"sync"
	"sync/atomic"
)

// There are few slots, so that clients keep meeting on the same entries.
const (
	userSlots  = 3 * clients
	groupSlots = 4
)

// model is what the directory must hold, given the answers that clients got.
//
// Each fact has one client that changes it, so its final value is known whatever the interleaving.
// But facts that share an entry or a name belong to different clients: one renames or deletes a
// user while a second adds it to a group, a third renames that group, and a fourth takes the old name.
type model struct {
	users  [userSlots]atomic.Pointer[user]
	groups [groupSlots]atomic.Pointer[group]

	userNames, groupNames names
}

func ownerOf(slot int) int {
	return slot % clients
}

func ownerOfMembership(groupSlot, userSlot int) int {
	return ownerOf(groupSlot + userSlot + 1)
}

type resource struct {
	endpoint, id, externalID string
	name                     string
	// isLeaving is set before the first attempt to delete it.
	isLeaving atomic.Bool
	// renames goes up before and after each rename, so it is odd during one.
	renames atomic.Int64
}

func (r *resource) path() string {
	return r.endpoint + "/" + r.id
}

type user struct {
	resource
	password, title string
	isActive        bool
	manager         *user
}

func (u *user) exists() bool {
	return u != nil && !u.isLeaving.Load()
}

type group struct {
	resource
	// members are by slot. One that has been deleted no longer counts.
	members [userSlots]*user
}

// names hands out the name that was freed last, so that a newcomer meets whatever its last bearer left behind.
type names struct {
	mu     sync.Mutex
	free   []string
	minted int
}

func (n *names) take() string {
	n.mu.Lock()
	defer n.mu.Unlock()
	if last := len(n.free) - 1; last >= 0 {
		name := n.free[last]
		n.free = n.free[:last]
		return name
	}
	n.minted++
	return fmt.Sprint("name", n.minted)
}

func (n *names) release(name string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.free = append(n.free, name)
}
