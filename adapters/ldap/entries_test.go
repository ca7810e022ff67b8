package ldap_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/scim"
)

func isIn(t testing.TB, dir directory.Directory, filter, parent string) {
	t.Helper()
	if _, got, _ := strings.Cut(dir.Find(t, filter).DN, ","); !strings.EqualFold(got, parent) {
		t.Errorf("%s is in %s, want %s", filter, got, parent)
	}
}

func TestExistingEntriesAreChangedInPlace(t *testing.T) {
	onBoth(t, func(t *testing.T, dir directory.Directory) {
		nested := dir.AddOU(t, dir.UsersDN, "nested")
		dn := `cn=Ann Lee,` + nested
		dir.Add(t, dn, directory.Attributes{
			"objectClass": {"inetOrgPerson"}, "cn": {"Annie", "Ann Lee"}, "givenName": {"Ann"}, "sn": {"Lee"}, "uid": {"alee"},
			"labeledURI": {"https://example.test/ann Home"}, "roomNumber": {"12"},
		})
		group := addGroup(t, dir, "old", dir.GroupsDN, dn)
		x := open(t, dir)
		ann, old := x.findOne(scim.User, `userName eq "ALEE"`), x.findOne(scim.Group, "")
		same(t, "name.formatted", x.values(scim.User, ann, "name.formatted"), "Ann Lee")
		_, err := x.tryCreate(scim.User, set{"userName": "ALee"})
		fails(t, err, adapters.Duplicate, "userName")

		x.update(scim.User, ann, set{"userName": "akim", "name.familyName": "Kim", "externalId": "e1"})
		entry := dir.Entry(t, dn)
		same(t, "uid", entry.All("uid"), "akim")
		same(t, "labeledURI", entry.All("labeledURI"), "https://example.test/ann Home", "urn:scimgate:external-id:e1")
		same(t, "roomNumber", entry.All("roomNumber"), "12")

		x.update(scim.User, ann, set{"name.formatted": "Ann Kim"})
		same(t, "cn", dir.Entry(t, "cn=Ann Kim,"+nested).All("cn"), "Ann Kim", "Annie")
		same(t, "members", x.members(old), ann)

		x.update(scim.Group, old, set{"externalId": "g1"})
		same(t, "classes", dir.Entry(t, group).All("objectClass"), "groupOfNames", "labeledURIObject")
	})
}

func TestEntryWithTwoPartRDN(t *testing.T) {
	dir := stock(t).Fresh(t)
	addPerson(t, dir, "cn=ann+uid=ann,"+dir.UsersDN, "ann")
	x := open(t, dir)
	ann := x.findOne(scim.User, "")
	team := x.group("team", ann)
	x.update(scim.User, ann, set{"userName": "anne"})
	same(t, "uid", dir.Entry(t, "cn=ann+uid=anne,"+dir.UsersDN).All("uid"), "anne")
	same(t, "members", x.members(team), ann)
}

func TestEntryNamedByItsAddress(t *testing.T) {
	dir := stock(t).Fresh(t)
	dir.Add(t, "mail=old@example.test,"+dir.UsersDN, directory.Attributes{
		"objectClass": {"inetOrgPerson"}, "uid": {"ann"}, "cn": {"ann"}, "sn": {"ann"}, "mail": {"old@example.test"}, "userPassword": {password},
	})
	x, dn := open(t, dir), "mail=new@example.test,"+dir.UsersDN
	ann := x.findOne(scim.User, "")

	x.update(scim.User, ann, set{"emails": scim.List{
		scim.Object{"value": scim.String("old@example.test")}, scim.Object{"value": scim.String("new@example.test"), "primary": scim.Bool(true)},
	}})
	if got, want := x.values(scim.User, ann, "emails.value"), []string{"new@example.test", "old@example.test"}; !slices.Equal(got, want) {
		t.Errorf("emails: got %q, want %q", got, want)
	}

	fails(t, x.tryUpdate(scim.User, ann, set{"emails": nil}), adapters.Immutable, "emails")
	binds(t, dir, dn, password, true)
	x.update(scim.User, ann, set{"emails": nil, "active": false})
	binds(t, dir, dn, password, false)
}

func TestAwkwardNamesKeepTheirLinks(t *testing.T) {
	names := []string{`o'neil, j+r`, `#a=b`, `x*(y)\z`, `Zoë 李`, `a "b" <c>;d`, " padded ", "two  spaces", `back\`, "Straße", "ΟΔΟΣ", "İpek"}
	for name, fresh := range map[string]func(*testing.T) directory.Directory{"OpenLDAP": freshStock, "Samba": freshDomain} {
		t.Run(name, func(t *testing.T) {
			x := open(t, fresh(t))
			for _, name := range names {
				user := x.user(name)
				team := x.group("g"+strings.TrimSpace(name), user)
				for _, current := range []string{name, "re" + name, strings.ToUpper("re" + name)} {
					x.update(scim.User, user, set{"userName": current})
					same(t, "userName", x.values(scim.User, user, "userName"), current)
					same(t, "found as "+current, x.find(scim.User, "userName eq "+strconv.Quote(current)), user)
					same(t, "members with "+current, x.members(team), user)
					same(t, "groups of "+current, x.values(scim.User, user, "groups.value"), team)
				}
				x.update(scim.Group, team, set{"members": removing(user)})
				same(t, "members without "+name, x.members(team))
			}
		})
	}
}

func TestNamesStayUniqueAcrossProcessesAndOUs(t *testing.T) {
	dir := stock(t).Fresh(t)
	routed := func(c *ldap.Config) {
		c.Users.Route.By, c.Users.Route.To = "title", map[string]string{"far": "ou=far," + dir.UsersDN}
	}
	dir.AddOU(t, dir.UsersDN, "far")
	x, other := open(t, dir, routed), open(t, dir, routed)

	_, err := x.beforeWrite(1, func() { other.create(scim.User, set{"userName": "ANN", "title": "far"}) }).tryCreate(scim.User, set{"userName": "ann"})
	fails(t, err, adapters.Duplicate, "userName")
	isIn(t, dir, "(uid=ann)", "ou=far,"+dir.UsersDN)

	bob := x.user("bob")
	err = x.beforeWrite(1, func() { other.create(scim.User, set{"userName": "CY", "title": "far"}) }).tryUpdate(scim.User, bob, set{"userName": "cy"})
	fails(t, err, adapters.Duplicate, "userName")
	same(t, "userName", x.values(scim.User, bob, "userName"), "bob")

	errs := together(10, func(i int) error {
		if i == 0 {
			return x.tryUpdate(scim.User, bob, set{"userName": "Dee"})
		}
		_, err := x.tryCreate(scim.User, set{"userName": []string{"dee", "DEE"}[i%2], "title": []string{"far", "near", "near"}[i%3]})
		return err
	})
	if refused := slices.DeleteFunc(errs, func(err error) bool { return adapters.FailureOf(err) != adapters.Duplicate }); len(refused) != 9 {
		t.Errorf("%d of 10 were refused, want 9", len(refused))
	}
	dir.Find(t, "(uid=dee)")
}

func TestMissingOUIsMisconfigured(t *testing.T) {
	for name, fresh := range map[string]func(*testing.T) directory.Directory{"OpenLDAP": freshStock, "Samba": freshDomain} {
		t.Run(name, func(t *testing.T) {
			dir := fresh(t)
			x := open(t, dir, func(c *ldap.Config) {
				c.Users.Route.By, c.Users.Route.To = "title", map[string]string{"lost": "ou=lost," + dir.UsersDN}
				c.OnDelete, c.DisabledDN = "disable", "ou=lost,"+dir.BaseDN
			})
			ann := x.user("ann")
			_, err := x.tryCreate(scim.User, set{"userName": "bob", "title": "lost"})
			mentions(t, fails(t, err, adapters.Misconfigured), "route.to")
			mentions(t, fails(t, x.tryUpdate(scim.User, ann, set{"title": "lost"}), adapters.Misconfigured), "route.to")
			mentions(t, fails(t, x.tryDelete(scim.User, ann), adapters.Misconfigured), "disabled_dn")
			same(t, "title", x.values(scim.User, ann, "title"))
			same(t, "userName", x.values(scim.User, ann, "userName"), "ann")

			x = open(t, dir, func(c *ldap.Config) { c.UsersDN = "ou=lost," + dir.BaseDN })
			_, findErr := x.tryFind(scim.User, `userName eq "ann"`)
			_, createErr := x.tryCreate(scim.User, set{"userName": "bob"})
			for _, err := range []error{findErr, createErr, x.tryGet(scim.User, ann), x.tryDelete(scim.User, ann)} {
				mentions(t, fails(t, err, adapters.Misconfigured), "users_dn")
			}
		})
	}
}

func TestRefusedValueNamesItsAttribute(t *testing.T) {
	x := open(t, stock(t).Fresh(t))
	ann := x.user("ann")
	for name, value := range map[string]scim.Object{
		"emails":       {"value": scim.String("jörg@example.test")},
		"phoneNumbers": {"value": scim.String("555 #12"), "type": scim.String("mobile")},
	} {
		_, err := x.tryCreate(scim.User, set{"userName": "bob", "title": "Fine", name: scim.List{value}})
		for _, err := range []error{err, x.tryUpdate(scim.User, ann, set{"title": "Fine", name: scim.List{value}})} {
			if strings.Contains(fails(t, err, adapters.Invalid, name).Detail, "title") {
				t.Errorf("%v blames title", err)
			}
		}
	}
	_, err := x.tryCreate(scim.User, set{"userName": " "})
	fails(t, err, adapters.Invalid, "userName")

	mobile := func(number string) scim.Value {
		return scim.Object{"value": scim.String(number), "type": scim.String("mobile")}
	}
	err = x.tryUpdate(scim.User, ann, set{"phoneNumbers": scim.List{mobile("555 1234"), mobile("555-1234")}})
	fails(t, err, adapters.Invalid, "two values of phoneNumbers")

	address := "1 $ Street\nC:\\Town"
	x.update(scim.User, ann, set{"addresses": scim.List{scim.Object{"formatted": scim.String(address)}}})
	same(t, "address", x.values(scim.User, ann, "addresses.formatted"), address)

	x = open(t, stock(t).Fresh(t), func(c *ldap.Config) { c.Users.Attributes = map[string]mapping.Rule{"title": {To: "noSuchAttribute"}} })
	_, err = x.tryCreate(scim.User, set{"userName": "bob", "title": "Fine"})
	mentions(t, fails(t, err, adapters.Misconfigured), "users.attributes")
}

func TestEntryWithChildrenKeepsItsLinks(t *testing.T) {
	dir := stock(t).Fresh(t)
	x := open(t, dir)
	ann := x.user("ann")
	team := x.group("team", ann)
	dir.AddOU(t, "uid=ann,"+dir.UsersDN, "child")
	fails(t, x.tryDelete(scim.User, ann), adapters.Conflict)
	same(t, "members", x.members(team), ann)
}

func TestDeleteCanDisable(t *testing.T) {
	for name, fresh := range map[string]func(*testing.T) directory.Directory{
		"OpenLDAP": func(t *testing.T) directory.Directory { return overlaid(t).Fresh(t) }, "Samba": freshDomain,
	} {
		t.Run(name, func(t *testing.T) {
			dir := fresh(t)
			x := open(t, dir, func(c *ldap.Config) { c.OnDelete, c.DisabledDN = "disable", dir.AddOU(t, dir.BaseDN, "left") })
			team := x.group("team")
			for round := range 2 {
				title := fmt.Sprint("round", round)
				id := x.create(scim.User, set{"userName": "retired", "password": password, "title": title})
				x.update(scim.Group, team, set{"members": adding(id)})
				x.must(x.tryDelete(scim.User, id))

				fails(t, x.tryGet(scim.User, id), adapters.NotFound)
				isIn(t, dir, "(title="+title+")", "ou=left,"+dir.BaseDN)
				kept := dir.Find(t, "(title="+title+")")
				binds(t, dir, kept.DN, password, false)
				same(t, "memberOf", kept.All("memberOf"))
			}
		})
	}
}

func TestPOSIXNumbers(t *testing.T) {
	dir := stock(t).Fresh(t)
	from := func(c *ldap.Config) { c.POSIX.MinID, c.POSIX.MaxID = 70_000, 70_022 }
	processes := []*tenant{open(t, dir, posix, from), open(t, dir, posix, from)}
	for _, err := range together(20, func(i int) error {
		_, err := processes[i%2].tryCreate(scim.User, set{"userName": fmt.Sprint("u", i)})
		return err
	}) {
		processes[0].must(err)
	}
	var got, want []string
	for i, entry := range dir.Search(t, "(objectClass=posixAccount)") {
		got, want = append(got, entry.Get("uidNumber")), append(want, strconv.Itoa(70_000+i))
	}
	same(t, "uidNumber", got, want...)

	x := processes[0]
	dir.Replace(t, "uid=u0,"+dir.UsersDN, "uidNumber", "70020")
	last := x.user("last")
	same(t, "past a number given by hand", dir.Find(t, "(uid=last)").All("uidNumber"), "70021")
	team := x.group("team", last)
	x.update(scim.User, last, set{"userName": "Last"})
	same(t, "memberUid", dir.Find(t, "(cn=team)").All("memberUid"), "Last")
	same(t, "homeDirectory", dir.Find(t, "(uid=last)").All("homeDirectory"), "/home/last")
	same(t, "gidNumber", dir.Find(t, "(cn=team)").All("gidNumber"), "70000")

	x.must(x.tryDelete(scim.User, last))
	x.user("Last")
	same(t, "a leaver's number is not reused", dir.Find(t, "(uid=last)").All("uidNumber"), "70022")
	same(t, "members", x.members(team))

	_, err := x.tryCreate(scim.User, set{"userName": "extra"})
	mentions(t, fails(t, err, adapters.Misconfigured), "posix.max_id")
	_, err = x.tryCreate(scim.User, set{"userName": "../etc"})
	fails(t, err, adapters.Invalid, "userName")
}

func TestProtectedEntries(t *testing.T) {
	dir := stock(t).Fresh(t)
	unguarded := open(t, dir)
	admin, plain := unguarded.user("admin"), unguarded.user("plain")
	gateway := unguarded.create(scim.User, set{"userName": "gateway", "password": password})
	inner := unguarded.group("inner", admin)
	listed := addGroup(t, dir, "admins", dir.BaseDN, "cn=inner,"+dir.GroupsDN)
	x := open(t, dir, func(c *ldap.Config) { c.Protected = []string{listed, "uid=root," + dir.UsersDN} })

	fails(t, x.tryUpdate(scim.User, admin, set{"password": password}), adapters.Denied, "protected")
	fails(t, x.tryDelete(scim.User, admin), adapters.Denied, "protected")
	fails(t, x.tryUpdate(scim.Group, inner, set{"members": adding(plain)}), adapters.Denied, "protected")
	fails(t, x.tryUpdate(scim.User, plain, set{"userName": "root"}), adapters.Denied, "protected")
	_, err := x.tryCreate(scim.User, set{"userName": "Root"})
	fails(t, err, adapters.Denied, "protected")
	x.update(scim.User, admin, set{"userName": "admin"})
	x.update(scim.User, plain, set{"title": "Fine"})

	x = open(t, dir, func(c *ldap.Config) { c.BindDN, c.BindPassword = "UID=gateway,"+dir.UsersDN, password })
	fails(t, x.tryUpdate(scim.User, gateway, set{"active": false}), adapters.Denied, "gateway's own")
}

func TestRehearsalWritesNothing(t *testing.T) {
	for name, test := range map[string]struct {
		fresh   func(*testing.T) directory.Directory
		options []option
	}{"OpenLDAP": {fresh: freshStock}, "POSIX": {freshStock, []option{posix}}, "Samba": {fresh: freshDomain}} {
		t.Run(name, func(t *testing.T) {
			dir := test.fresh(t)
			x := open(t, dir, test.options...)
			ann, bob := x.user("ann"), x.user("bob")
			team := x.group("team", ann)
			dump := func() (lines []string) {
				for _, entry := range dir.Search(t, "(objectClass=*)") {
					lines = append(lines, entry.DN+entry.Get("entryCSN")+entry.Get("uSNChanged"))
				}
				return lines
			}
			before := dump()

			log := strings.Join(x.with(calls.Rehearse(x.ctx)).watch(func(x *tenant) {
				created, err := x.tryCreate(scim.User, set{"userName": "cy", "password": password, "manager.value": bob})
				x.must(err)
				same(t, "userName", []string{created.Attributes.Text("userName")}, "cy")
				x.group("new", ann)
				x.update(scim.User, ann, set{"userName": "anne", "password": password, "active": false})
				x.update(scim.Group, team, set{"displayName": "crew", "members": exactly(bob)})
				x.must(x.tryDelete(scim.User, ann))
			}), "\n")

			same(t, "entries", dump(), before...)
			for _, want := range []string{"changetype: add", "changetype: modrdn", "changetype: modify", "changetype: delete", "********"} {
				if !strings.Contains(log, want) {
					t.Errorf("nothing like %q was announced", want)
				}
			}
			if strings.Contains(log, password) || strings.Contains(log, "scimgate-disabled") || strings.Contains(log, "unicodePwd::") {
				t.Errorf("a secret was announced:\n%s", log)
			}
		})
	}
}
