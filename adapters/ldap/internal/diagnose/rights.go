package diagnose

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/store"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/scim"
)

// AD works these out for whoever asks.
const (
	creatable = "allowedChildClassesEffective"
	writable  = "allowedAttributesEffective"
)

// delegations names the tasks of AD's Delegation of Control Wizard.
var delegations = map[scim.Kind]string{
	scim.User:  `"Create, delete, and manage user accounts"`,
	scim.Group: `"Create, delete and manage groups"`,
}

func (e *exam) rights(ctx context.Context) error {
	if !e.isAD() {
		e.pass("bind_dn", "OpenLDAP does not tell what an account may write; `scimgate check --write` tries it")
		return nil
	}
	for _, c := range e.Collections() {
		lacking, err := e.lackingRights(ctx, c)
		switch {
		case err != nil:
			return err
		case len(lacking) == 0:
			e.pass(c.BaseKey, "the gateway's account may write %s", table(c))
		default:
			e.warn(c.BaseKey, "the gateway's account may not "+strings.Join(lacking, ", or "),
				fmt.Sprintf("Unless the tenant is only read, delegate %s on %s to %s.", delegations[c.Kind], c.Base, e.accountName()))
		}
	}
	return nil
}

func (e *exam) lackingRights(ctx context.Context, c *store.Collection) (lacking []string, err error) {
	base, err := e.session.Read(ctx, directory.Search{Base: c.Base, Attributes: []string{creatable}})
	if err != nil || base == nil {
		return nil, err
	}
	if !base.Has(creatable, c.Classes[0]) {
		lacking = append(lacking, "create "+table(c))
	}
	// Delegated rights do not reach administrators, so one of them would be no fair sample.
	sample, err := e.first(ctx, c.Base, where.And(c.Scope, where.Not(where.Present("adminCount"))))
	if err == nil && sample != nil {
		sample, err = e.session.Read(ctx, directory.Search{Base: sample.DN, Attributes: []string{writable}})
	}
	if err != nil || sample == nil {
		return lacking, err
	}
	if denied := slices.DeleteFunc(e.written(c), func(name string) bool { return sample.Has(writable, name) }); len(denied) > 0 {
		lacking = append(lacking, fmt.Sprintf("write %s of %s", abridge(denied), sample.DN))
	}
	return lacking, nil
}

// written lists the attributes that the gateway writes and the schema has, those that grant access first.
func (e *exam) written(c *store.Collection) []string {
	names := []string{e.Members.Attribute}
	if c.Kind == scim.User {
		names = append(e.Account.Fields(), view.Notes)
	}
	for _, u := range e.usesOf(c) {
		if u.isWritten && !slices.Contains(names, u.attribute) && (e.schema == nil || e.schema.Attribute(u.attribute) != nil) {
			names = append(names, u.attribute)
		}
	}
	return names
}

func abridge(names []string) string {
	const shown = 5
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
}
