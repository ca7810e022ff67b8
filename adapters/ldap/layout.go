package ldap

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/scimgate/scimgate/adapters/ldap/internal/account"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/preset"
	"github.com/scimgate/scimgate/adapters/ldap/internal/store"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

// posixNamePattern keeps a name safe in a path and on a command line, and within memberUid's ASCII.
const posixNamePattern = `^[A-Za-z0-9_][A-Za-z0-9_.@-]*$`

// layout lays the tenant's settings over its preset. The result is of use only if that adds no problem.
func (c Config) layout(problems *setting.Problems) *store.Layout {
	l := &store.Layout{
		Root: c.BaseDN, DisabledDN: c.DisabledDN, MaxScan: cmp.Or(c.MaxScan, defaultMaxScan),
		Protection: store.Protection{Account: c.BindDN, Listed: c.Protected},
	}
	if c.Preset == presetAD {
		c.applyActiveDirectory(l)
	} else {
		c.applyOpenLDAP(l)
	}
	if c.WritePasswords {
		l.Preset.Users.Mapping.Attributes["password"] = mapping.Rule{}
	}
	if c.GroupsDN != "" {
		l.Preset.Users.Mapping.Attributes["groups"] = mapping.Rule{}
		l.Groups = collection(scim.Group, l.Preset.Groups, c.Groups.Config, c.Groups.ObjectClasses, c.Groups.Filter, problems)
		l.Groups.Base, l.Groups.BaseKey = c.GroupsDN, "groups_dn"
		if l.Members.ByName && l.Groups.Mapping != nil {
			l.Groups.Numbering = c.numbering("gidNumber", "posixGroup")
			mapping.ConfineMembers(l.Groups.Mapping.Type, scim.User)
		}
	}
	l.Users = collection(scim.User, l.Preset.Users, c.Users.Config, c.Users.ObjectClasses, c.Users.Filter, problems)
	if l.Users.Mapping != nil {
		c.completeUsers(l, problems)
	}
	for _, attribute := range slices.Concat(ifSet(l.Manager), c.LinkAttributes) {
		l.Links = append(l.Links, preset.Link{Attribute: attribute})
	}
	// The collections now have all of this, and hundreds of tenants should not keep it twice.
	l.Preset.Users, l.Preset.Groups = preset.Entries{}, preset.Entries{}
	return l
}

func (c Config) applyOpenLDAP(l *store.Layout) {
	style := cmp.Or(c.Groups.Style, "groupOfNames")
	l.Preset, l.Members, l.UsesMemberOf = preset.OpenLDAP(style), preset.GroupStyles[style], c.Groups.UseMemberOf
	switch c.Active.Mode {
	case "ppolicy":
		l.Account = account.PolicyLock{PolicyDN: c.Active.PolicyDN}
	case "attribute":
		l.Account = account.Flag{Attribute: c.Active.Attribute, On: c.Active.On, Off: c.Active.Off}
	default:
		l.Account = account.SealedPassword{}
	}
	users := &l.Preset.Users
	users.RDN = cmp.Or(c.Users.RDN, users.RDN)
	if c.POSIX.Accounts || l.Members.ByName {
		users.Mapping.Attributes["userName"] = mapping.Rule{To: "uid", Pattern: posixNamePattern}
		if c.GroupsDN != "" {
			l.Links = append(l.Links, preset.GroupStyles["posixGroup"])
		}
	}
	if c.POSIX.Accounts {
		users.Classes = append(users.Classes, "posixAccount")
		users.Mapping.Computed = map[string]mapping.Computed{
			"gidNumber":     {Value: strconv.Itoa(cmp.Or(c.POSIX.PrimaryGID, defaultPrimaryGID))},
			"homeDirectory": {Value: cmp.Or(c.POSIX.HomeDirectory, "/home/{userName}"), CreateOnly: true},
			"loginShell":    {Value: cmp.Or(c.POSIX.LoginShell, "/bin/bash")},
		}
	}
}

func (c Config) applyActiveDirectory(l *store.Layout) {
	l.Preset = preset.ActiveDirectory(preset.Domain{
		UPNSuffix:             c.upnSuffix(),
		UsesAccountName:       c.Users.NameAttribute == view.AccountName,
		IgnoresProxyAddresses: c.Users.IgnoreProxyAddresses,
		GroupType:             preset.GroupScopes[cmp.Or(c.Groups.Scope, "global")] + preset.GroupTypes[cmp.Or(c.Groups.Type, "security")],
	})
	l.Members, l.UsesMemberOf, l.Protection.Privileged = l.Links[0], true, !c.AllowPrivileged
	l.Account = account.Control{IsEncrypted: c.isEncrypted(), MustChange: c.MustChangePassword}
}

// collection has no Mapping if the tenant's is at fault.
func collection(kind scim.Kind, entries preset.Entries, tenant mapping.Config, classes []string, filter string, problems *setting.Problems) *store.Collection {
	table := strings.ToLower(string(kind)) + "s"
	entries.Auxiliary = slices.Concat(entries.Auxiliary, classes)
	c := &store.Collection{Entries: entries, Kind: kind, Scope: where.And(entries.Filter, where.Filter(filter)), HasOwnFilter: filter != ""}
	var err error
	c.Entries.Mapping = mapping.Config{}
	if c.Mapping, err = newMapping(kind, entries.Mapping, tenant); err != nil {
		problems.Nest(table, err)
		return c
	}
	for _, rule := range c.Mapping.All() {
		key := table + "." + rule.Key
		checkNames(problems, key, slices.Concat(ifSet(rule.To), ifSet(rule.TypesTo))...)
		switch {
		case slices.Contains(reserved, strings.ToLower(rule.To)):
			problems.Add(key, "cannot be stored in %s, which the gateway must be alone to write", rule.To)
		case rule.To != "" && slices.Contains([]scim.Path{scim.PathActive, scim.PathPassword, scim.PathGroups, scim.PathMembers}, rule.Path):
			problems.Add(key, "cannot be mapped to an attribute; see active.mode, write_passwords and groups.style")
		}
	}
	checkNames(problems, table+".computed", c.Mapping.ComputedFields()...)
	return c
}

// reserved attributes would leak a password or get round the protection of entries.
var reserved = []string{"userpassword", "unicodepwd", "useraccountcontrol", "member", "uniquemember", "memberuid"}

func (c Config) completeUsers(l *store.Layout, problems *setting.Problems) {
	users := l.Users
	users.Base, users.BaseKey = c.UsersDN, "users_dn"
	if c.Preset == presetAD {
		users.Scope = where.And(users.Scope, store.Finished(""))
	} else {
		// An entry without a userName is no SCIM user.
		users.Scope = where.And(users.Scope, where.Present(users.Name().To), store.Finished(account.UserPassword))
	}
	if rules := users.Mapping.Bindings(scim.PathManager); len(rules) > 0 {
		l.Manager = rules[0].To
	}
	if !c.WritePasswords && users.Mapping.Type.Attribute(scim.PathPassword) != nil {
		problems.Add("users.attributes.password", "needs write_passwords")
	}
	if c.GroupsDN == "" && users.Mapping.Type.Attribute(scim.PathGroups) != nil {
		problems.Add("users.attributes.groups", "needs groups_dn")
	}
	if c.POSIX.Accounts {
		users.Numbering = c.numbering("uidNumber", "posixAccount")
	}
	if route := c.Users.Route; route.By != "" {
		by, err := mapping.ParseTemplate("{"+route.By+"}", users.Mapping.Type)
		problems.Nest("users.route.by", err)
		users.Route = store.Route{By: by, To: route.To}
	}
	isRDN := func(field string) bool { return strings.EqualFold(field, users.RDN) }
	if c.Users.RDN != "" && !slices.ContainsFunc(slices.Concat(users.Mapping.Fields(scim.Selection{}), users.Mapping.ComputedFields()), isRDN) {
		problems.Add("users.rdn", "must be an attribute that the mapping writes")
	}
}

func (c Config) numbering(attribute, class string) *store.Numbering {
	n := &store.Numbering{Attribute: attribute, Class: class, CounterDN: cmp.Or(c.POSIX.CounterDN, "cn=scimgate-next-id,"+c.UsersDN)}
	n.Min, n.Max = c.POSIX.idRange()
	return n
}

func (p posixConfig) idRange() (lowest, highest int) {
	return cmp.Or(p.MinID, defaultMinID), cmp.Or(p.MaxID, defaultMaxID)
}

func (c Config) upnSuffix() string {
	return cmp.Or(strings.TrimPrefix(c.Users.UPNSuffix, "@"), dn.Domain(c.UsersDN))
}

func (c Config) isEncrypted() bool {
	return c.StartTLS || !slices.ContainsFunc(c.URLs, func(address string) bool { return !strings.HasPrefix(strings.ToLower(address), "ldaps:") })
}
