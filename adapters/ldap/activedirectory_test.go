package ldap_test

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/ad"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/internal/testserver/scripted"
	"github.com/scimgate/scimgate/scim"
)

// onBothDomains runs a test on Samba and on the server that follows Microsoft's documents.
func onBothDomains(t *testing.T, test func(*testing.T, directory.Directory)) {
	t.Helper()
	t.Run("Samba", func(t *testing.T) { test(t, freshDomain(t)) })
	t.Run("scripted", func(t *testing.T) { test(t, scripted.AD(t, ad.Options{IgnorePermissive: true}).Directory) })
}

func TestUserNamesInAD(t *testing.T) {
	onBothDomains(t, func(t *testing.T, dir directory.Directory) {
		x := open(t, dir)
		bare, full := x.user("bare"), x.user("full@"+samba.Domain)
		entry := dir.Find(t, "(sAMAccountName=bare)")
		same(t, "id", []string{ad.GUIDText(entry.Get("objectGUID"))}, bare)
		same(t, "userPrincipalName", entry.All("userPrincipalName"), "bare@"+samba.Domain)
		same(t, "userAccountControl", entry.All("userAccountControl"), "512")
		same(t, "bare name", x.values(scim.User, bare, "userName"), "bare")
		same(t, "ending in re", x.find(scim.User, `userName ew "RE"`), bare)
		same(t, "with a suffix", x.find(scim.User, `userName co "@"`), full)
		for _, name := range []string{"BARE@" + samba.Domain, "Full"} {
			_, err := x.tryCreate(scim.User, set{"userName": name})
			fails(t, err, adapters.Duplicate, "userName")
		}
		x.update(scim.User, bare, set{"userName": "bare@" + samba.Domain})
		same(t, "no longer bare", x.values(scim.User, bare, "userName"), "bare@"+samba.Domain)

		dir.Add(t, "cn=old,"+dir.UsersDN, directory.Attributes{"objectClass": {"user"}, "sAMAccountName": {"legacy"}})
		dir.Add(t, "cn=pc,"+dir.UsersDN, directory.Attributes{"objectClass": {"computer"}, "sAMAccountName": {"pc$"}})
		dir.Add(t, "cn=contact,"+dir.UsersDN, directory.Attributes{"objectClass": {"contact"}})
		legacy := x.findOne(scim.User, `userName eq "Legacy"`)
		same(t, "users", x.find(scim.User, ""), bare, full, legacy)
		_, err := x.tryCreate(scim.User, set{"userName": "legacy"})
		fails(t, err, adapters.Duplicate, "userName")

		x = open(t, dir, func(c *ldap.Config) { c.Users.NameAttribute, c.Users.UPNSuffix = "sAMAccountName", "other.test" })
		x.update(scim.User, x.user("short"), set{"userName": "brief"})
		same(t, "userPrincipalName", dir.Find(t, "(sAMAccountName=brief)").All("userPrincipalName"), "brief@other.test")
		for _, name := range []string{strings.Repeat("n", 21), "a@b", "dot."} {
			_, err := x.tryCreate(scim.User, set{"userName": name})
			fails(t, err, adapters.Invalid, "userName")
		}
	})
}

func TestNamesakesAllGetAccounts(t *testing.T) {
	onBothDomains(t, func(t *testing.T, dir directory.Directory) {
		x := open(t, dir)
		for _, err := range together(8, func(i int) error {
			_, err := x.tryCreate(scim.User, set{
				"userName":    fmt.Sprintf("maximiliane.o+k.van.featherstonehaugh%d@mail.test", i),
				"displayName": strings.Repeat("Maximiliäne, ", 8),
			})
			return err
		}) {
			x.must(err)
		}
		entries := dir.Search(t, "(userPrincipalName=maximiliane*)")
		for _, entry := range entries {
			if name := entry.Get("sAMAccountName"); len(name) > 20 || strings.Contains(name, "+") || utf8.RuneCountInString(entry.Get("cn")) > 64 {
				t.Errorf("AD would refuse %s with the account name %s", entry.DN, name)
			}
		}
		if len(entries) != 8 {
			t.Errorf("%d accounts, want 8", len(entries))
		}
		x.user("sales")
		x.group("sales")

		_, err := x.tryCreate(scim.User, set{"userName": "long", "name.givenName": strings.Repeat("n", 65)})
		fails(t, err, adapters.Invalid, "name.givenName", "64")
		_, err = x.tryCreate(scim.User, set{"userName": "far", "addresses": scim.List{scim.Object{"country": scim.String("United States")}}})
		fails(t, err, adapters.Invalid, "country")
	})
}

func TestProxyAddresses(t *testing.T) {
	onBothDomains(t, func(t *testing.T, dir directory.Directory) {
		emails := func(main, other string) scim.List {
			return scim.List{
				scim.Object{"value": scim.String(other), "type": scim.String("home")},
				scim.Object{"value": scim.String(main), "primary": scim.Bool(true)},
			}
		}
		x := open(t, dir)
		ann := x.create(scim.User, set{"userName": "ann", "emails": emails("a@x.test", "b@x.test")})
		dn := dir.Find(t, "(mail=a@x.test)").DN
		dir.LDIF(t, "dn: "+dn+"\nchangetype: modify\nadd: proxyAddresses\nproxyAddresses: SIP:a@x.test")
		same(t, "by alias", x.find(scim.User, `emails[type eq "home" and value eq "B@x.test"]`), ann)

		x.update(scim.User, ann, set{"emails": emails("b@x.test", "a@x.test")})
		same(t, "mail", dir.Entry(t, dn).All("mail"), "b@x.test")
		same(t, "proxyAddresses", dir.Entry(t, dn).All("proxyAddresses"), "SMTP:b@x.test", "smtp:a@x.test", "SIP:a@x.test")

		open(t, dir, func(c *ldap.Config) { c.Users.IgnoreProxyAddresses = true }).update(scim.User, ann, set{"emails": nil})
		same(t, "ignored", dir.Entry(t, dn).All("proxyAddresses"), "SMTP:b@x.test", "smtp:a@x.test", "SIP:a@x.test")
		x.update(scim.User, ann, set{"emails": nil})
		same(t, "cleared", dir.Entry(t, dn).All("proxyAddresses"), "SIP:a@x.test")
	})
}

func TestAccountControl(t *testing.T) {
	onBothDomains(t, func(t *testing.T, dir directory.Directory) {
		x := open(t, dir)
		ann, dn := x.user("ann"), "cn=ann,"+dir.UsersDN
		dir.Replace(t, dn, "userAccountControl", "66048")
		x.update(scim.User, ann, set{"active": false})
		same(t, "disabled", dir.Entry(t, dn).All("userAccountControl"), "66050")
		x.update(scim.User, ann, set{"active": true})
		same(t, "enabled", dir.Entry(t, dn).All("userAccountControl"), "66048")

		dir.Add(t, "cn=blank,"+dir.UsersDN, directory.Attributes{"objectClass": {"user"}, "sAMAccountName": {"blank"}})
		x.update(scim.User, x.findOne(scim.User, "active eq false"), set{"active": true})
		same(t, "enabled without a password", dir.Find(t, "(cn=blank)").All("userAccountControl"), "512")

		open(t, dir, func(c *ldap.Config) { c.MustChangePassword = true }).update(scim.User, ann, set{"password": password})
		same(t, "pwdLastSet", dir.Entry(t, dn).All("pwdLastSet"), "0")

		open(t, dir, func(c *ldap.Config) { c.Groups.Scope, c.Groups.Type = "universal", "distribution" }).group("list")
		x.group("team")
		same(t, "chosen type", dir.Find(t, "(cn=list)").All("groupType"), "8")
		same(t, "default type", dir.Find(t, "(cn=team)").All("groupType"), "-2147483646")
	})
}

func TestPrimaryGroupCannotBeLeft(t *testing.T) {
	dir := freshDomain(t)
	x := open(t, dir)
	ann := x.user("ann")
	team := x.group("team", ann)
	makePrimary(t, dir, "ann", "team")

	x.update(scim.Group, team, set{"members": adding(ann)})
	same(t, "members", x.members(team))
	fails(t, x.tryUpdate(scim.Group, team, set{"members": removing(ann)}), adapters.Conflict, "primary group")
	fails(t, x.tryDelete(scim.Group, team), adapters.Conflict, "primary group")
}

// makePrimary needs the user to be a member already.
func makePrimary(t *testing.T, dir directory.Directory, user, group string) {
	t.Helper()
	sid := []byte(dir.Find(t, directory.Equal("cn", group)).Get("objectSid"))
	name := dir.Find(t, directory.Equal("cn", user)).DN
	dir.Replace(t, name, "primaryGroupID", fmt.Sprint(binary.LittleEndian.Uint32(sid[len(sid)-4:])))
	t.Cleanup(func() { dir.Delete(t, name) }) // The group cannot go before the user.
}

func TestRemovalWithoutTheRightToReadMemberOf(t *testing.T) {
	dc := scripted.AD(t, ad.Options{})
	x := open(t, dc.Directory)
	ann, bob := x.user("ann"), x.user("bob")
	team := x.group("team", ann, bob)
	dc.Intercept(func(r *ldapserver.Request, next ldapserver.Handler) (ldapserver.Response, error) {
		if r.Op == ldapserver.Search && strings.Contains(r.Filter.String(), "memberOf") {
			return ldapserver.Response{}, nil
		}
		return next(r)
	})
	x.update(scim.Group, team, set{"members": removing(ann)})
	same(t, "members", x.members(team), bob)
}

func TestManagerOfAnAdminCanBeRetired(t *testing.T) {
	dc := scripted.AD(t, ad.Options{})
	x := open(t, dc.Directory, func(c *ldap.Config) { c.OnDelete, c.DisabledDN = "disable", dc.AddOU(t, dc.BaseDN, "left") })
	boss := x.user("boss")
	x.user("admin")
	dc.Replace(t, "cn=admin,"+dc.UsersDN, "manager", "cn=boss,"+dc.UsersDN)
	dc.Intercept(func(r *ldapserver.Request, next ldapserver.Handler) (ldapserver.Response, error) {
		if r.Op == ldapserver.Modify && strings.HasPrefix(strings.ToLower(r.DN), "cn=admin,") {
			return ldapserver.Response{}, ad.ErrAccessDenied
		}
		return next(r)
	})
	x.must(x.tryDelete(scim.User, boss))
	same(t, "userAccountControl", dc.Find(t, "(cn=*-boss)").All("userAccountControl"), "514")
}

func TestLimitsOfAD(t *testing.T) {
	const people = 4000
	dc := scripted.AD(t, ad.Options{IgnorePermissive: true})
	var names []string
	for i := range people {
		names = append(names, fmt.Sprintf("CN=p%d,%s", i, dc.UsersDN))
		if err := dc.Seed(names[i], map[string][]string{"objectClass": {"user"}, "sAMAccountName": {fmt.Sprint("p", i)}}); err != nil {
			t.Fatal(err)
		}
	}
	x := open(t, dc.Directory, func(c *ldap.Config) { c.PageSize = 5000 })
	var ids []string
	x.must(x.Search(x.ctx, adapters.Query{Kind: scim.User, Returns: scim.Only()}, func(user scim.Resource) {
		if ids = append(ids, user.ID); len(ids) == 1500 {
			dc.EvictCookies()
		}
	}))
	if ids = slices.Compact(slices.Sorted(slices.Values(ids))); len(ids) != people {
		t.Fatalf("with an evicted cookie, the list has %d users, want %d", len(ids), people)
	}

	everyone := x.group("everyone", ids...)
	same(t, "members", x.members(everyone), ids...)

	other, hasShifted := open(t, dc.Directory), false
	dc.Intercept(func(r *ldapserver.Request, next ldapserver.Handler) (ldapserver.Response, error) {
		if len(r.Attributes) == 1 && strings.Contains(r.Attributes[0], ";range=") && !hasShifted {
			hasShifted = true
			other.update(scim.Group, everyone, set{"members": removing(ids[:100]...)})
		}
		return next(r)
	})
	same(t, "members that changed between two ranges", x.members(everyone), ids[100:]...)

	change := set{"members": adapters.MemberChange{Add: ids[:8], Remove: ids[100:108]}}
	x.beforeWrite(1, func() {
		other.update(scim.Group, everyone, set{"members": adapters.MemberChange{Add: ids[2:4], Remove: ids[105:106]}})
	}).update(scim.Group, everyone, change)
	same(t, "members after a mixed batch", x.members(everyone), slices.Concat(ids[:8], ids[108:])...)
}

func TestManyGroupsOfOneUser(t *testing.T) {
	x := open(t, scripted.AD(t, ad.Options{MaxValRange: 4}).Directory)
	ann := x.user("ann")
	var groups []string
	for i := range 10 {
		groups = append(groups, x.group(fmt.Sprint("g", i), ann))
		same(t, "groups", x.values(scim.User, ann, "groups.value"), groups...)
	}
}

func TestSubCodesOfAD(t *testing.T) {
	dc := scripted.AD(t, ad.Options{})
	for reason, want := range map[uint32]string{
		0x525: "does not exist", 0x52e: "another password", 0x530: "this hour", 0x531: "this machine", 0x532: "expired password",
		0x533: "disabled", 0x701: "has expired", 0x773: "must change", 0x775: "locked out",
	} {
		dc.FailOnce(ldapserver.Bind, ad.BindRefusal(reason))
		fails(t, open(t, dc.Directory).tryList(), adapters.LoginRefused, want)
	}

	x := open(t, dc.Directory)
	ann := x.user("ann")
	team := x.group("team", ann)
	for _, test := range []struct {
		refusal error
		kind    adapters.Failure
		detail  string
	}{
		{ad.ErrWeakPassword, adapters.Invalid, "password policy"},
		{ad.ErrUPNTaken, adapters.Duplicate, "userName"},
		{ad.ErrNameTaken, adapters.Duplicate, "userName"},
		{ad.ErrAccessDenied, adapters.Denied, "lacks the right"},
		{ad.ErrNeedsTLS, adapters.LoginRefused, "TLS"},
		{ad.ErrNotBound, adapters.LoginRefused, ""},
		{&ldapserver.Error{Code: 10, Referrals: []string{dc.URL}}, adapters.ReadOnly, ""},
	} {
		dc.FailOnce(ldapserver.Modify, test.refusal)
		fails(t, x.tryUpdate(scim.User, ann, set{"userName": "anne"}), test.kind, test.detail)
	}

	wrongScope := ad.Refusal(53, 0x2145, "SvcErr: problem 5003 (WILL_NOT_PERFORM)")
	dc.FailOnce(ldapserver.Add, wrongScope)
	_, err := x.tryCreate(scim.Group, set{"displayName": "outer", "members": adding(team)})
	fails(t, err, adapters.Invalid, "scope")
	outer := x.group("outer")
	dc.FailOnce(ldapserver.Modify, wrongScope)
	fails(t, x.tryUpdate(scim.Group, outer, set{"members": adding(team)}), adapters.Invalid, "scope")

	dc.FailOnce(ldapserver.Add, ad.Refusal(80, 0x523, "SysErr: problem 22 (Invalid argument)"))
	_, err = x.tryCreate(scim.User, set{"userName": "bob"})
	fails(t, err, adapters.Invalid, "userName")
	dc.FailOnce(ldapserver.Search, ad.Refusal(1, 0x20D6, "SvcErr: problem 5012 (DIR_ERROR)"))
	mentions(t, fails(t, x.tryGet(scim.User, ann), adapters.Misconfigured), "users_dn")

	dc.FailOnce(ldapserver.Modify, ad.Refusal(53, 0x2035, "unwilling"))
	fails(t, x.tryUpdate(scim.Group, team, set{"members": removing(ann)}), adapters.Unexpected)

	dc.Intercept(func(r *ldapserver.Request, next ldapserver.Handler) (ldapserver.Response, error) {
		response, err := next(r)
		if r.Op == ldapserver.Search {
			response.References = []string{dc.URL + "/DC=Other"}
		}
		return response, err
	})
	same(t, "users beside a search reference", x.find(scim.User, ""), ann)
}

func TestADWithoutTLS(t *testing.T) {
	x := open(t, freshDomain(t), at(domain(t).ClearURL), func(c *ldap.Config) { c.WritePasswords = false })
	mentions(t, fails(t, x.tryList(), adapters.LoginRefused, "TLS"), "start_tls")
	_, err := x.tryCreate(scim.User, set{"userName": "ann"})
	fails(t, err, adapters.Misconfigured, "TLS")

	open(t, freshDomain(t), at(domain(t).ClearURL), func(c *ldap.Config) { c.StartTLS = true }).user("secured")
}
