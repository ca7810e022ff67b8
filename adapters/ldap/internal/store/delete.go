package store

import (
	"context"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/preset"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/scim"
)

// Delete implements [adapters.Backend]. Links go first, so that after a crash the client's retry still finds the entry.
func (b *Backend) Delete(ctx context.Context, target adapters.Target) error {
	return b.run(ctx, target.Kind, func(w *work, c *Collection) error {
		wr, err := w.begin(ctx, c, target, nil)
		if err != nil {
			return err
		}
		if target.Expects == nil {
			wr.condition = ""
		}
		if err := w.refuseProtected(ctx, c, wr.entry); err != nil {
			return err
		}
		if err := w.takeTurn(ctx, c.nameKey(wr.entry)); err != nil {
			return err
		}
		if err := w.finishMove(ctx, wr.entry); err != nil {
			return err
		}
		leaving, remove := w.identityOf(c, wr.entry), wr.delete
		if c.Kind == scim.User && w.DisabledDN != "" {
			remove = wr.retire
		}
		if err := remove(ctx, leaving); err != nil {
			return blame(err, nil)
		}
		w.commit()
		if isReal(ctx) {
			// A link may have been added meanwhile. If this fails it stays, hidden, until the name is next used.
			_ = w.purge(ctx, leaving)
		}
		return nil
	})
}

func (wr *writing) delete(ctx context.Context, leaving identity) error {
	if !wr.KeepsLinks {
		if err := wr.unlink(ctx, leaving); err != nil {
			return err
		}
	}
	return blamePrimaryGroup(wr.session.Delete(ctx, wr.entry.DN, wr.nextCondition()))
}

// retire disables a user, unlinks it, frees its names and moves it out of the tenant's view.
func (wr *writing) retire(ctx context.Context, leaving identity) error {
	if err := wr.disable(ctx); err != nil {
		return err
	}
	if err := wr.unlink(ctx, leaving); err != nil {
		return err
	}
	rdn, changes := wr.retiredNames()
	if err := wr.modify(ctx, changes, false, nil); err != nil {
		return err
	}
	to := rdn.Under(wr.DisabledDN)
	return wr.blameMove(ctx, wr.rename(ctx, to), to, "disabled_dn")
}

// retiredNames puts part of the id before each name that has to be unique.
func (wr *writing) retiredNames() (rdn dn.RDN, changes []directory.Change) {
	// The start of an entryUUID is a time, and that of a GUID is random, so either tells namesakes apart.
	prefix := wr.IDOf(wr.entry)[:8] + "-"
	retired := func(attribute, name string) string {
		name = prefix + strings.TrimPrefix(name, prefix)
		if limit, ok := retiredLimits[strings.ToLower(attribute)]; ok {
			return strings.TrimRight(preset.Cut(name, limit), ".")
		}
		return name
	}
	rdn, _ = dn.Split(wr.entry.DN)
	for i, part := range rdn {
		rdn[i].Value = retired(part.Attribute, part.Value)
	}
	for _, attribute := range distinct([]string{wr.c.Name().To, view.PrincipalName, view.AccountName}) {
		names := slices.Clone(wr.entry.Values(attribute))
		for i, name := range names {
			if dn.Fold(retired(attribute, name)) != dn.Fold(rdn.Value(attribute)) {
				names[i] = retired(attribute, name)
			}
		}
		if !slices.Equal(names, wr.entry.Values(attribute)) {
			changes = append(changes, directory.Replace(attribute, names...))
		}
	}
	return rdn, changes
}

var retiredLimits = map[string]int{"cn": 64, "samaccountname": 20, "userprincipalname": 1024}
