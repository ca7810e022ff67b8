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

// updateUnlessLagging also returns the change that the edit decided on.
func (g *Guard) updateUnlessLagging(ctx context.Context, on *attempt, update adapters.Update) (scim.Resource, adapters.Change, error) {
	for {
		var change adapters.Change
		var contested []contest
		var editErr error
		watched := update
		watched.Edit = func(current scim.Resource) (adapters.Change, error) {
			if change, editErr = update.Edit(current); editErr != nil {
				return change, editErr
			}
			// The edit runs while the adapter holds a connection, so the reads that settle this come after it.
			if contested = g.grants.contested(on.server, update.Target, change); len(contested) > 0 {
				return change, errContested
			}
			return change, nil
		}
		updated, err := on.Backend.Update(ctx, watched)
		switch {
		case editErr != nil:
			return scim.Resource{}, adapters.Change{}, refusal{editErr}
		case len(contested) == 0:
			return updated, change, err
		}
		if err := g.settle(ctx, on, update.Target, contested); err != nil {
			return scim.Resource{}, adapters.Change{}, err
		}
	}
}

// settle fails unless the server can stand for the others in each contest.
func (g *Guard) settle(ctx context.Context, on *attempt, target adapters.Target, contests []contest) error {
	isGivenHere, err := on.accessOf(ctx, target)
	if err != nil {
		return err
	}
	var late []contest
	for _, c := range contests {
		hasArrived := !c.there.isUnsure && isGivenHere(c.grant) == c.there.isGiven
		// Of two writes, directories keep the later.
		willBeWritten := c.kind == scim.Group && isGivenHere(c.grant) != c.isWanted
		if hasArrived || willBeWritten {
			g.grants.trust(on.server, c.grant, isGivenHere(c.grant))
		} else if len(late) == 0 || late[0].there.on == c.there.on {
			late = append(late, c)
		}
	}
	if len(late) == 0 {
		return nil
	}
	return (&lag{
		subject: "a change of " + accessPaths[target.Kind].String(), from: late[0].there.on, to: on.server,
		isOn: func(ctx context.Context, other *attempt) (bool, error) {
			isGivenThere, err := other.accessOf(ctx, target)
			return slices.ContainsFunc(late, func(c contest) bool { return isGivenThere(c.grant) != isGivenHere(c.grant) }), err
		},
		dismiss: func() {
			for _, c := range late {
				g.grants.trust(on.server, c.grant, isGivenHere(c.grant))
			}
		},
	}).refusal()
}

var accessPaths = map[scim.Kind]scim.Path{scim.User: scim.PathActive, scim.Group: scim.PathMembers}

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
