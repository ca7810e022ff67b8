package guard_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/guard"
	"github.com/scimgate/scimgate/scim"
)

// setActive asks for a state as the gateway does: nothing is changed if it is stored already.
func (r *rig) setActive(isActive bool) error {
	_, err := r.guard.Update(r.Context(), adapters.Update{
		Target: adapters.Target{Kind: scim.User, ID: "id-ann"},
		Edit: func(current scim.Resource) (adapters.Change, error) {
			change := adapters.Change{Attributes: current.Attributes.Clone()}
			if wasActive := current.Get(scim.PathActive) != scim.Bool(false); wasActive != isActive {
				change.Attributes["active"], change.Changed = scim.Bool(isActive), []scim.Path{scim.PathActive}
			}
			return change, nil
		},
	})
	return err
}

func (r *rig) changeStaff(members adapters.MemberChange) error {
	return r.changeGroup("id-staff", scim.Except(scim.PathMembers), members)
}

func (r *rig) changeGroup(id string, reads scim.Selection, members adapters.MemberChange) error {
	_, err := r.guard.Update(r.Context(), adapters.Update{
		Target: adapters.Target{Kind: scim.Group, ID: id},
		Reads:  reads,
		Edit: func(current scim.Resource) (adapters.Change, error) {
			return adapters.Change{Attributes: current.Attributes, Members: members}, nil
		},
	})
	return err
}

func adding(ids ...string) adapters.MemberChange   { return adapters.MemberChange{Add: ids} }
func removing(ids ...string) adapters.MemberChange { return adapters.MemberChange{Remove: ids} }

func only(ids ...string) adapters.MemberChange {
	return adapters.MemberChange{Add: ids, RemoveOthers: true}
}

// simulateStaff runs a test on two servers that both have the group "id-staff", with the member "old".
func simulateStaff(t *testing.T, test func(*rig)) {
	t.Helper()
	simulate(t, 2, guard.Options{FailBackAfter: 2 * time.Hour}, func(r *rig) {
		r.a.receive("id-staff", withMembers(adapters.Change{Members: adding("old")}))
		r.a.replicateTo(r.b)
		test(r)
	})
}

// failFirstAfterAnEnable leaves the user disabled on b, and enabled on a, which is down.
func (r *rig) failFirstAfterAnEnable() {
	r.Helper()
	r.ok(r.setActive(false))
	r.a.replicateTo(r.b)
	r.ok(r.setActive(true))
	r.a.set(failing(adapters.Unreachable))
}

// swapThenDoubtTheNewMember swaps "old" for "new", and then loses the answer to the removal of "new".
func (r *rig) swapThenDoubtTheNewMember() {
	r.Helper()
	r.ok(r.changeStaff(adding("new")))
	r.ok(r.changeStaff(removing("old")))
	r.a.afterUpdate = answerLost
	r.fails(r.changeStaff(removing("new")), adapters.Unreachable)
}

func TestADisableWaitsForTheEnableBeforeIt(t *testing.T) {
	simulateStaff(t, func(r *rig) {
		r.failFirstAfterAnEnable()
		r.fails(r.setActive(false), adapters.Busy)
		r.wantBreaker("b", "closed")

		r.a.replicateTo(r.b)
		r.ok(r.setActive(false))
		want(r, "active", r.b.snapshot()["id-ann"]["active"], scim.Value(scim.Bool(false)))
	})
}

func TestOnlyADisableGoesAheadOfADisable(t *testing.T) {
	simulateStaff(t, func(r *rig) {
		r.ok(r.setActive(false))
		r.a.set(failing(adapters.Unreachable))
		r.fails(r.setActive(true), adapters.Busy)
		// A directory that replicates whole entries would let this overwrite the disable.
		r.fails(r.promote("id-ann"), adapters.Busy)
		r.ok(r.setActive(false))
		r.ok(r.promote("id-ann"))
		r.ok(r.setActive(true))
	})
}

func TestTheRetryOfADoubtfulChangeOfAccessGoesAhead(t *testing.T) {
	for name, hasReplicated := range map[string]bool{"replicated": true, "not replicated": false} {
		t.Run(name, func(t *testing.T) {
			simulateStaff(t, func(r *rig) {
				writes := []func() error{
					func() error { return r.setActive(false) },
					func() error { return r.changeStaff(adding("new")) },
					func() error { return r.changeStaff(removing("old")) },
				}
				r.a.afterUpdate = answerLost
				for _, write := range writes {
					r.fails(write(), adapters.Unreachable)
				}
				if r.a.set(failing(adapters.Unreachable)); hasReplicated {
					r.a.replicateTo(r.b)
				}
				for _, write := range writes {
					r.ok(write())
				}
			})
		})
	}
}

func TestADoubtfulReversalLeavesBothStatesPossible(t *testing.T) {
	simulateStaff(t, func(r *rig) {
		r.swapThenDoubtTheNewMember()
		r.fails(r.changeStaff(adding("old")), adapters.Unreachable)
		r.a.set(failing(adapters.Unreachable))
		r.fails(r.changeStaff(removing("new")), adapters.Busy)
		r.ok(r.changeStaff(removing("old")))

		r.a.set(nil)
		pass(time.Minute)
		r.ok(r.changeStaff(removing("new")))
	})
}

func TestAMemberChangeWaitsOnlyForItsOpposite(t *testing.T) {
	simulateStaff(t, func(r *rig) {
		r.ok(r.changeStaff(adding("new")))
		r.ok(r.changeStaff(removing("old")))
		r.a.set(failing(adapters.Unreachable))
		for _, reversal := range []adapters.MemberChange{removing("new"), adding("old"), only(), only("new", "old")} {
			r.fails(r.changeStaff(reversal), adapters.Busy)
		}
		r.ok(r.changeStaff(adding("other")))
		r.ok(r.changeStaff(only("new")))
		r.ok(r.changeStaff(removing("new")))
	})
}

func TestAReplaceRemovesTheMembersJustAdded(t *testing.T) {
	simulateStaff(t, func(r *rig) {
		r.ok(r.changeStaff(adding("new")))
		r.a.replicateTo(r.b)
		r.ok(r.changeStaff(only("old")))
		r.a.set(failing(adapters.Unreachable))
		r.fails(r.changeStaff(adding("new")), adapters.Busy)
	})
}

func TestAnEditThatReadsTheMembersWaitsForAll(t *testing.T) {
	simulateStaff(t, func(r *rig) {
		r.ok(r.changeStaff(adding("new")))
		r.a.set(failing(adapters.Unreachable))
		r.fails(r.changeGroup("id-staff", scim.Selection{}, removing("old")), adapters.Busy)
		r.a.replicateTo(r.b)
		r.ok(r.changeGroup("id-staff", scim.Selection{}, removing("old", "new")))
	})
}

func TestADoubtfulWriteDoesNotOutdateAnotherServer(t *testing.T) {
	simulateStaff(t, func(r *rig) {
		r.failFirstAfterAnEnable()
		disabled := r.b.snapshot()["id-ann"]
		r.b.afterUpdate = answerLost
		r.fails(r.setActive(true), adapters.Unreachable)
		r.b.afterUpdate = nil
		r.b.receive("id-ann", disabled)
		r.fails(r.setActive(false), adapters.Busy)
	})
}

func TestARefusedRequestSettlesNoDoubt(t *testing.T) {
	simulateStaff(t, func(r *rig) {
		r.swapThenDoubtTheNewMember()
		r.a.set(failing(adapters.Unreachable))
		r.fails(r.changeStaff(adding("new", "old")), adapters.Busy)
		r.fails(r.changeStaff(removing("new")), adapters.Busy)
	})
}

func manyMembers(n int) (ids []string) {
	for i := range n {
		ids = append(ids, strconv.Itoa(i))
	}
	return ids
}

func TestALargeGroupDoesNotPushOutTheOthers(t *testing.T) {
	simulateStaff(t, func(r *rig) {
		r.ok(r.changeStaff(adding("new")))
		r.a.receive("id-all", scim.Object{})
		r.ok(r.changeGroup("id-all", scim.Only(), only(manyMembers(20_000)...)))
		r.a.set(failing(adapters.Unreachable))
		r.fails(r.changeStaff(removing("new")), adapters.Busy)
	})
}

func TestOneReadSettlesAGroupThatHasArrived(t *testing.T) {
	simulateStaff(t, func(r *rig) {
		ids := manyMembers(10)
		r.ok(r.changeStaff(adding(ids...)))
		r.a.replicateTo(r.b)
		r.a.set(failing(adapters.Unreachable))
		for _, id := range ids {
			r.ok(r.changeStaff(removing(id)))
		}
		want(r, "calls beside the updates", r.b.called()-len(ids), 2)
	})
}

func TestTheWaitForAccessEnds(t *testing.T) {
	for name, end := range map[string]func(*rig){
		"after an hour":              func(*rig) { pass(time.Hour) },
		"when the member is deleted": func(r *rig) { r.ok(r.delete("id-ann")) },
		"when the old server lacks it too": func(r *rig) {
			r.b.replicateTo(r.a)
			r.a.set(nil)
			pass(time.Minute)
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulateStaff(t, func(r *rig) {
				r.ok(r.changeStaff(adding("id-ann")))
				r.a.set(failing(adapters.Unreachable))
				r.fails(r.changeStaff(removing("id-ann")), adapters.Busy)
				end(r)
				r.ok(r.changeStaff(removing("id-ann")))
				r.wantActive("b")
			})
		})
	}
}

func TestAccessCostsNoReadOnTheServerThatTookIt(t *testing.T) {
	simulateStaff(t, func(r *rig) {
		r.ok(r.changeStaff(adding("new")))
		r.ok(r.changeStaff(removing("new")))
		r.ok(r.setActive(false))
		r.ok(r.promote("id-ann"))
		want(r, "calls", r.a.called(), 4)
	})
}
