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
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// nameOf returns the userName or displayName of an entry, as a client sees it.
func (c *Collection) nameOf(entry *directory.Entry) string {
	path := c.Name().Path
	return c.Mapping.Read(c.source(entry), scim.Only(path)).Text(path.Name)
}

// nameKey is the key of the turn that entries with this one's name take.
func (c *Collection) nameKey(entry *directory.Entry) string {
	return "name/" + string(c.Kind) + "/" + foldName(entry.Value(c.Name().To))
}

// foldName joins the names that either SCIM or the directory takes for the same.
func foldName(name string) string {
	return dn.Fold(new(scim.Attribute).Fold(name))
}

// namesakes returns the entries under the base that have the entry's name, also those that the tenant's filter hides.
func (w *work) namesakes(ctx context.Context, c *Collection, entry *directory.Entry, fields []string) ([]*directory.Entry, error) {
	rule := c.Name()
	translator, err := w.translator(ctx, c, []scim.Path{rule.Path})
	if err != nil {
		return nil, err
	}
	name, stored := c.nameOf(entry), entry.Value(rule.To)
	same := translator.Comparison(filter.Comparison{Path: rule.Path, Attribute: rule.Attribute, Operator: filter.Equal, Value: scim.String(name)})
	if exact := where.Equal(rule.To, stored); same != exact {
		same = where.Or(same, exact)
	}
	entries, err := w.session.All(ctx, directory.Search{
		Base: c.Base, Filter: where.And(same, c.Filter), WithGUIDs: w.KeepsLinks,
		Attributes: distinct(fields, c.fields(scim.Only(rule.Path)), []string{w.ID}),
	})
	return slices.DeleteFunc(entries, func(other *directory.Entry) bool {
		return foldName(c.nameOf(other)) != foldName(name) && !slices.Contains(mapped(other.Values(rule.To), foldName), foldName(stored))
	}), missingBase(err, c.BaseKey)
}

// refuseTaken fails if another entry has this one's name. It is asked before a
// write, and again after it, which catches another process doing the same.
func (w *work) refuseTaken(ctx context.Context, c *Collection, entry *directory.Entry) error {
	others, err := w.namesakes(ctx, c, entry, nil)
	if slices.ContainsFunc(others, func(other *directory.Entry) bool { return w.IDOf(other) != w.IDOf(entry) }) {
		return taken(c)
	}
	if err != nil {
		return err
	}
	return w.refuseShadowing(ctx, c, entry)
}

// refuseShadowing keeps a userPrincipalName from hiding another account. Each also answers to sAMAccountName@domain,
// and Windows lets that be given away. It does no harm only if the other is unprotected and has a name of its own.
func (w *work) refuseShadowing(ctx context.Context, c *Collection, entry *directory.Entry) error {
	name, suffix, _ := strings.Cut(entry.Value(view.PrincipalName), "@")
	if !w.HasPrivileges || name == "" || !strings.EqualFold(suffix, dn.Domain(c.Base)) {
		return nil
	}
	others, err := w.everywhere(ctx, directory.Search{
		Filter:     where.And(where.Equal(view.AccountName, name), where.Equal(objectClass, "user")),
		Attributes: append(w.protectionFields(), w.ID), IsNarrow: true,
	})
	if err != nil || len(others) == 0 || w.IDOf(others[0]) == w.IDOf(entry) {
		return err
	}
	err = w.refuseProtected(ctx, c, others[0])
	if adapters.FailureOf(err) == adapters.Denied || others[0].Value(view.PrincipalName) == "" {
		return taken(c)
	}
	return err
}

func taken(c *Collection) error {
	return &adapters.Error{
		Kind:   adapters.Duplicate,
		Detail: fmt.Sprintf("%s is already taken by another %s.", c.Name().Path, strings.ToLower(string(c.Kind))),
	}
}

// Finished holds for all entries but new accounts that still wait for their
// password. Those are hidden, so that the client's retry creates them anew.
func Finished(passwordAttribute string) where.Filter {
	unfinished := where.Equal(view.Notes, view.Unfinished)
	if passwordAttribute != "" {
		unfinished = where.And(unfinished, where.Not(where.Present(passwordAttribute)))
	}
	return where.Not(unfinished)
}
