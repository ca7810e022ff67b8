package ldap_test

import (
	"errors"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/scim"
)

func TestValidate(t *testing.T) {
	mapped := func(path string, rule mapping.Rule) option {
		return func(c *ldap.Config) { c.Users.Attributes = map[string]mapping.Rule{path: rule} }
	}
	for name, test := range map[string]struct {
		option option
		want   []string
	}{
		"as it is":         {func(*ldap.Config) {}, nil},
		"empty":            {func(c *ldap.Config) { *c = ldap.Config{} }, []string{"preset", "urls", "bind_dn", "users_dn"}},
		"unknown preset":   {func(c *ldap.Config) { c.Preset = "ad" }, []string{"preset"}},
		"clear text":       {at("ldap://127.0.0.1", "ldap://ldap.example.test"), []string{"urls[1]"}},
		"allowed":          {func(c *ldap.Config) { c.URLs, c.InsecureClearText = []string{"ldap://ldap.example.test"}, true }, nil},
		"bad URLs":         {at("ldap.example.test", "ldaps://a:b@c", "ldaps://c/dc=x", "ldaps://d", "ldaps://d"), []string{"urls[0]", "urls[1]", "urls[2]", "urls[4]"}},
		"no password":      {func(c *ldap.Config) { c.BindPassword = "" }, []string{"bind_password"}},
		"bad DNs":          {func(c *ldap.Config) { c.GroupsDN, c.Protected = "groups", []string{""} }, []string{"groups_dn", "protected[0]"}},
		"bad filter":       {func(c *ldap.Config) { c.Users.Filter = "a=b" }, []string{"users.filter"}},
		"bad numbers":      {func(c *ldap.Config) { c.Pool.Size, c.MaxScan, c.POSIX.MaxID = -1, -1, 5 }, []string{"pool.size", "max_scan", "posix.max_id"}},
		"other preset's":   {func(c *ldap.Config) { c.Groups.Scope = "global" }, []string{"groups.scope"}},
		"no policy":        {func(c *ldap.Config) { c.Active.Mode = "ppolicy" }, []string{"active.policy_dn"}},
		"no mode":          {func(c *ldap.Config) { c.Active.Attribute = "description" }, []string{"active.mode"}},
		"nowhere to go":    {func(c *ldap.Config) { c.OnDelete = "disable" }, []string{"disabled_dn"}},
		"still in view":    {func(c *ldap.Config) { c.OnDelete, c.DisabledDN = "disable", "ou=left,"+c.UsersDN }, []string{"disabled_dn"}},
		"unwritten RDN":    {func(c *ldap.Config) { c.Users.RDN = "roomNumber" }, []string{"users.rdn"}},
		"filter in a name": {mapped("title", mapping.Rule{To: "a)(b"}), []string{"users.attributes.title"}},
		"password as text": {mapped("title", mapping.Rule{To: "userPassword"}), []string{"users.attributes.title"}},
		"active as text":   {mapped("active", mapping.Rule{To: "description"}), []string{"users.attributes.active"}},
		"no userName":      {mapped("userName", mapping.Rule{Drop: true}), []string{"users.attributes.userName", `users.attributes."name.formatted".default`}},
		"base_dn on AD": {
			func(c *ldap.Config) { c.Preset, c.BaseDN, c.GroupsDN = "active-directory", c.UsersDN, "" }, []string{"base_dn"},
		},
		"protected out of sight": {
			func(c *ldap.Config) {
				c.BaseDN, c.GroupsDN, c.Protected = c.UsersDN, "", []string{"cn=admins," + c.GroupsDN}
			}, []string{"protected[0]"},
		},
		"bad route": {
			func(c *ldap.Config) {
				c.Users.Route.By, c.Users.Route.To = "nickName", map[string]string{"a": c.GroupsDN}
			},
			[]string{"users.route.by", "users.route.to.a"},
		},
		"AD passwords in clear": {
			func(c *ldap.Config) { c.Preset, c.URLs = "active-directory", []string{"ldap://127.0.0.1"} }, []string{"write_passwords"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			config := configFor(t, directory.Directory{
				URL: "ldaps://ldap.example.test", BindDN: "cn=gateway,dc=test", BindPassword: "secret",
				UsersDN: "ou=people,dc=test", GroupsDN: "ou=groups,dc=test",
			}, test.option)
			problems, _ := errors.AsType[setting.Problems](config.Validate())
			var keys []string
			for _, problem := range problems {
				keys = append(keys, problem.Key)
			}
			same(t, "keys at fault", keys, test.want...)
			if _, err := ldap.New(config); (err != nil) != (test.want != nil) {
				t.Errorf("New: %v", err)
			}
		})
	}
}

func TestTenantWithoutGroupsOrPasswords(t *testing.T) {
	x := open(t, freshStock(t), func(c *ldap.Config) { c.GroupsDN, c.WritePasswords = "", false })
	ann := x.user("ann")
	x.update(scim.User, ann, set{"userName": "anne"})
	if user := x.typeOf(scim.User); user.Attribute(scim.PathGroups) != nil || user.Attribute(scim.PathPassword) != nil {
		t.Error("groups or password is in the schema")
	}
	fails(t, x.tryGet(scim.Group, ann), adapters.Unsupported)
	x.must(x.tryDelete(scim.User, ann))
}
