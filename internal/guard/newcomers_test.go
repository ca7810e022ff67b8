package guard_test

import (
	"context"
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
		pass(59 * time.Minute)
		for _, err := range []error{
			r.get(r.Context(), "id-bob"), r.promote("id-bob"), r.delete("id-bob"),
			r.lookUp(`userName eq "BOB"`), r.lookUp(`id eq "id-bob"`), r.write("Bob"),
		} {
			r.fails(err, adapters.Busy)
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
		r.fails(r.write("bob"), adapters.Busy)
		pass(59 * time.Minute)
		r.fails(r.write("bob"), adapters.Busy)
		pass(time.Minute)
		r.ok(r.write("bob"))
	})
}

func TestTheWaitEndsWhenTheOldServerLacksItToo(t *testing.T) {
	simulate(t, 2, guard.Options{FailBackAfter: time.Hour}, func(r *rig) {
		r.ok(r.write("cy"))
		r.a.set(cutOff)
		r.fails(r.write("bob"), adapters.Unreachable)
		r.leaveFirst()

		r.ok(r.write("bob"))
		r.fails(r.get(r.Context(), "id-cy"), adapters.Busy)
		r.fails(r.write("CY"), adapters.Busy)
		delete(r.a.users, "id-cy")
		r.fails(r.get(r.Context(), "id-cy"), adapters.NotFound)
		r.ok(r.lookUp(`userName eq "cy"`))
		r.wantActive("b")
	})
}

func TestAServerThatHasShownANewcomerIsBelieved(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.ok(r.write("bob"))
		r.a.replicateTo(r.b)
		r.a.set(failing(adapters.Unreachable))
		r.ok(r.get(r.Context(), "id-bob"))
		r.ok(r.lookUp(`userName eq "bob"`))
		delete(r.b.users, "id-bob")
		r.fails(r.get(r.Context(), "id-bob"), adapters.NotFound)
		r.ok(r.write("bob"))
	})
}

func (r *rig) change(id string, change adapters.Change) error {
	_, err := r.guard.Update(r.Context(), adapters.Update{
		Target: adapters.Target{Kind: scim.User, ID: id},
		Edit:   func(scim.Resource) (adapters.Change, error) { return change, nil },
	})
	return err
}

func setting(path scim.Path, value scim.Value) adapters.Change {
	change := adapters.Change{Attributes: scim.Object{}, Changed: []scim.Path{path}}
	change.Attributes.Set(path, value)
	return change
}

func TestANewNameIsAwaitedAndTheOldOneIsNot(t *testing.T) {
	simulate(t, 2, guard.Options{}, func(r *rig) {
		r.ok(r.write("bob"))
		r.ok(r.change("id-bob", setting(scim.PathUserName, scim.String("rob"))))
		r.ok(r.change("id-ann", setting(scim.PathUserName, scim.String("anna"))))
		r.ok(r.change("id-ann", setting(scim.PathExternalID, scim.String("e7"))))
		r.leaveFirst()
		r.a.set(failing(adapters.Unreachable))
		for _, err := range []error{r.lookUp(`userName eq "rob"`), r.lookUp(`externalId eq "e7"`), r.write("anna")} {
			r.fails(err, adapters.Busy)
		}
		r.ok(r.lookUp(`userName eq "bob"`))
		r.ok(r.delete("id-ann"))
		r.ok(r.write("anna"))
	})
}

func TestALinkToANewcomerIsNotInvalid(t *testing.T) {
	for name, link := range map[string]adapters.Change{
		"member":  {Members: adapters.MemberChange{Add: []string{"id-ann", "id-bob"}}},
		"manager": setting(scim.PathManager, scim.Object{"value": scim.String("id-bob")}),
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, 2, guard.Options{}, func(r *rig) {
				r.ok(r.write("bob"))
				r.leaveFirst()
				r.b.set(func(_ context.Context, writes bool) error {
					if writes {
						return &adapters.Error{Kind: adapters.Invalid}
					}
					return nil
				})
				create := func() error {
					_, err := r.guard.Create(r.Context(), scim.User, link, scim.Selection{})
					return err
				}
				r.fails(create(), adapters.Busy)
				r.fails(create(), adapters.Busy)
				r.a.replicateTo(r.b)
				r.fails(create(), adapters.Busy)
				r.fails(create(), adapters.Invalid)
			})
		})
	}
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
		r.a.set(failing(adapters.Unreachable))
		r.fails(r.lookUp(`userName eq "bob"`), adapters.Busy)
	})
}
