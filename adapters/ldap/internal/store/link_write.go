package store

import (
	"context"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

// linkWrite adds and removes links in one attribute of one entry, value by value.
type linkWrite struct {
	referrer
	add, remove []string
	condition   where.Filter
}

func (l linkWrite) size() int {
	return len(l.add) + len(l.remove)
}

func (l linkWrite) reversed() linkWrite {
	return linkWrite{referrer: l.referrer, add: l.remove, remove: l.add}
}

// cut returns the first n values and the rest. Removals come first, as they take access away.
func (l linkWrite) cut(n int) (first, rest linkWrite) {
	first, rest = l, l
	removed := min(n, len(l.remove))
	added := min(n-removed, len(l.add))
	first.remove, rest.remove = l.remove[:removed], l.remove[removed:]
	first.add, rest.add = l.add[:added], l.add[added:]
	return first, rest
}

func (l linkWrite) changes() []directory.Change {
	var changes []directory.Change
	if len(l.remove) > 0 {
		changes = append(changes, directory.Delete(l.link.Attribute, l.remove...))
	}
	if len(l.add) > 0 {
		changes = append(changes, directory.Add(l.link.Attribute, l.add...))
	}
	return changes
}

// writeLinks succeeds whether or not the values are there already. Most servers fail the whole
// write for one such value, with or without permissive modify, so then it is halved.
func (w *work) writeLinks(ctx context.Context, l linkWrite) error {
	if l.size() == 0 {
		return nil
	}
	m := directory.Modification{DN: l.dn, Changes: l.changes(), If: l.condition, IsPermissive: true}
	_, err := w.session.Modify(ctx, m)
	if l.link.NeedsValue && directory.CodeOf(err) == ldap.LDAPResultObjectClassViolation {
		m.Changes = append(m.Changes, directory.Add(l.link.Attribute, placeholder))
		_, err = w.session.Modify(ctx, m)
	}
	switch {
	case err == nil:
		w.onFailure(func(ctx context.Context) error { return w.writeLinks(ctx, l.reversed()) })
		return nil
	case !isAlreadySo(err):
		return err
	case l.size() == 1:
		return nil
	}
	first, rest := l.cut(l.size() / 2)
	if err := w.writeLinks(ctx, first); err != nil {
		return err
	}
	rest.condition = ""
	return w.writeLinks(ctx, rest)
}

// isAlreadySo reports whether a link to add was there, or one to remove was not.
func isAlreadySo(err error) bool {
	code := directory.CodeOf(err)
	// Code 53 means much else besides, and a member who stays must never pass for removed.
	return code == ldap.LDAPResultUnwillingToPerform && directory.Says(err, "00000561", "already deleted") ||
		slices.Contains([]uint16{ldap.LDAPResultNoSuchAttribute, ldap.LDAPResultAttributeOrValueExists, ldap.LDAPResultEntryAlreadyExists}, code)
}

// linkValue is what a write puts in a link to an entry. On AD it is the GUID, which no rename can outrun.
func (w *work) linkValue(target located, byName bool) string {
	switch {
	case byName:
		return posixName(target.Entry)
	case w.KeepsLinks:
		return "<GUID=" + target.id + ">"
	default:
		return target.DN
	}
}

// followTargets checks, after links were written, that their targets were not renamed or deleted just
// before by another process. Whoever does that afterwards finds the links and changes them.
func (w *work) followTargets(ctx context.Context, r referrer, added, removed []located) error {
	if w.KeepsLinks || !isReal(ctx) {
		return nil
	}
	for round := 0; round < maxRounds && len(added)+len(removed) > 0; round++ {
		ids := mapped(slices.Concat(added, removed), func(target located) string { return target.id })
		now, err := w.locate(ctx, w.idIndex(), ids, w.Collections(), w.memberIndex().fields...)
		if err != nil {
			return err
		}
		repair := linkWrite{referrer: r}
		value := func(target located) string { return w.linkValue(target, r.link.ByName) }
		moved := func(targets []located) (stale []string, current []located) {
			for _, target := range targets {
				if present, exists := now[target.id]; !exists {
					stale = append(stale, value(target))
				} else if (identity{target.DN, value(target)}).except(identity{present.DN, value(present)}).in(r.link) != "" {
					stale, current = append(stale, value(target)), append(current, present)
				}
			}
			return stale, current
		}
		repair.remove, added = moved(added)
		_, removed = moved(removed)
		repair.add, repair.remove = mapped(added, value), append(repair.remove, mapped(removed, value)...)
		if err := w.writeLinks(ctx, repair); err != nil {
			return err
		}
	}
	return nil
}
