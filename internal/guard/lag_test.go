package guard_test

import (
	"testing"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/guard"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// count returns how many users a filter finds.
func (r *rig) count(text string) (int, error) {
	expr, err := filter.Parse(text, scim.Standard(scim.User), filter.Limits{})
	r.ok(err)
	found := map[string]bool{}
	err = r.guard.Search(r.Context(), adapters.Query{Kind: scim.User, Filter: expr}, func(user scim.Resource) { found[user.ID] = true })
	return len(found), err
}

func (r *rig) lookUp(text string) error {
	_, err := r.count(text)
	return err
}

func (r *rig) delete(id string) error {
	return r.guard.Delete(r.Context(), adapters.Target{Kind: scim.User, ID: id})
}

func TestLagIsNeverAnsweredAsAbsence(t *testing.T) {
	simulate(t, 2, hairTrigger, func(r *rig) {
		r.ok(r.write("bob"))
		r.a.set(failing(adapters.Unreachable))
		pass(10 * time.Second)
		for _, err := range []error{
			r.get(r.Context(), "id-bob"), r.promote("id-bob"), r.delete("id-bob"),
			r.lookUp(`userName eq "BOB"`), r.lookUp(`id eq "id-bob"`), r.write("Bob"),
		} {
			want(r, "RetryAfter", r.fails(err, adapters.Busy).RetryAfter, 50*time.Second)
		}
		r.wantBreaker("b", "closed")
		r.fails(r.get(r.Context(), "id-cy"), adapters.NotFound)
		r.ok(r.lookUp(`userName eq "cy"`))
		r.ok(r.write("cy"))

		r.a.replicateTo(r.b)
		r.ok(r.get(r.Context(), "id-bob"))
		r.fails(r.write("Bob"), adapters.Duplicate)
		r.ok(r.delete("id-bob"))
		r.fails(r.get(r.Context(), "id-bob"), adapters.NotFound)
		r.ok(r.write("bob"))
	})
}

func TestRetryOfADoubtfulCreateWaitsForReplication(t *testing.T) {
	simulate(t, 2, hairTrigger, func(r *rig) {
		r.a.set(cutOff)
		r.fails(r.write("bob"), adapters.Unreachable)
		pass(r.fails(r.write("bob"), adapters.Busy).RetryAfter)
		r.ok(r.write("bob"))
	})
}

func TestAbsenceOnTheSameServerIsTheTruth(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.ok(r.write("bob"))
		delete(r.a.users, "id-bob")
		r.fails(r.get(r.Context(), "id-bob"), adapters.NotFound)
		r.ok(r.write("bob"))
	})
}

func TestDeleteForgetsNoNamesake(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.ok(r.write("bob"))
		r.a.set(cutOff)
		r.fails(r.write("bob"), adapters.Unreachable)
		r.a.set(nil)
		r.ok(r.delete("id-bob"))
		r.leaveFirst()
		r.fails(r.lookUp(`userName eq "bob"`), adapters.Busy)
	})
}
