package store

import (
	"context"
	"errors"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/account"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/preset"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/scim"
)

// rehearsalID stands for the id that the server would give.
const rehearsalID = "00000000-0000-0000-0000-000000000000"

// Create implements [adapters.Backend].
func (b *Backend) Create(ctx context.Context, kind scim.Kind, change adapters.Change, returns scim.Selection) (resource scim.Resource, err error) {
	err = b.run(ctx, kind, func(w *work, c *Collection) error {
		result := w.reading(c, returns)
		// Stale links were purged, so a new user is in no group.
		result.hasGroups = false
		cr := &creation{change: change, writing: writing{work: w, c: c, entry: &directory.Entry{}, after: change.Attributes, returns: result.fields()}}
		if err := inOrder(ctx, cr.compose, cr.claim, cr.add, cr.readBack, cr.complete, cr.refresh, cr.refuseOutOfScope); err != nil {
			return blame(err, cr.assignments)
		}
		resource, err = result.whole(ctx, cr.entry)
		return err
	})
	return resource, err
}

// creation is the making of one entry.
type creation struct {
	writing
	change adapters.Change
	// derived are the names that the gateway makes up.
	derived []derivedName
	// laterMembers are those that do not fit in the first write.
	laterMembers linkWrite
}

type derivedName struct {
	preset.Derived
	// left are the names still to try, beginning with the present one.
	left []string
}

// compose builds the entry, as far as that needs no turn.
func (cr *creation) compose(ctx context.Context) (err error) {
	c := cr.c
	if cr.assignments, err = c.Mapping.Create(cr.after); err != nil {
		return fromMapping(err)
	}
	cr.entry.Set(objectClass, slices.Concat(c.Classes, c.Auxiliary)...)
	cr.entry = cr.entry.With(c.changes(cr.entry, cr.assignments)...)
	for _, name := range c.Derived {
		if cr.entry.Value(name.Attribute) == "" {
			cr.derived = append(cr.derived, derivedName{name, name.Candidates(cr.after)})
		}
	}
	if err := cr.name(); err != nil {
		return err
	}
	if c.Kind == scim.User {
		wish := account.Wish{Active: cr.after.Get(scim.PathActive) != scim.Bool(false), Password: cr.change.Password, IsNew: true}
		cr.account, err = cr.Account.Plan(ctx, cr.session, cr.entry, wish)
	}
	return err
}

// name gives the entry its made-up names and its DN.
func (cr *creation) name() error {
	for _, name := range cr.derived {
		cr.entry.Set(name.Attribute, name.left[0])
	}
	value := cr.entry.Value(cr.c.RDN)
	if dn.Fold(value) == "" {
		return blameBlankRDN(cr.c)
	}
	cr.entry.DN = dn.RDN{{Attribute: cr.c.RDN, Value: value}}.Under(cr.c.parentFor(cr.after))
	return cr.refuseProtectedName(cr.c, cr.entry)
}

// claim makes sure that the name is free and that nothing links to it, and adds the entry's own links.
func (cr *creation) claim(ctx context.Context) (err error) {
	if err := cr.takeTurn(ctx, cr.c.nameKey(cr.entry)); err != nil {
		return err
	}
	if err := cr.freeName(ctx); err != nil {
		return err
	}
	if err := cr.refuseShadowing(ctx, cr.c, cr.entry); err != nil {
		return err
	}
	if err := cr.planLinks(ctx, nil, cr.change, false); err != nil {
		return err
	}
	if cr.manager != nil {
		cr.entry.Set(cr.Manager, cr.linkValue(*cr.manager, false))
	}
	if cr.c.Kind == scim.Group {
		var first linkWrite
		first, cr.laterMembers = cr.memberWrite(cr.entry.DN, cr.members).cut(cr.MembersPerWrite)
		if len(first.add) == 0 && cr.Members.NeedsValue {
			first.add = []string{placeholder}
		}
		cr.entry.Set(cr.Members.Attribute, first.add...)
	}
	if n := cr.c.Numbering; n != nil && cr.entry.Value(n.Attribute) == "" {
		number, err := cr.draw(ctx, n)
		if err != nil {
			return err
		}
		cr.entry.Set(n.Attribute, number)
	}
	return cr.purge(ctx, cr.identityOf(cr.c, cr.entry))
}

// freeName removes what a crash left of an earlier attempt. Any other namesake is a duplicate.
func (cr *creation) freeName(ctx context.Context) error {
	for hasWaited := false; ; hasWaited = true {
		others, err := cr.namesakes(ctx, cr.c, cr.entry, []string{view.Notes, account.UserPassword})
		switch {
		case err != nil || len(others) == 0:
			return err
		case len(others) > 1 || !others[0].Has(view.Notes, view.Unfinished) || others[0].Value(account.UserPassword) != "":
			return taken(cr.c)
		case hasWaited:
			return cr.session.Delete(ctx, others[0].DN, cr.onlyIf(where.Not(Finished(account.UserPassword))))
		}
		if err := letOthersFinish(ctx); err != nil {
			return err
		}
	}
}

// add writes the entry, with other made-up names for as long as one is taken.
func (cr *creation) add(ctx context.Context) error {
	for {
		err := cr.close(func(plan account.Plan) error { return cr.session.Add(ctx, closed(cr.entry, plan), plan.NeedsPolicy) })
		switch {
		case err == nil:
			cr.entry = closed(cr.entry, cr.account)
			name := cr.entry.DN
			cr.undos = append(cr.undos, undo{deletesNewEntry: true, run: func(ctx context.Context) error { return cr.session.Delete(ctx, name, "") }})
			return nil
		case directory.CodeOf(err) == ldap.LDAPResultNoSuchObject && cr.members.isEmpty() && cr.manager == nil:
			return missingBase(err, "the entry's parent (route.to, "+cr.c.BaseKey+")")
		case adapters.FailureOf(err) != adapters.Duplicate:
			return err
		case !cr.tryOtherName(err):
			return blameDuplicate(err, cr.c)
		}
		if err := cr.name(); err != nil {
			return err
		}
	}
}

// closed returns a new entry as it is first written.
func closed(entry *directory.Entry, plan account.Plan) *directory.Entry {
	if opensLater(plan) {
		entry = entry.With(directory.Add(view.Notes, view.Unfinished))
	}
	return entry.With(plan.Close...)
}

func (cr *creation) tryOtherName(refusal error) bool {
	i := slices.IndexFunc(cr.derived, func(name derivedName) bool { return directory.Says(refusal, name.Taken...) })
	if i < 0 && directory.CodeOf(refusal) == ldap.LDAPResultEntryAlreadyExists {
		i = slices.IndexFunc(cr.derived, func(name derivedName) bool { return name.Taken == nil })
	}
	if i < 0 || len(cr.derived[i].left) == 1 {
		return false
	}
	cr.derived[i].left = cr.derived[i].left[1:]
	return true
}

// readBack looks the entry up by name, which gives its id and shows a namesake that another process has just made.
func (cr *creation) readBack(ctx context.Context) error {
	if !isReal(ctx) {
		cr.entry.Set(cr.ID, rehearsalID)
		return nil
	}
	entries, err := cr.namesakes(ctx, cr.c, cr.entry, distinct(cr.returns, cr.Account.Fields()))
	switch {
	case err != nil:
		return err
	case len(entries) > 1:
		return taken(cr.c)
	case len(entries) == 0:
		return &adapters.Error{Kind: adapters.Misconfigured, Cause: errors.New("bind_dn cannot read the entry that it has just created")}
	case cr.c.Kind == scim.User && cr.Account.IsActive(entries[0]) != cr.Account.IsActive(cr.entry):
		return account.Unreadable()
	}
	cr.entry = entries[0]
	return nil
}

// complete writes what had to wait.
func (cr *creation) complete(ctx context.Context) error {
	cr.isOutdated = cr.laterMembers.size() > 0
	if err := cr.writeMembers(ctx, cr.laterMembers); err != nil {
		return err
	}
	if err := cr.followLinks(ctx); err != nil || !opensLater(cr.account) {
		return err
	}
	return cr.open(ctx, []directory.Change{directory.Delete(view.Notes, view.Unfinished)})
}

// refuseOutOfScope keeps a client from creating what it could never see.
func (cr *creation) refuseOutOfScope(ctx context.Context) error {
	if !cr.c.HasOwnFilter || !isReal(ctx) {
		return nil
	}
	_, err := cr.byID(ctx, cr.c, cr.IDOf(cr.entry), nil)
	if adapters.FailureOf(err) != adapters.NotFound {
		return err
	}
	return &adapters.Error{
		Kind: adapters.Invalid, Detail: "With these attributes the resource would lie outside the part of the directory that this tenant is limited to.",
		Cause: errors.New("the new entry does not match users.filter or groups.filter"),
	}
}
