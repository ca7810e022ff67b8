package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
)

// planDerived lets an account name follow the name that it was made from, which frees it for the next to have that.
func (u *update) planDerived(ctx context.Context) error {
	for _, derived := range u.c.Derived {
		field := derived.Attribute
		old, wanted := derived.Candidates(u.before), derived.Candidates(u.after)
		isMapped := u.c.ruleFor(field) != nil || slices.Contains(u.c.Mapping.ComputedFields(), field)
		if !derived.Follows || isMapped || strings.EqualFold(old[0], wanted[0]) || !slices.Contains(old, u.entry.Value(field)) {
			continue
		}
		holders, err := u.everywhere(ctx, directory.Search{Filter: where.AnyOf(field, wanted...), Attributes: []string{field}})
		if err != nil {
			return err
		}
		for _, holder := range holders {
			wanted = slices.DeleteFunc(wanted, func(name string) bool { return holder.Has(field, name) })
		}
		if len(wanted) > 0 {
			u.assignments = append(u.assignments, mapping.Assignment{Field: field, Old: u.entry.Values(field), New: wanted[:1], Attribute: u.c.Name().String()})
		}
	}
	return nil
}

// planName sorts the assignments into plain changes and those of the entry's RDN, which take a rename.
func (u *update) planName() error {
	oldRDN, oldParent := dn.Split(u.entry.DN)
	rdn, parent := slices.Clone(oldRDN), oldParent
	var plain []mapping.Assignment
	for _, a := range u.assignments {
		i := slices.IndexFunc(rdn, func(part dn.Part) bool { return strings.EqualFold(part.Attribute, a.Field) })
		isBlank := len(a.New) == 0 || dn.Fold(a.New[0]) == ""
		switch {
		case i < 0 || len(a.New) > 0 && a.New[0] == storedSpelling(a.Old, rdn[i].Value):
			// The value in the RDN reads as the first, so it may stay only if it is to be that.
			plain = append(plain, a)
		case u.followsDefault(a.Field):
			// Nobody asked for this value, so it is no reason to rename an entry.
		case isBlank && u.disables():
			// A PUT that leaves the value out must not keep a leaver's account open.
		case isBlank:
			return &adapters.Error{Kind: adapters.Immutable, Detail: fmt.Sprintf("%s cannot be removed, as the directory names the entry by it.", a.Attribute)}
		default:
			rdn[i].Value = a.New[0]
			if len(a.Old) > 1 || len(a.New) > 1 {
				u.afterMove = append(u.afterMove, directory.Replace(a.Field, a.New...))
			}
		}
	}
	// The notes of an earlier attempt say that the attribute may have changed without the move.
	if route := u.c.Route.By; route != nil && (route.Render(u.before) != route.Render(u.after) || u.entry.Has(view.Notes, view.Moving)) {
		if wanted := u.c.parentFor(u.after); !dn.Equal(wanted, parent) {
			parent = wanted
		}
	}
	u.changes = u.c.changes(u.entry, plain)
	u.target = u.entry.With(u.changes...)
	if parent != oldParent || !slices.Equal(rdn, oldRDN) {
		u.target = renamed(u.target, rdn.Under(parent))
	}
	return nil
}

func (u *update) disables() bool {
	return slices.Contains(u.change.Changed, scim.PathActive) && u.after.Get(scim.PathActive) == scim.Bool(false)
}

// storedSpelling returns the value that an RDN's stands for. The two may differ in letter case.
func storedSpelling(values []string, named string) string {
	if i := slices.IndexFunc(values, func(value string) bool { return dn.Fold(value) == dn.Fold(named) }); i >= 0 {
		return values[i]
	}
	return named
}

func (u *update) followsDefault(field string) bool {
	rule := u.c.ruleFor(field)
	if rule == nil || rule.Default == "" {
		return false
	}
	wanted := u.after.Get(rule.Path)
	return wanted == nil || scim.Equal(wanted, u.before.Get(rule.Path))
}

// renamed returns a copy of an entry as a rename leaves it.
func renamed(entry *directory.Entry, name string) *directory.Entry {
	var changes []directory.Change
	oldRDN, _ := dn.Split(entry.DN)
	for _, part := range oldRDN {
		changes = append(changes, directory.Delete(part.Attribute, storedSpelling(entry.Values(part.Attribute), part.Value)))
	}
	entry = entry.With(changes...)
	entry.DN = name
	rdn, _ := dn.Split(name)
	for _, part := range rdn {
		entry.Set(part.Attribute, append([]string{part.Value}, entry.Values(part.Attribute)...)...)
	}
	return entry
}

// move renames the entry if it is to be, and brings the links to it along.
func (u *update) move(ctx context.Context) error {
	from, to := u.identityOf(u.c, u.original), u.identityOf(u.c, u.target)
	if to.dn != from.dn {
		if err := u.rename(ctx, to.dn); err != nil {
			return u.blameMove(ctx, err, to.dn, "route.to")
		}
	}
	if u.isRenamed() {
		if err := u.refuseTaken(ctx, u.c, u.target); err != nil {
			return err
		}
	}
	if u.leaving() == (identity{}) {
		return nil
	}
	u.isOutdated = true
	return u.relink(ctx, from, to)
}

// blameMove tells a missing new parent from an entry that has moved meanwhile. Servers differ on the code for either.
func (wr *writing) blameMove(ctx context.Context, err error, to, key string) error {
	if kind := adapters.FailureOf(err); kind == adapters.NotFound || kind == adapters.Unexpected {
		_, parent := dn.Split(to)
		if found, readErr := wr.session.Read(ctx, directory.Search{Base: parent}); readErr == nil && found == nil {
			return &adapters.Error{Kind: adapters.Misconfigured, Cause: fmt.Errorf("%s names %q, which does not exist", key, parent)}
		}
	}
	return err
}
