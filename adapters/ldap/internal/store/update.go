package store

import (
	"context"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/account"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/scim"
)

// Update implements [adapters.Backend].
func (b *Backend) Update(ctx context.Context, request adapters.Update) (resource scim.Resource, err error) {
	err = b.run(ctx, request.Kind, func(w *work, c *Collection) error {
		given, result := w.reading(c, request.Reads), w.reading(c, request.Returns)
		wr, err := w.begin(ctx, c, request.Target, given.fields())
		if err != nil {
			return err
		}
		current, err := given.whole(ctx, wr.entry)
		if err != nil {
			return err
		}
		change, err := request.Edit(current)
		if err != nil {
			return err
		}
		wr.returns = result.fields()
		// The answer may need links that the edit did not.
		wr.isOutdated = result.hasMembers && !given.hasMembers || result.hasGroups && !given.hasGroups && w.UsesMemberOf
		if !change.IsEmpty() || len(leftoverNotes(wr.entry)) > 0 {
			if request.Expects == nil && len(change.Changed) == 0 && change.Password == "" {
				// Members are written value by value, so it does no harm if others write beside this request.
				wr.condition = ""
			}
			if err := (&update{writing: wr, change: change}).apply(ctx); err != nil {
				return blame(err, wr.assignments)
			}
		}
		if err := wr.refresh(ctx); err != nil {
			return err
		}
		resource, err = result.whole(ctx, wr.entry)
		return err
	})
	return resource, err
}

// update is the change of one entry.
type update struct {
	*writing
	change adapters.Change
	before scim.Object

	// changes go in the first write, and afterMove must wait for the new name.
	changes, afterMove []directory.Change
	// original is the entry as it was read, and target as it is to be.
	original, target *directory.Entry
}

func (u *update) apply(ctx context.Context) error {
	if err := inOrder(ctx, u.plan, u.check, u.tidy, u.write); err != nil {
		return err
	}
	if len(u.undos) > 0 {
		// A failure to read the result is no reason to take a complete change back.
		u.commit()
	}
	return nil
}

// plan works out the changes to the entry's own attributes and name.
func (u *update) plan(ctx context.Context) (err error) {
	if err := u.refuseProtected(ctx, u.c, u.entry); err != nil {
		return err
	}
	u.original, u.before = u.entry, u.reading(u.c, ownAttributes).own(u.entry).Attributes
	u.after = u.before.Clone()
	for _, path := range u.change.Changed {
		u.after.Set(path, u.change.Attributes.Get(path))
	}
	if u.assignments, err = u.c.Mapping.Update(u.c.source(u.entry), u.before, u.after); err != nil {
		return fromMapping(err)
	}
	if err := u.planDerived(ctx); err != nil {
		return err
	}
	if err := u.planName(); err != nil {
		return err
	}
	if u.c.Kind == scim.User && (u.change.Password != "" || slices.Contains(u.change.Changed, scim.PathActive)) {
		wish := account.Wish{Active: u.Account.IsActive(u.entry), Password: u.change.Password}
		if active, isGiven := u.after.Get(scim.PathActive).(scim.Bool); isGiven {
			wish.Active = bool(active)
		}
		return u.planAccount(ctx, wish)
	}
	return nil
}

func (u *update) isRenamed() bool {
	return u.c.nameOf(u.original) != u.c.nameOf(u.target)
}

// leaving returns the parts of its identity that the entry gives up and links must follow.
func (u *update) leaving() identity {
	if u.KeepsLinks {
		return identity{}
	}
	return u.identityOf(u.c, u.original).except(u.identityOf(u.c, u.target))
}

// check takes the remaining turns, and refuses what would fail before anything is written.
func (u *update) check(ctx context.Context) error {
	if u.isRenamed() || u.target.DN != u.original.DN {
		if err := u.refuseProtectedName(u.c, u.target); err != nil {
			return err
		}
		if err := u.takeTurn(ctx, u.c.nameKey(u.original), u.c.nameKey(u.target)); err != nil {
			return err
		}
	}
	if u.isRenamed() {
		if err := u.refuseTaken(ctx, u.c, u.target); err != nil {
			return err
		}
	}
	if err := u.planLinks(ctx, u.entry, u.change, u.leaving() != identity{}); err != nil {
		return err
	}
	if groups := u.members.addedGroups(); len(groups) > 0 {
		if err := u.takeTurn(ctx, "nesting"); err != nil {
			return err
		}
		return u.refuseCircle(ctx, u.entry.DN, groups)
	}
	return nil
}

// tidy finishes an earlier rename of the entry, and clears the way for this one.
func (u *update) tidy(ctx context.Context) error {
	if err := u.finishMove(ctx, u.entry); err != nil {
		return err
	}
	return u.purge(ctx, u.identityOf(u.c, u.target).except(u.identityOf(u.c, u.original)))
}

// isMoving reports whether the entry gets another DN, or another name in the links to it.
func (u *update) isMoving() bool {
	return u.target.DN != u.original.DN || u.leaving() != identity{}
}

// write takes access away first and gives it last, with the move and its links in between.
func (u *update) write(ctx context.Context) error {
	own := slices.Concat(u.changes, u.managerChange())
	if u.fitsOneWrite() {
		return u.open(ctx, slices.Concat(own, u.clearNotes()))
	}
	var returns []string
	if !u.isMoving() && !opensLater(u.account) && u.members.isEmpty() {
		// Most likely no write follows, so this one can bring the answer.
		returns = distinct(u.returns, []string{view.Notes})
	}
	if err := u.closeWith(ctx, slices.Concat(own, u.noteMove()), returns); err != nil {
		return err
	}
	if err := inOrder(ctx, u.link, u.move); err != nil {
		return err
	}
	return u.open(ctx, slices.Concat(u.afterMove, u.clearNotes()))
}

// fitsOneWrite reports whether nothing has to be written, or checked, before the last step.
func (u *update) fitsOneWrite() bool {
	hasLinks := !u.members.isEmpty() || len(u.members.absent) > 0 || u.manager != nil
	return !hasLinks && !u.isMoving() && !u.isRenamed() && len(u.account.Close) == 0
}

// noteMove leaves what a retry needs after a crash: links to bring along, or a route to follow.
func (u *update) noteMove() []directory.Change {
	if !u.isMoving() || u.leaving() == (identity{}) && u.c.Route.By == nil {
		return nil
	}
	notes := u.entry.Values(view.Notes)
	return view.Difference(view.Notes, notes, distinct(notes, movingNotes(u.leaving())))
}

func (u *update) managerChange() []directory.Change {
	switch {
	case u.manager != nil:
		return []directory.Change{directory.Replace(u.Manager, u.linkValue(*u.manager, false))}
	case slices.Contains(u.change.Changed, scim.PathManager):
		return []directory.Change{directory.Replace(u.Manager)}
	default:
		return nil
	}
}

func (u *update) clearNotes() []directory.Change {
	return view.Difference(view.Notes, leftoverNotes(u.entry), nil)
}

// link writes the members, and then checks that no other process has outdated a link or closed a circle.
func (u *update) link(ctx context.Context) error {
	if !u.members.isEmpty() {
		write := u.memberWrite(u.entry.DN, u.members)
		write.condition, u.isOutdated = u.nextCondition(), true
		if err := u.writeMembers(ctx, write); err != nil {
			return err
		}
	}
	err := u.followLinks(ctx)
	if err == nil {
		err = u.refuseCircle(ctx, u.entry.DN, u.members.addedGroups())
	}
	if kind := adapters.FailureOf(err); len(u.undos) > 0 && (kind == adapters.Unreachable || kind == adapters.Timeout || kind == adapters.Busy) {
		// Unchecked, the links that an undo would put back may be outdated. The client's retry is safer.
		u.commit()
	}
	return err
}
