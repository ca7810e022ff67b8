package guard

import (
	"context"
	"errors"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// A lagging server finds nothing to write for a disable that follows an enable on another.
// The client would hear of success, and the enable would arrive afterwards. The same goes
// for the opposite order, and for members.

var errContested = errors.New("the change depends on what another server holds")

var accessPaths = map[scim.Kind]scim.Path{scim.User: scim.PathActive, scim.Group: scim.PathMembers}

// updateUnlessLagging also returns the change that was handed to the server, which is empty after a refusal.
func (g *Guard) updateUnlessLagging(ctx context.Context, on *attempt, update adapters.Update) (scim.Resource, adapters.Change, error) {
	settled := map[contest]bool{}
	for {
		var change adapters.Change
		var contests []contest
		var editErr error
		watched := update
		watched.Edit = func(current scim.Resource) (adapters.Change, error) {
			if change, editErr = update.Edit(current); editErr != nil {
				return change, editErr
			}
			// The adapter holds a connection during the edit, so the read that settles these comes after it.
			contests = slices.DeleteFunc(g.grants.contests(on.server, update, change), func(c contest) bool { return settled[c] })
			if len(contests) > 0 {
				return change, errContested
			}
			return change, nil
		}
		updated, err := on.Backend.Update(ctx, watched)
		switch {
		case editErr != nil:
			return scim.Resource{}, adapters.Change{}, refusal{editErr}
		case len(contests) == 0:
			return updated, change, err
		}
		if err := g.settle(ctx, on, update.Target, contests); err != nil {
			return scim.Resource{}, adapters.Change{}, err
		}
		for _, c := range contests {
			settled[c] = true
		}
	}
}

// settle fails unless the server shows each rival's state. Then the edit has
// read the truth, and a reversal is really written, and so is the later write.
func (g *Guard) settle(ctx context.Context, on *attempt, target adapters.Target, contests []contest) error {
	isGiven, err := on.accessOf(ctx, target)
	if err != nil {
		return err
	}
	g.grants.confirm(on.server, target, isGiven)
	late := slices.DeleteFunc(slices.Clone(contests), func(c contest) bool { return c.rival.isGiven == isGiven(c.grant) })
	if len(late) == 0 {
		return nil
	}
	from := late[0].rival.on
	late = slices.DeleteFunc(late, func(c contest) bool { return c.rival.on != from })
	return (&lag{
		subject: "a change of " + accessPaths[target.Kind].String(), from: from, to: on.server,
		isOn: func(ctx context.Context, other *attempt) (bool, error) {
			isGivenThere, err := other.accessOf(ctx, target)
			return slices.ContainsFunc(late, func(c contest) bool { return c.rival.isGiven == isGivenThere(c.grant) }), err
		},
		dismiss: func() {
			for _, c := range late {
				g.grants.withdraw(c)
			}
		},
	}).refusal()
}

// accessOf reads which of a resource's grants are given.
func (s *server) accessOf(ctx context.Context, target adapters.Target) (isGiven func(grant) bool, err error) {
	resource, err := s.Backend.Get(ctx, target.Kind, target.ID, scim.Only(accessPaths[target.Kind]))
	if target.Kind == scim.User {
		return func(grant) bool { return isActive(resource.Attributes) }, err
	}
	members := map[scim.Value]bool{}
	for _, id := range scim.Elements(resource.Get(scim.PathMembers.Child("value"))) {
		members[id] = true
	}
	return func(named grant) bool { return members[scim.String(named.member)] }, err
}
