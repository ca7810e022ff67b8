package store

import (
	"context"
	"fmt"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

// each visits the tenant's entries that match a search.
func (w *work) each(ctx context.Context, c *Collection, search directory.Search, visit func(*directory.Entry) error) error {
	search.Base, search.Filter, search.WithGUIDs = c.Base, where.And(search.Filter, c.Scope), w.KeepsLinks && search.WithGUIDs
	return missingBase(w.session.Each(ctx, search, visit), c.BaseKey)
}

// all returns the tenant's entries that match a search, each once.
func (w *work) all(ctx context.Context, c *Collection, search directory.Search) ([]*directory.Entry, error) {
	search.Base, search.Filter, search.WithGUIDs = c.Base, where.And(search.Filter, c.Scope), w.KeepsLinks && search.WithGUIDs
	entries, err := w.session.All(ctx, search)
	return entries, missingBase(err, c.BaseKey)
}

// everywhere returns the entries that match a search, whoever they belong to.
func (w *work) everywhere(ctx context.Context, search directory.Search) ([]*directory.Entry, error) {
	if search.Filter == where.Never {
		return nil, nil
	}
	var err error
	if search.Base, err = w.root(ctx); err != nil {
		return nil, err
	}
	entries, err := w.session.All(ctx, search)
	return entries, missingBase(err, "base_dn")
}

func (w *work) root(ctx context.Context) (string, error) {
	if w.Root != "" {
		return w.Root, nil
	}
	if known := w.namingContext.Load(); known != nil {
		return *known, nil
	}
	rootDSE, err := w.session.Read(ctx, directory.Search{Attributes: []string{"namingContexts"}})
	if err != nil {
		return "", err
	}
	root := w.Users.Base
	for w.Groups != nil && !dn.Within(w.Groups.Base, root) {
		_, root = dn.Split(root)
	}
	if rootDSE != nil {
		for _, naming := range rootDSE.Values("namingContexts") {
			if naming != "" && dn.Within(root, naming) {
				root = naming
			}
		}
	}
	w.namingContext.Store(&root)
	return root, nil
}

// missingBase keeps a wrong base from passing for a missing resource.
func missingBase(err error, key string) error {
	switch directory.CodeOf(err) {
	case ldap.LDAPResultNoSuchObject, ldap.LDAPResultInvalidDNSyntax:
		cause := fmt.Errorf("%s does not exist, or bind_dn cannot see it: %w", key, directory.Classified(err).Cause)
		return &adapters.Error{Kind: adapters.Misconfigured, Cause: cause}
	default:
		return err
	}
}

// byID goes through the base and the scope, which an id alone would reach past.
func (w *work) byID(ctx context.Context, c *Collection, id string, fields []string) (*directory.Entry, error) {
	entries, err := w.all(ctx, c, directory.Search{Filter: w.WithIDs(id), Attributes: fields, WithGUIDs: true, IsNarrow: true})
	switch {
	case err != nil:
		return nil, err
	case len(entries) == 0:
		return nil, &adapters.Error{Kind: adapters.NotFound}
	default:
		return entries[0], nil
	}
}
