package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/account"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
)

// A request's first write closes an account, and its last opens it.
//
// The password modify operation takes no condition, and would overwrite the seal of
// another process that disables the user just then. So a note goes into the entry
// before it, in a write that does have a condition. Whoever disables a user with such
// a note first lets its writer finish. If that takes too long they remove the note,
// and its writer, finding it gone, disables the user again.

// planAccount works out how to grant a wish for an existing entry.
func (wr *writing) planAccount(ctx context.Context, wish account.Wish) (err error) {
	if wr.account, err = wr.Account.Plan(ctx, wr.session, wr.entry, wish); err != nil {
		return err
	}
	plan := &wr.account
	if plan.Password != "" {
		wr.passwordNote = view.SettingPassword + rand.Text()
		plan.Close = append(plan.Close, directory.Add(view.Notes, wr.passwordNote))
	}
	others := slices.DeleteFunc(slices.Clone(wr.entry.Values(view.Notes)), func(note string) bool {
		return !strings.HasPrefix(note, view.SettingPassword)
	})
	if len(others) == 0 || wish.Active || !wr.Account.IsActive(wr.entry) {
		return nil
	}
	// If they finish in time, their notes cannot be deleted, and the request starts again.
	for ; plan != nil; plan = plan.UnderPolicy {
		plan.Close = append(plan.Close, directory.Delete(view.Notes, others...))
	}
	return letOthersFinish(ctx)
}

// close hands write the changes that take access away, to send together with its own.
func (wr *writing) close(write func(account.Plan) error) error {
	err := write(wr.account)
	if wr.account.UnderPolicy == nil || !account.IsPolicyRefusal(err) {
		return blameLock(err, wr.account)
	}
	wr.account = *wr.account.UnderPolicy
	if lockErr := write(wr.account); !lacksLock(lockErr) {
		return lockErr
	}
	return err
}

// closeWith is close for an existing entry.
func (wr *writing) closeWith(ctx context.Context, others []directory.Change, returns []string) error {
	return wr.close(func(plan account.Plan) error {
		return wr.modify(ctx, slices.Concat(others, plan.Close), plan.NeedsPolicy, returns)
	})
}

func opensLater(plan account.Plan) bool {
	return plan.Password != "" || len(plan.Open) > 0
}

// open takes the last steps, which give access: the password, then the state together with other changes.
func (wr *writing) open(ctx context.Context, others []directory.Change) error {
	if wr.account.Password != "" {
		if err := wr.session.SetPassword(ctx, wr.entry.DN, wr.account.Password); err != nil {
			return wr.disableIfOvertaken(ctx, err)
		}
		wr.isOutdated, wr.condition = true, ""
		wr.commit()
	}
	if wr.passwordNote != "" {
		others = append(others, directory.Delete(view.Notes, wr.passwordNote))
	}
	err := wr.enable(ctx, others)
	// A write whose answer is lost may itself have removed the note.
	if err != nil && !wr.session.IsUnsure() {
		return wr.disableIfOvertaken(ctx, err)
	}
	return err
}

func (wr *writing) enable(ctx context.Context, others []directory.Change) error {
	plan := wr.account
	err := wr.modify(ctx, slices.Concat(plan.Open, others), false, wr.returns)
	if adapters.FailureOf(err) == adapters.Invalid && directory.Says(err, "0000052D", "one password") {
		for _, changes := range plan.Otherwise {
			if err = wr.modify(ctx, slices.Concat(changes, others), false, wr.returns); err != nil {
				break
			}
			others = nil
		}
	}
	if err == nil && len(plan.Open) > 0 {
		wr.commit()
	}
	return err
}

// disableIfOvertaken follows a failure, and returns it. It restores what another process
// wrote while this one was slow to set a password. Like an undo, it outlives the request's deadline.
func (wr *writing) disableIfOvertaken(ctx context.Context, failure error) error {
	if wr.passwordNote == "" {
		return failure
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), undoTime)
	defer cancel()
	defer wr.repairing()()
	// The user may have been moved to disabled_dn.
	found, err := wr.everywhere(ctx, directory.Search{
		Filter: wr.WithIDs(wr.IDOf(wr.entry)), Attributes: distinct(wr.Account.Fields(), []string{wr.ID, view.Notes}),
	})
	if err == nil && len(found) == 1 && !found[0].Has(view.Notes, wr.passwordNote) {
		err = (&writing{work: wr.work, c: wr.c, entry: found[0]}).disable(ctx)
	}
	return cmp.Or(err, failure)
}

func (wr *writing) disable(ctx context.Context) error {
	if err := wr.planAccount(ctx, account.Wish{Active: false}); err != nil {
		return err
	}
	return wr.closeWith(ctx, nil, nil)
}
