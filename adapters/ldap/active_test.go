package ldap_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/scim"
)

var withPolicy = slapd.Shared(slapd.Options{Lockout: true})

func byPolicy(c *ldap.Config) {
	c.Active.Mode, c.Active.PolicyDN = "ppolicy", slapd.PolicyDN
}

func TestDisablingStopsBinds(t *testing.T) {
	for name, test := range map[string]struct {
		dir     func(*testing.T) directory.Directory
		options []option
	}{
		"stock":               {dir: func(t *testing.T) directory.Directory { return stock(t).Fresh(t) }},
		"ppolicy, no policy":  {dir: func(t *testing.T) directory.Directory { return overlaid(t).Fresh(t) }},
		"ppolicy with policy": {dir: func(t *testing.T) directory.Directory { return withPolicy(t).Fresh(t) }},
		"ppolicy mode":        {func(t *testing.T) directory.Directory { return withPolicy(t).Fresh(t) }, []option{byPolicy}},
		"Samba":               {dir: func(t *testing.T) directory.Directory { return domain(t).Fresh(t) }},
	} {
		t.Run(name, func(t *testing.T) {
			dir := test.dir(t)
			x := open(t, dir, test.options...)
			id := x.create(scim.User, set{"userName": "leaver", "password": password})
			dn := dir.Find(t, "(cn=leaver)").DN
			binds(t, dir, dn, password, true)

			x.update(scim.User, id, set{"active": false})
			binds(t, dir, dn, password, false)
			same(t, "inactive", x.find(scim.User, "active eq false"), id)
			same(t, "active", x.find(scim.User, "active eq true"))
			x.update(scim.User, id, set{"active": true})
			binds(t, dir, dn, password, true)

			x.update(scim.User, id, set{"active": false})
			for write := 1; write <= 2; write++ {
				x.beforeWrite(write, func() { binds(t, dir, dn, newPassword, false) }).update(scim.User, id, set{"password": newPassword})
			}
			binds(t, dir, dn, newPassword, false)
			same(t, "active after a new password", x.values(scim.User, id, "active"), "false")
			x.update(scim.User, id, set{"active": true})
			binds(t, dir, dn, newPassword, true)

			late := x.create(scim.User, set{"userName": "late", "password": password, "active": false})
			dn = dir.Find(t, "(cn=late)").DN
			binds(t, dir, dn, password, false)
			x.update(scim.User, late, set{"active": true, "password": newPassword})
			binds(t, dir, dn, newPassword, true)
			if stored := dir.Entry(t, dn).Get("userPassword"); strings.Contains(stored, newPassword) {
				t.Errorf("the password is stored as sent: %q", stored)
			}
		})
	}
}

func TestDisablingSealsEveryPassword(t *testing.T) {
	onBoth(t, func(t *testing.T, dir directory.Directory) {
		dn := "uid=many," + dir.UsersDN
		stored := []string{"clear one", "{SASL}many@EXAMPLE.TEST", "second,$"}
		dir.Add(t, dn, directory.Attributes{"objectClass": {"inetOrgPerson"}, "uid": {"many"}, "cn": {"m"}, "sn": {"m"}})
		for _, value := range stored {
			dir.LDIF(t, "dn: "+dn+"\nchangetype: modify\nadd: userPassword\nuserPassword: "+value)
		}
		x := open(t, dir)
		id := x.findOne(scim.User, "")

		x.update(scim.User, id, set{"active": false})
		sealed := dir.Entry(t, dn).Get("userPassword")
		for _, guess := range append(stored, sealed, strings.TrimPrefix(sealed, "{CRYPT}")) {
			binds(t, dir, dn, guess, false)
		}

		x.update(scim.User, id, set{"active": true})
		same(t, "userPassword", dir.Entry(t, dn).All("userPassword"), stored...)
		binds(t, dir, dn, "clear one", true)
	})
}

func TestUserWithoutPasswordStaysDisabled(t *testing.T) {
	dir := stock(t).Fresh(t)
	x, dn := open(t, dir), "uid=new,"+dir.UsersDN
	id := x.user("new")
	x.update(scim.User, id, set{"active": false})
	same(t, "active", x.values(scim.User, id, "active"), "false")
	x.update(scim.User, id, set{"active": true})
	same(t, "userPassword", dir.Entry(t, dn).All("userPassword"))

	x.update(scim.User, id, set{"active": false})
	stock(t).SetPassword(t, dn, password)
	same(t, "active once an administrator has set a password", x.values(scim.User, id, "active"), "true")
}

func TestDisablingIsRefusedIfPasswordsAreHidden(t *testing.T) {
	for _, rights := range []string{"=wx", "=wsx"} {
		t.Run(rights, func(t *testing.T) {
			server := slapd.Start(t, slapd.Options{Access: []string{
				"access to attrs=userPassword by dn.exact=" + slapd.GatewayDN + " " + rights + " by anonymous auth",
			}})
			x := open(t, server.Directory)
			id := x.create(scim.User, set{"userName": "ann", "password": password})

			fails(t, x.tryUpdate(scim.User, id, set{"active": false}), adapters.Denied, "active")
			binds(t, server.Directory, "uid=ann,"+server.UsersDN, password, true)

			_, err := x.tryCreate(scim.User, set{"userName": "bob", "active": false})
			fails(t, err, adapters.Denied, "active")
			same(t, "users", x.find(scim.User, ""), id)
		})
	}
}

func TestInertLockIsRefused(t *testing.T) {
	policy := "dn: " + slapd.PolicyDN + "\nobjectClass: device\nobjectClass: pwdPolicy\ncn: policy\npwdAttribute: userPassword\n"
	for name, server := range map[string]func(*testing.T) *slapd.Server{
		"no module": func(t *testing.T) *slapd.Server { return stock(t) },
		"no policy": func(t *testing.T) *slapd.Server { return overlaid(t) },
		"no overlay": func(t *testing.T) *slapd.Server {
			return slapd.Start(t, slapd.Options{Global: []string{"moduleload ppolicy"}, LDIF: policy})
		},
	} {
		t.Run(name, func(t *testing.T) {
			x := open(t, server(t).Fresh(t), byPolicy)
			id := x.user("inert")
			err := x.tryUpdate(scim.User, id, set{"active": false})
			mentions(t, fails(t, err, adapters.Misconfigured, "not disabled"), "active.policy_dn")
			same(t, "active", x.values(scim.User, id, "active"), "true")
			_, err = x.tryCreate(scim.User, set{"userName": "inert2", "active": false})
			fails(t, err, adapters.Misconfigured, "not disabled")
		})
	}

	t.Run("a policy that is not the default still locks", func(t *testing.T) {
		server := slapd.Start(t, slapd.Options{Overlays: []slapd.Overlay{slapd.PPolicy}, LDIF: policy})
		x := open(t, server.Directory, byPolicy)
		x.update(scim.User, x.create(scim.User, set{"userName": "ann", "password": password}), set{"active": false})
		binds(t, server.Directory, "uid=ann,"+server.UsersDN, password, false)
	})
}

func TestActiveInAnAttribute(t *testing.T) {
	dir := stock(t).Fresh(t)
	x := open(t, dir, func(c *ldap.Config) {
		c.Active.Mode, c.Active.Attribute, c.Active.On, c.Active.Off = "attribute", "description", "enabled", "disabled"
	})
	ann, bob := x.user("ann"), x.user("bob")
	x.update(scim.User, bob, set{"active": false})

	same(t, "ann", dir.Find(t, "(uid=ann)").All("description"), "enabled")
	same(t, "bob", dir.Find(t, "(uid=bob)").All("description"), "disabled")
	same(t, "active", x.find(scim.User, "active eq true"), ann)
	same(t, "not active", x.find(scim.User, "not (active eq true)"), bob)
}

func TestRefusedPasswordChangesNothing(t *testing.T) {
	strict := slapd.Start(t, slapd.Options{Lockout: true})
	strict.Replace(t, slapd.PolicyDN, "pwdCheckQuality", "1")
	strict.Replace(t, slapd.PolicyDN, "pwdMinLength", "10")
	for name, dir := range map[string]directory.Directory{"OpenLDAP": strict.Directory, "Samba": domain(t).Fresh(t)} {
		t.Run(name, func(t *testing.T) {
			x := open(t, dir)
			_, err := x.tryCreate(scim.User, set{"userName": "weak", "password": "abc"})
			if fails(t, err, adapters.Invalid, "password").MaybeApplied || len(dir.Search(t, "(cn=weak)")) > 0 {
				t.Errorf("the create was not taken back: %v", err)
			}

			id := x.create(scim.User, set{"userName": "strong", "password": password})
			team := x.group("team", id)
			err = x.tryUpdate(scim.User, id, set{"userName": "other", "title": "New", "password": "abc"})
			if fails(t, err, adapters.Invalid, "password").MaybeApplied {
				t.Errorf("the update was not taken back: %v", err)
			}
			same(t, "userName", x.values(scim.User, id, "userName"), "strong")
			same(t, "title", x.values(scim.User, id, "title"))
			same(t, "members", x.members(team), id)
			binds(t, dir, dir.Find(t, "(cn=strong)").DN, password, true)
		})
	}
}

func TestDisablingUnderAStrictPolicy(t *testing.T) {
	server := slapd.Start(t, slapd.Options{Lockout: true})
	for rule, value := range map[string]string{"pwdCheckQuality": "2", "pwdInHistory": "5", "pwdMinAge": "3600", "pwdSafeModify": "TRUE"} {
		t.Run(rule, func(t *testing.T) {
			dir := server.Fresh(t)
			x, dn := open(t, dir), "uid=ann,"+dir.UsersDN
			id := x.create(scim.User, set{"userName": "ann", "password": password})
			server.Replace(t, slapd.PolicyDN, rule, value)
			defer server.Replace(t, slapd.PolicyDN, rule)

			for range 2 {
				x.update(scim.User, id, set{"active": false})
				binds(t, dir, dn, password, false)
				same(t, "inactive", x.find(scim.User, "active eq false"), id)
				x.update(scim.User, id, set{"active": true})
				binds(t, dir, dn, password, true)
			}
		})
	}

	t.Run("a new user and a new password", func(t *testing.T) {
		server.Replace(t, slapd.PolicyDN, "pwdCheckQuality", "2")
		x, dn := open(t, server.Directory), "uid=late,"+server.UsersDN
		id := x.create(scim.User, set{"userName": "late", "password": password, "active": false})
		binds(t, server.Directory, dn, password, false)
		x.update(scim.User, id, set{"password": newPassword})
		binds(t, server.Directory, dn, newPassword, false)
		x.update(scim.User, id, set{"active": true})
		binds(t, server.Directory, dn, newPassword, true)
		same(t, "notes", server.Entry(t, dn).All("labeledURI"))
	})
}

func TestEnablingUnderAStrictPolicyNeedsManageAccess(t *testing.T) {
	for _, access := range []string{"write", "manage"} {
		server := slapd.Start(t, slapd.Options{Lockout: true, Access: []string{
			"access to attrs=userPassword by dn.exact=" + slapd.GatewayDN + " " + access + " by anonymous auth",
		}})
		for rule, value := range map[string]string{"pwdInHistory": "5", "pwdMinAge": "3600"} {
			t.Run(access+"/"+rule, func(t *testing.T) {
				dir := server.Fresh(t)
				x, dn := open(t, dir), "uid=ann,"+dir.UsersDN
				dir.Add(t, dn, directory.Attributes{"objectClass": {"inetOrgPerson"}, "uid": {"ann"}, "cn": {"a"}, "sn": {"a"}, "userPassword": {password}})
				id := x.findOne(scim.User, "")
				server.Replace(t, slapd.PolicyDN, rule, value)
				defer server.Replace(t, slapd.PolicyDN, rule)
				x.update(scim.User, id, set{"active": false})

				if err := x.tryUpdate(scim.User, id, set{"active": true}); access == "write" {
					mentions(t, fails(t, err, adapters.Invalid, "active"), "manage")
				}
				binds(t, dir, dn, password, access == "manage")
			})
		}
	}
}

func isPassword(call calls.Call) bool { return call.Operation == "password" }

// untilFresh repeats a write that another has overtaken, as the gateway does.
func untilFresh(write func() error) error {
	for range 5 {
		if err := write(); adapters.FailureOf(err) != adapters.Stale {
			return err
		}
	}
	return errors.New("the write is always overtaken")
}

func TestPasswordFromAnotherProcessDoesNotEnableALeaver(t *testing.T) {
	for name, race := range map[string]func(x, other *tenant, setPassword, disable func(*tenant) error){
		"disabled before the first write": func(x, other *tenant, setPassword, disable func(*tenant) error) {
			x = x.beforeWrite(1, func() { x.must(disable(other)) })
			x.must(untilFresh(func() error { return setPassword(x) }))
		},
		"the password is slow": func(x, other *tenant, setPassword, disable func(*tenant) error) {
			x = x.before(1, isPassword, func() { x.must(disable(other)) })
			x.must(untilFresh(func() error { return setPassword(x) }))
		},
		"the password is slow and runs out of time": func(x, other *tenant, setPassword, disable func(*tenant) error) {
			ctx, cancel := context.WithCancel(x.ctx)
			defer cancel()
			late := x.with(ctx).before(1, isPassword, func() { x.must(disable(other)) })
			late = late.with(calls.Observe(late.ctx, func(ctx context.Context, call calls.Call) (context.Context, func(string)) {
				return ctx, func(string) {
					if isPassword(call) {
						cancel()
					}
				}
			}))
			fails(x.t, setPassword(late), adapters.Timeout)
		},
		"the password comes while the other waits": func(x, other *tenant, setPassword, disable func(*tenant) error) {
			hasRead, isSet, disabled := make(chan struct{}), make(chan struct{}), make(chan error)
			other = other.beforeWrite(1, func() { close(hasRead); <-isSet })
			x.must(setPassword(x.before(1, isPassword, func() {
				go func() { disabled <- untilFresh(func() error { return disable(other) }) }()
				<-hasRead
			})))
			close(isSet)
			x.must(<-disabled)
		},
		"its writer is killed": func(x, other *tenant, setPassword, disable func(*tenant) error) {
			x.crashes(3, setPassword)
			x.must(disable(other))
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := stock(t).Fresh(t)
			x, dn := open(t, dir).within(testserver.Patience), "uid=ann,"+dir.UsersDN
			id := x.create(scim.User, set{"userName": "ann", "password": password})

			race(x, open(t, dir),
				func(x *tenant) error { return x.tryUpdate(scim.User, id, set{"password": newPassword}) },
				func(x *tenant) error { return x.tryUpdate(scim.User, id, set{"active": false}) })

			binds(t, dir, dn, password, false)
			binds(t, dir, dn, newPassword, false)
			same(t, "notes", dir.Entry(t, dn).All("labeledURI"))
			x.update(scim.User, id, set{"active": true})
			binds(t, dir, dn, newPassword, true)
		})
	}
}
