package ldap_test

import (
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/ldapserver/ad"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/internal/testserver/scripted"
	"github.com/scimgate/scimgate/scim"
)

func TestPrivilegedEntriesAreProtected(t *testing.T) {
	dir := freshDomain(t)
	x := open(t, dir)
	marked, nested, plain := x.user("marked"), x.user("nested"), x.user("plain")
	inner := x.group("inner", nested)
	x.group("outer", inner)
	dir.Replace(t, "cn=marked,"+dir.UsersDN, "adminCount", "1")
	dir.LDIF(t, "dn: CN=Domain Admins,CN=Users,"+samba.Suffix+"\nchangetype: modify\nadd: member\nmember: cn=outer,$GROUPS")

	for _, id := range []string{marked, nested} {
		fails(t, x.tryUpdate(scim.User, id, set{"password": password}), adapters.Denied, "administrative")
		fails(t, x.tryDelete(scim.User, id), adapters.Denied, "administrative")
	}
	fails(t, x.tryUpdate(scim.Group, inner, set{"members": adding(plain)}), adapters.Denied, "administrative")
	open(t, dir, func(c *ldap.Config) { c.AllowPrivileged = true }).update(scim.User, marked, set{"active": false})

	administrator := ad.GUIDText(dir.Entry(t, "CN=Administrator,CN=Users,"+samba.Suffix).Get("objectGUID"))
	fails(t, x.tryGet(scim.User, administrator), adapters.NotFound)
	fails(t, x.tryUpdate(scim.Group, x.group("team"), set{"members": adding(administrator)}), adapters.Invalid, "members")

	for _, login := range []string{samba.GatewayDN, "gateway@" + samba.Domain, `CORP\gateway`} {
		whole := open(t, dir, func(c *ldap.Config) { c.UsersDN, c.BindDN = samba.Suffix, login })
		own := ad.GUIDText(dir.Entry(t, samba.GatewayDN).Get("objectGUID"))
		fails(t, whole.tryUpdate(scim.User, own, set{"title": "New"}), adapters.Denied, "gateway's own")
	}
}

func TestProtectionFollowsThePrimaryGroup(t *testing.T) {
	dir := freshDomain(t)
	x := open(t, dir)
	ann, plain := x.user("ann"), x.user("plain")
	x.group("inner", ann)
	makePrimary(t, dir, "ann", "inner")

	listing := open(t, dir, func(c *ldap.Config) { c.Protected = []string{"cn=inner," + dir.GroupsDN, "CN=Users," + samba.Suffix} })
	fails(t, listing.tryUpdate(scim.User, ann, set{"password": password}), adapters.Denied, "lists it")
	listing.update(scim.User, plain, set{"active": false})

	x.update(scim.User, ann, set{"password": password})
	dir.LDIF(t, "dn: CN=Domain Admins,CN=Users,"+samba.Suffix+"\nchangetype: modify\nadd: member\nmember: cn=inner,$GROUPS")
	fails(t, x.tryUpdate(scim.User, ann, set{"password": newPassword}), adapters.Denied, "administrative")
}

func TestBuiltInEntriesAreProtected(t *testing.T) {
	dir := freshDomain(t)
	x := open(t, dir, func(c *ldap.Config) {
		c.UsersDN, c.GroupsDN, c.BindDN, c.BindPassword = samba.Suffix, samba.Suffix, dir.AdminDN, dir.AdminPassword
	})
	ann := open(t, dir).user("ann")
	fails(t, x.tryUpdate(scim.User, x.findOne(scim.User, `userName eq "Guest"`), set{"active": true}), adapters.Denied, "built into")
	for name, reason := range map[string]string{"Administrators": "administrative", "Cert Publishers": "built into", "Remote Desktop Users": "built into"} {
		group := x.findOne(scim.Group, `displayName eq "`+name+`"`)
		fails(t, x.tryUpdate(scim.Group, group, set{"members": adding(ann)}), adapters.Denied, reason)
	}
	x.update(scim.User, ann, set{"active": false})
}

func TestOnlyAGroupIsDnsAdmins(t *testing.T) {
	x := open(t, scripted.AD(t, ad.Options{}).Directory)
	x.must(x.tryDelete(scim.User, x.user("dnsadmins@mail.test")))
	ann := x.user("ann")
	x.group("DnsAdmins", ann)
	fails(t, x.tryDelete(scim.User, ann), adapters.Denied, "administrative")
}

// Samba refuses all of these names itself, and Windows none.
func TestUserNameCannotHideAnotherAccount(t *testing.T) {
	dc := scripted.AD(t, ad.Options{})
	for name, attributes := range map[string]directory.Attributes{
		"legacy": {},
		"admin":  {"userPrincipalName": {"admin@other.test"}, "adminCount": {"1"}},
		"bob":    {"userPrincipalName": {"bob@other.test"}},
	} {
		attributes["objectClass"], attributes["sAMAccountName"] = []string{"user"}, []string{name}
		dc.Add(t, "CN="+name+",CN=Users,"+samba.Suffix, attributes)
	}
	x := open(t, dc.Directory)
	ann := x.user("ann@other.test")
	for _, name := range []string{"legacy", "Admin@" + samba.Domain} {
		_, err := x.tryCreate(scim.User, set{"userName": name})
		fails(t, err, adapters.Duplicate, "userName")
		fails(t, x.tryUpdate(scim.User, ann, set{"userName": name}), adapters.Duplicate, "userName")
	}
	x.user("admin@third.test")
	x.user("bob")
	x.update(scim.User, ann, set{"userName": "ann"})
}
