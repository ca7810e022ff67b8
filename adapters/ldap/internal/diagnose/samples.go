package diagnose

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/preset"
	"github.com/scimgate/scimgate/adapters/ldap/internal/store"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/scim"
)

// sampleSize bounds the entries that are looked at for one question.
const sampleSize = 20

// samples reads a user and a group as a client would, and explains a list that would be empty or short.
func (e *exam) samples(ctx context.Context) error {
	for _, c := range e.Collections() {
		entry, err := e.first(ctx, c.Base, c.Scope, e.ID)
		switch {
		case err != nil:
		case entry == nil:
			err = e.explainEmpty(ctx, c)
		default:
			err = e.readSample(ctx, c, entry)
		}
		if err == nil && !e.isAD() {
			err = e.strays(ctx, c)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *exam) readSample(ctx context.Context, c *store.Collection, entry *directory.Entry) error {
	if e.IDOf(entry) == "" {
		e.fail("bind_dn", fmt.Sprintf("the gateway's account may not read %s of %s, which is its id", e.ID, entry.DN), e.grant(c))
		return nil
	}
	e.session.Release() // The pool may have only one connection.
	resource, err := e.Get(ctx, c.Kind, e.IDOf(entry), scim.Except(scim.PathMembers))
	if err != nil {
		return err
	}
	name := c.Name()
	if value, ok := resource.Attributes.Get(name.Path).(scim.String); ok {
		e.pass(c.BaseKey, "%s reads as %s %q", entry.DN, name.Path, value)
	} else {
		e.fail(table(c)+"."+name.Key, fmt.Sprintf("%s has no %s that the gateway can read", entry.DN, name.To),
			fmt.Sprintf("Map %s to an attribute that all %s have, and let the gateway's account read it.", name.Path, table(c)))
	}
	return nil
}

func (e *exam) explainEmpty(ctx context.Context, c *store.Collection) error {
	none := fmt.Sprintf("the gateway sees no %s in %s", table(c), c.Base)
	here, err := e.first(ctx, c.Base, c.Filter)
	if err != nil {
		return err
	}
	if here != nil && c.HasOwnFilter {
		e.warn(table(c)+".filter", none+": the filter leaves out all, such as "+here.DN, "Correct the filter, unless the tenant is to start empty.")
		return nil
	}
	ordinary := c.Filter
	if e.isAD() { // Every domain has some users and groups, in Builtin and Users.
		ordinary = where.And(c.Filter, where.Not(where.Equal("isCriticalSystemObject", "TRUE")))
	}
	elsewhere, err := e.some(ctx, sampleSize, directory.Search{Base: e.suffix, Filter: ordinary})
	if err != nil {
		return err
	}
	for _, entry := range elsewhere {
		if _, parent := dn.Split(entry.DN); !dn.Within(entry.DN, c.Base) && !dn.Equal(parent, "CN=Users,"+e.suffix) {
			e.warn(c.BaseKey, none+", but some in "+parent, "Correct "+c.BaseKey+", unless the tenant is to start empty.")
			return nil
		}
	}
	e.pass(c.BaseKey, "%s yet", none)
	return nil
}

// strays finds entries in OpenLDAP that an admin would expect in a list, and that are not.
func (e *exam) strays(ctx context.Context, c *store.Collection) error {
	type stray struct {
		filter           where.Filter
		key, reason, fix string
	}
	var kinds []stray
	if name := c.Name(); c.Kind == scim.User {
		kinds = []stray{
			{where.And(c.Filter, where.Not(where.Present(name.To))), "users." + name.Key, "have no " + name.To, "Map userName to an attribute that all users have."},
			{where.And(ofClass("person", "posixAccount"), where.Not(c.Filter), where.Present("uid")), c.BaseKey, "are not of class inetOrgPerson", "If they are people, recreate them with that class."},
		}
	} else {
		for _, style := range slices.Sorted(maps.Keys(preset.GroupStyles)) {
			if style != c.Classes[0] {
				kinds = append(kinds, stray{where.And(ofClass(style), where.Not(c.Filter)), "groups.style", "are of class " + style, fmt.Sprintf("To serve those in place of %s, set groups.style = %q.", c.Classes[0], style)})
			}
		}
	}
	for _, kind := range kinds {
		entry, err := e.first(ctx, c.Base, kind.filter)
		if err != nil {
			return err
		}
		if entry != nil {
			e.warn(kind.key, fmt.Sprintf("entries such as %s are not served, as they %s", entry.DN, kind.reason), kind.fix)
		}
	}
	return nil
}

// memberOf compares one group with its members. OpenLDAP's overlay knows only what was written after it was loaded.
func (e *exam) memberOf(ctx context.Context) error {
	if e.isAD() || !e.UsesMemberOf || e.Groups == nil {
		return nil
	}
	group, err := e.first(ctx, e.Groups.Base, e.Groups.Scope, e.Members.Attribute)
	if err != nil || group == nil {
		return err
	}
	members := slices.DeleteFunc(group.Values(e.Members.Attribute), func(name string) bool { return !dn.Within(name, e.Users.Base) })
	for _, name := range members[:min(len(members), sampleSize)] {
		member, err := e.session.Read(ctx, directory.Search{Base: name, Attributes: []string{"memberOf"}})
		if err != nil {
			return err
		}
		if member != nil && !slices.ContainsFunc(member.Values("memberOf"), func(name string) bool { return dn.Equal(name, group.DN) }) {
			e.fail("groups.use_member_of", fmt.Sprintf("%s is in %s, but its memberOf does not say so", member.DN, group.DN),
				"Remove this key: the gateway then searches the groups themselves.")
			return nil
		}
	}
	return nil
}
