package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/account"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/preset"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
)

// writing is what creating, updating and deleting an entry share.
type writing struct {
	*work
	c *Collection
	// entry follows the steps that are taken.
	entry *directory.Entry
	// isOutdated says that entry must be read again before it can be the answer, which needs the fields in returns.
	isOutdated bool
	returns    []string
	// condition is for the next write to the entry: that nobody else has written to it.
	condition where.Filter

	// The plan: the resource as it is to be, and what that takes.
	after       scim.Object
	assignments []mapping.Assignment
	account     account.Plan
	manager     *located
	members     memberPlan
	// passwordNote, unless "", is in the entry while this request sets its password.
	passwordNote string
}

// begin takes the resource's turn and reads all that a write may need of it, but no member list.
func (w *work) begin(ctx context.Context, c *Collection, target adapters.Target, fields []string) (*writing, error) {
	if err := w.takeTurn(ctx, "id/"+target.ID); err != nil {
		return nil, err
	}
	fields = distinct(fields, w.reading(c, ownAttributes).fields(), c.Mapping.ComputedFields(), w.protectionFields(), []string{objectClass, view.Notes, uid})
	if c.Kind == scim.User {
		fields = distinct(fields, w.Account.Fields(), []string{w.Manager})
	}
	entry, err := w.byID(ctx, c, target.ID, fields)
	if err != nil {
		return nil, err
	}
	wr := &writing{work: w, c: c, entry: entry}
	if revision := entry.Value(w.Revision); revision != "" {
		wr.condition = w.onlyIf(where.Equal(w.Revision, revision))
	}
	return wr, target.Check(entry.Value(w.Revision))
}

var ownAttributes = scim.Except(scim.PathMembers, scim.PathGroups, scim.PathManager)

// onlyIf drops a condition that the server cannot test.
func (w *work) onlyIf(condition where.Filter) where.Filter {
	if !w.HasAssertions {
		return ""
	}
	return condition
}

// nextCondition returns the condition once. After it, a write only makes sure that it is to the same entry.
func (wr *writing) nextCondition() where.Filter {
	condition := wr.condition
	if wr.condition = ""; condition == "" {
		return wr.onlyIf(wr.WithIDs(wr.IDOf(wr.entry)))
	}
	return condition
}

// planLinks finds the manager and the members, and keeps renames away until they are written.
// Stored is nil for a new entry.
func (wr *writing) planLinks(ctx context.Context, stored *directory.Entry, change adapters.Change, isRename bool) (err error) {
	id, _ := wr.after.Get(scim.PathManager.Child("value")).(scim.String)
	if stored != nil && !slices.Contains(change.Changed, scim.PathManager) {
		id = ""
	}
	if id != "" || !change.Members.IsEmpty() || isRename {
		if err := wr.holdLinks(ctx, isRename); err != nil {
			return err
		}
	}
	if id != "" {
		found, err := wr.locate(ctx, wr.idIndex(), []string{string(id)}, []*Collection{wr.Users})
		if err != nil {
			return err
		}
		manager, exists := found[string(id)]
		if !exists {
			return &adapters.Error{Kind: adapters.Invalid, Detail: fmt.Sprintf("%s: %q is not the id of a user.", scim.PathManager, preset.Cut(string(id), 64))}
		}
		wr.manager = &manager
	}
	wr.members, err = wr.planMembers(ctx, stored, change.Members)
	return err
}

// followLinks mends the links just written, if another process has renamed or deleted their targets meanwhile.
func (wr *writing) followLinks(ctx context.Context) error {
	link, added, removed := wr.Members, wr.members.add, slices.Concat(wr.members.remove, wr.members.absent)
	if wr.manager != nil && wr.manager.id != wr.IDOf(wr.entry) {
		link, added = preset.Link{Attribute: wr.Manager}, []located{*wr.manager}
	}
	stepsBefore := len(wr.undos)
	err := wr.followTargets(ctx, referrer{wr.entry.DN, link}, added, removed)
	wr.isOutdated = wr.isOutdated || len(wr.undos) > stepsBefore
	return err
}

// modify changes the entry, records how to change it back, and reads fields back if the server can.
func (wr *writing) modify(ctx context.Context, changes []directory.Change, needsPolicy bool, fields []string) error {
	if len(changes) == 0 {
		return nil
	}
	m := directory.Modification{DN: wr.entry.DN, Changes: changes, If: wr.nextCondition(), NeedsPolicy: needsPolicy}
	if wr.HasAssertions {
		m.Returns = fields
	}
	stored, err := wr.session.Modify(ctx, m)
	missing := slices.DeleteFunc(slices.Clone(wr.c.Auxiliary), func(class string) bool { return wr.entry.Has(objectClass, class) })
	if directory.CodeOf(err) == ldap.LDAPResultObjectClassViolation && len(missing) > 0 {
		m.Changes = append([]directory.Change{directory.Add(objectClass, missing...)}, changes...)
		stored, err = wr.session.Modify(ctx, m)
	}
	if err != nil {
		return err
	}
	reversal := directory.Modification{DN: m.DN, Changes: wr.entry.Reversal(m.Changes), If: wr.nextCondition()}
	wr.onFailure(func(ctx context.Context) error {
		_, err := wr.session.Modify(ctx, reversal)
		return err
	})
	if wr.isOutdated = stored == nil; wr.isOutdated {
		stored = wr.entry.With(m.Changes...)
	}
	wr.entry = stored
	return nil
}

// rename moves the entry, and records how to move it back.
func (wr *writing) rename(ctx context.Context, to string) error {
	from := wr.entry.DN
	if err := wr.session.Rename(ctx, from, to, wr.nextCondition()); err != nil {
		return err
	}
	same := wr.nextCondition()
	wr.onFailure(func(ctx context.Context) error { return wr.session.Rename(ctx, to, from, same) })
	wr.entry, wr.isOutdated = renamed(wr.entry, to), true
	return nil
}

// refresh reads the entry again if it has to. It does so by id and without the tenant's filter, which the entry may have left.
func (wr *writing) refresh(ctx context.Context) error {
	if !wr.isOutdated || !isReal(ctx) {
		return nil
	}
	search := directory.Search{Base: wr.c.Base, Filter: wr.WithIDs(wr.IDOf(wr.entry)), Attributes: wr.returns, WithGUIDs: wr.KeepsLinks, IsNarrow: true}
	entries, err := wr.session.All(ctx, search)
	switch {
	case err != nil:
		return missingBase(err, wr.c.BaseKey)
	case len(entries) == 0:
		return &adapters.Error{Kind: adapters.NotFound}
	}
	wr.entry, wr.isOutdated = entries[0], false
	return nil
}
