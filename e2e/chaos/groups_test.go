package chaos_test

import (
	"net/http"
	"slices"

	"github.com/scimgate/scimgate/e2e/harness"
)

// tendGroup mostly reads a group. Its owner also creates, renames and deletes it.
func (c *client) tendGroup() string {
	slot := c.random.IntN(groupSlots)
	g := c.groups[slot].Load()
	isOwner := ownerOf(slot) == c.number
	switch exists := g != nil && !g.isLeaving.Load(); {
	case !exists && isOwner:
		c.groups[slot].Store(c.createGroup())
		return "create group"
	case !exists:
		return ""
	case !isOwner:
		return c.readGroup(slot, g)
	case c.random.IntN(8) == 0:
		c.delete(&g.resource, &c.groupNames)
		return "delete group"
	default:
		c.rename(&g.resource, "displayName", &c.groupNames, "")
		return "rename group"
	}
}

// createGroup starts it with the client's own users.
func (c *client) createGroup() *group {
	g := &group{}
	g.endpoint, g.name, g.externalID = "/Groups", c.groupNames.take(), c.unique()
	members := []map[string]string{}
	for slot := c.number; slot < userSlots; slot += clients {
		if u := c.users[slot].Load(); u.exists() {
			g.members[slot], members = u, append(members, map[string]string{"value": u.id})
		}
	}
	c.create(&g.resource, "displayName", harness.Format(
		`{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:Group"], "displayName": %s, "externalId": %s, "members": %s}`,
		g.name, g.externalID, members))
	return g
}

// membersToTend lists the user slots whose membership of a group is this client's to change.
func (c *client) membersToTend(groupSlot int) []int {
	var slots []int
	for slot := range userSlots {
		if ownerOfMembership(groupSlot, slot) == c.number {
			slots = append(slots, slot)
		}
	}
	return slots
}

func (c *client) changeMember() string {
	groupSlot := c.random.IntN(groupSlots)
	slot := pick(c.random, c.membersToTend(groupSlot))
	g, u := c.groups[groupSlot].Load(), c.users[slot].Load()
	if g == nil || g.isLeaving.Load() || !u.exists() {
		return ""
	}
	op, member := "add", u
	if c.random.IntN(3) == 0 {
		op, member = "remove", nil
	}
	a := c.patch(&g.resource, `{"op": %s, "path": "members", "value": [{"value": %s}]}`, op, u.id)
	isTooLate := a.Status == http.StatusNotFound && g.isLeaving.Load() || a.Status == http.StatusBadRequest && !u.exists()
	if !isTooLate {
		c.expect(a, http.StatusNoContent)
	}
	g.members[slot] = member
	return op + " member"
}

// readGroup checks the memberships that the client tends, but not those of users who were renamed or deleted meanwhile.
func (c *client) readGroup(groupSlot int, g *group) string {
	var users [userSlots]*user
	var renames [userSlots]int64
	slots := c.membersToTend(groupSlot)
	for _, slot := range slots {
		if users[slot] = c.users[slot].Load(); users[slot] != nil {
			renames[slot] = users[slot].renames.Load()
		}
	}
	a := c.send(http.MethodGet, g.path(), "")
	if a.Status == http.StatusNotFound && g.isLeaving.Load() {
		return "read group"
	}
	listed := c.expect(a, http.StatusOK).Texts("members.*.value")
	for _, slot := range slots {
		u := users[slot]
		isSteady := u.exists() && renames[slot]%2 == 0 && renames[slot] == u.renames.Load()
		if want := g.members[slot] == u; isSteady && slices.Contains(listed, u.id) != want {
			c.fail("%s lists %s: %v, want %v", a.request, u.id, !want, want)
		}
	}
	return "read group"
}
