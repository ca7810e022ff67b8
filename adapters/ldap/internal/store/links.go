package store

import (
	"context"
	"errors"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/preset"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/scim"
)

const (
	// placeholder keeps a group valid that must have a member. It is the empty DN, which no entry can have.
	placeholder = ""
	// maxRounds bounds the repeats of a step that other writers keep overtaking.
	maxRounds = 4
)

// identity is what links to an entry hold. A part that is "" is left alone.
type identity struct {
	dn string
	// name is a user's uid, which POSIX groups hold.
	name string
}

func (w *work) identityOf(c *Collection, entry *directory.Entry) identity {
	if c.Kind == scim.User && slices.ContainsFunc(w.Links, func(link preset.Link) bool { return link.ByName }) {
		return identity{entry.DN, posixName(entry)}
	}
	return identity{dn: entry.DN}
}

func (i identity) in(link preset.Link) string {
	if link.ByName {
		return i.name
	}
	return i.dn
}

// except leaves out the parts that other has too.
func (i identity) except(other identity) identity {
	if dn.Equal(i.dn, other.dn) {
		i.dn = ""
	}
	if i.name == other.name {
		i.name = ""
	}
	return i
}

// referrer is an entry, inside the tenant or not, with a link.
type referrer struct {
	dn   string
	link preset.Link
}

// referrers finds the links to an identity without reading any list of them.
// Mostly there are none, so one search comes first that asks for all kinds.
func (w *work) referrers(ctx context.Context, to identity) ([]referrer, error) {
	links := slices.DeleteFunc(slices.Clone(w.Links), func(link preset.Link) bool { return to.in(link) == "" })
	filters := mapped(links, func(link preset.Link) where.Filter { return link.To(to.in(link)) })
	if entries, err := w.everywhere(ctx, directory.Search{Filter: where.Or(filters...)}); err != nil || len(entries) == 0 {
		return nil, err
	}
	var found []referrer
	for i, link := range links {
		entries, err := w.everywhere(ctx, directory.Search{Filter: filters[i]})
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			// Elsewhere, the same name may mean another tenant's user.
			if !link.ByName || dn.Within(entry.DN, w.Groups.Base) {
				found = append(found, referrer{entry.DN, link})
			}
		}
	}
	return found, nil
}

// eachReferrer searches again if an entry has moved before it could be changed.
func (w *work) eachReferrer(ctx context.Context, to identity, change func(referrer) error) error {
	for range maxRounds {
		referrers, err := w.referrers(ctx, to)
		if err != nil {
			return err
		}
		isComplete := true
		for _, r := range referrers {
			if err := change(r); directory.CodeOf(err) == ldap.LDAPResultNoSuchObject {
				isComplete = false
			} else if err != nil {
				return err
			}
		}
		if isComplete {
			return nil
		}
	}
	return &adapters.Error{Kind: adapters.Stale, Cause: errors.New("the entries that link to it keep moving")}
}

// relink points the links to one identity at another.
func (w *work) relink(ctx context.Context, from, to identity) error {
	return w.eachReferrer(ctx, from.except(to), func(r referrer) error {
		err := w.swap(ctx, r, from, to)
		if err == nil {
			w.onFailure(func(ctx context.Context) error { return w.swap(ctx, r, to, from) })
		}
		return err
	})
}

// swap does nothing if the old link is gone: refint has been there, or the member was removed and must stay so.
func (w *work) swap(ctx context.Context, r referrer, from, to identity) error {
	remove, add := directory.Delete(r.link.Attribute, from.in(r.link)), directory.Add(r.link.Attribute, to.in(r.link))
	_, err := w.session.Modify(ctx, directory.Modification{DN: r.dn, Changes: []directory.Change{remove, add}})
	if directory.CodeOf(err) == ldap.LDAPResultAttributeOrValueExists {
		_, err = w.session.Modify(ctx, directory.Modification{DN: r.dn, Changes: []directory.Change{remove}})
	}
	if directory.CodeOf(err) == ldap.LDAPResultNoSuchAttribute {
		return nil
	}
	return err
}

// unlink removes the links to an entry that is about to go. A link in someone else's
// entry that the gateway may not change must not keep a leaver's account alive.
// Nor must, on AD, the manager of an admin, whom delegated rights do not reach.
func (w *work) unlink(ctx context.Context, to identity) error {
	return w.eachReferrer(ctx, to, func(r referrer) error {
		if dn.Equal(r.dn, to.dn) {
			return nil
		}
		err := w.writeLinks(ctx, linkWrite{referrer: r, remove: []string{to.in(r.link)}})
		isOurs := slices.ContainsFunc(w.Collections(), func(c *Collection) bool { return dn.Within(r.dn, c.Base) })
		if adapters.FailureOf(err) == adapters.Denied && (!isOurs || w.KeepsLinks && !r.link.IsMembership) {
			return nil
		}
		return err
	})
}

// purge removes the links to an identity that no entry has, so that the next to have it inherits nothing.
func (w *work) purge(ctx context.Context, stale identity) error {
	if w.KeepsLinks {
		return nil
	}
	defer w.repairing()()
	referrers, err := w.referrers(ctx, stale)
	if err != nil || len(referrers) == 0 {
		return err
	}
	// They may belong to an entry whose rename was cut short.
	if err := w.finishMoves(ctx); err != nil {
		return err
	}
	if stale, err = w.vacant(ctx, stale); err != nil {
		return err
	}
	return w.eachReferrer(ctx, stale, func(r referrer) error {
		return w.writeLinks(ctx, linkWrite{referrer: r, remove: []string{stale.in(r.link)}})
	})
}

// vacant leaves out the parts of an identity that some entry has.
func (w *work) vacant(ctx context.Context, i identity) (identity, error) {
	if i.dn != "" {
		if owner, err := w.session.Read(ctx, directory.Search{Base: i.dn}); err != nil {
			return i, err
		} else if owner != nil {
			i.dn = ""
		}
	}
	if i.name == "" {
		return i, nil
	}
	owners, err := w.session.All(ctx, directory.Search{Base: w.Users.Base, Filter: where.Equal(uid, i.name), Attributes: []string{uid}})
	if slices.ContainsFunc(owners, func(owner *directory.Entry) bool { return posixName(owner) == i.name }) {
		i.name = ""
	}
	return i, missingBase(err, w.Users.BaseKey)
}
