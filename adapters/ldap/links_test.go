package ldap_test

import (
	"fmt"
	"strings"
	"testing"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/openldap"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/scripted"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/scim"
)

func addPerson(t testing.TB, dir directory.Directory, dn, name string) {
	t.Helper()
	dir.Add(t, dn, directory.Attributes{"objectClass": {"inetOrgPerson"}, "uid": {name}, "cn": {name}, "sn": {name}})
}

func addGroup(t testing.TB, dir directory.Directory, name, parent string, members ...string) string {
	t.Helper()
	dn := "cn=" + name + "," + parent
	dir.Add(t, dn, directory.Attributes{"objectClass": {"groupOfNames"}, "cn": {name}, "member": members})
	return dn
}

func TestLinksFromOutsideTheTenantFollow(t *testing.T) {
	onBoth(t, func(t *testing.T, dir directory.Directory) {
		x := open(t, dir, func(c *ldap.Config) { c.LinkAttributes = []string{"owner"} })
		id, oldDN, newDN := x.user("ann"), "uid=ann,"+dir.UsersDN, "uid=anne,"+dir.UsersDN
		foreign := addGroup(t, dir, "foreign", dir.BaseDN, oldDN)
		dir.Replace(t, foreign, "owner", oldDN)

		x.update(scim.User, id, set{"userName": "anne"})
		same(t, "member", dir.Entry(t, foreign).All("member"), newDN)
		same(t, "owner", dir.Entry(t, foreign).All("owner"), newDN)
		same(t, "groups", x.values(scim.User, id, "groups.value"))
		same(t, "notes", dir.Entry(t, newDN).All("labeledURI"))

		x.must(x.tryDelete(scim.User, id))
		same(t, "member", dir.Entry(t, foreign).All("member"), "")
		same(t, "owner", dir.Entry(t, foreign).All("owner"))
	})
}

func TestLinkThatTheGatewayMayNotChange(t *testing.T) {
	admins := "cn=admins," + slapd.Suffix
	server := slapd.Start(t, slapd.Options{Access: []string{"access to dn.exact=" + admins + " by users read"}})
	x := open(t, server.Directory)
	id := x.user("ann")
	team := x.group("team", id)
	addGroup(t, server.Directory, "admins", slapd.Suffix, "uid=ann,"+server.UsersDN)

	fails(t, x.tryUpdate(scim.User, id, set{"userName": "anne"}), adapters.Denied)
	same(t, "userName", x.values(scim.User, id, "userName"), "ann")
	same(t, "members", x.members(team), id)

	x.must(x.tryDelete(scim.User, id))
	_, err := x.tryCreate(scim.User, set{"userName": "ann"})
	fails(t, err, adapters.Denied)
}

func TestNewEntryInheritsNoStaleLink(t *testing.T) {
	dir := stock(t).Fresh(t)
	x := open(t, dir)
	boss, other := x.user("boss"), x.user("other")
	report := x.create(scim.User, set{"userName": "report", "manager.value": boss})
	inner := x.group("inner")
	team := x.group("team", boss, other, inner)
	for _, dn := range []string{"uid=boss," + dir.UsersDN, "uid=other," + dir.UsersDN, "cn=inner," + dir.GroupsDN} {
		dir.Delete(t, dn)
	}

	x.user("BOSS")
	x.group("inner")
	x.update(scim.User, x.user("third"), set{"userName": "other"})

	same(t, "members", x.members(team))
	same(t, "manager", x.values(scim.User, report, "manager.value"))
}

func TestHiddenMembersAreKept(t *testing.T) {
	onBoth(t, func(t *testing.T, dir directory.Directory) {
		x := open(t, dir, func(c *ldap.Config) { c.Users.Filter = "(!(employeeType=robot))" })
		ann, bob := x.user("ann"), x.user("bob")
		robot := "uid=robot," + dir.UsersDN
		addPerson(t, dir, robot, "robot")
		dir.Replace(t, robot, "employeeType", "robot")
		group := addGroup(t, dir, "team", dir.GroupsDN, robot, dir.BindDN, "UID=Ann, "+dir.UsersDN)
		team := x.findOne(scim.Group, "")
		same(t, "members", x.members(team), ann)

		x.update(scim.Group, team, set{"members": exactly(bob)})
		same(t, "member", dir.Entry(t, group).All("member"), robot, dir.BindDN, "uid=bob,"+dir.UsersDN)

		robotID := dir.Entry(t, robot).Get("entryUUID")
		fails(t, x.tryGet(scim.User, robotID), adapters.NotFound)
		fails(t, x.tryUpdate(scim.Group, team, set{"members": adding(robotID)}), adapters.Invalid, "members")
		x.update(scim.Group, team, set{"members": removing(robotID, bob)})
		same(t, "member", dir.Entry(t, group).All("member"), robot, dir.BindDN)

		_, err := x.tryCreate(scim.User, set{"userName": "Robot"})
		fails(t, err, adapters.Duplicate, "userName")
		_, err = x.tryCreate(scim.User, set{"userName": "droid", "userType": "robot", "password": password})
		fails(t, err, adapters.Invalid, "outside")
		if dir.Exists(t, "uid=droid,"+dir.UsersDN) {
			t.Error("a user that the tenant cannot see was left behind")
		}
	})
}

func TestPlaceholderIsOnlyInEmptyGroups(t *testing.T) {
	dir := overlaid(t).Fresh(t)
	x := open(t, dir)
	ann, team := x.user("placed"), x.group("team")
	annDN, teamDN := "uid=placed,"+dir.UsersDN, "cn=team,"+dir.GroupsDN
	same(t, "new", dir.Entry(t, teamDN).All("member"), "")

	x.update(scim.Group, team, set{"members": adding(ann)})
	same(t, "filled", dir.Entry(t, teamDN).All("member"), annDN)
	same(t, "the overlay's memberOf", dir.Entry(t, annDN).All("memberOf"), teamDN)

	x.update(scim.Group, team, set{"members": removing(ann)})
	same(t, "emptied", dir.Entry(t, teamDN).All("member"), "")
	same(t, "the overlay's memberOf", dir.Entry(t, annDN).All("memberOf"))
}

func TestAnotherProcessComesBetween(t *testing.T) {
	onBoth(t, func(t *testing.T, dir directory.Directory) {
		x, other := open(t, dir), open(t, dir)
		ann, bob, team := x.user("ann"), x.user("bob"), x.group("team")
		renaming := func(id, name string) *tenant {
			return x.beforeWrite(1, func() { other.update(scim.User, id, set{"userName": name}) })
		}

		renaming(ann, "ann2").update(scim.Group, team, set{"members": adding(ann)})
		same(t, "added while renamed", dir.Find(t, "(cn=team)").All("member"), "uid=ann2,"+dir.UsersDN)

		renaming(ann, "ann3").update(scim.User, bob, set{"manager.value": ann})
		same(t, "manager set while renamed", x.values(scim.User, bob, "manager.value"), ann)

		renaming(ann, "ann4").update(scim.Group, team, set{"members": removing(ann)})
		same(t, "removed while renamed", x.members(team))

		x.beforeWrite(1, func() { x.must(other.tryDelete(scim.User, ann)) }).update(scim.Group, team, set{"members": adding(ann)})
		same(t, "added while deleted", dir.Find(t, "(cn=team)").All("member"), "")

		fails(t, renaming(bob, "bob2").tryUpdate(scim.User, bob, set{"title": "Lost"}), adapters.Stale)
		retitling := x.beforeWrite(1, func() { other.update(scim.User, bob, set{"title": "First"}) })
		fails(t, retitling.tryUpdate(scim.User, bob, set{"title": "Second"}), adapters.Stale)
		same(t, "title", x.values(scim.User, bob, "title"), "First")

		outer := x.group("outer")
		closing := x.beforeWrite(1, func() { other.update(scim.Group, outer, set{"members": adding(team)}) })
		fails(t, closing.tryUpdate(scim.Group, team, set{"members": adding(outer)}), adapters.Conflict)
		same(t, "members after a refused circle", x.members(team))
	})
}

func TestRemovalSurvivesARenameAtAnyStep(t *testing.T) {
	dir := stock(t).Fresh(t)
	x, other := open(t, dir), open(t, dir)
	ann, team := x.user("ann"), x.group("team")
	for name, removal := range map[string]adapters.MemberChange{"one": removing(ann), "all": exactly()} {
		for step := 1; step <= 6; step++ {
			x.update(scim.Group, team, set{"members": adding(ann)})
			rename := func() { other.update(scim.User, ann, set{"userName": fmt.Sprint(name, step)}) }
			x.before(step, func(calls.Call) bool { return true }, rename).update(scim.Group, team, set{"members": removal})
			same(t, fmt.Sprint("removing ", name, ", renamed before step ", step), dir.Find(t, "(cn=team)").All("member"), "")
		}
	}
}

func TestCircleThroughAForeignGroup(t *testing.T) {
	dir := stock(t).Fresh(t)
	x := open(t, dir)
	inner := x.group("inner")
	addGroup(t, dir, "outer", dir.GroupsDN, addGroup(t, dir, "foreign", dir.BaseDN, "cn=inner,"+dir.GroupsDN))
	outer := x.findOne(scim.Group, `displayName eq "outer"`)
	fails(t, x.tryUpdate(scim.Group, inner, set{"members": adding(outer)}), adapters.Conflict, "members")
}

func TestRenamesBesideMemberChangesLoseNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, dir directory.Directory) {
		const people = 12
		x := open(t, dir, func(c *ldap.Config) { c.Pool.Size = 3 })
		var ids []string
		for i := range people {
			ids = append(ids, x.user(fmt.Sprint("p", i)))
		}
		joined, left, kept := x.group("joined"), x.group("left", ids...), x.group("kept", ids...)
		for _, err := range together(4*people, func(i int) error {
			switch id := ids[i/4]; i % 4 {
			case 0:
				return x.tryUpdate(scim.Group, joined, set{"members": adding(id)})
			case 1:
				return x.tryUpdate(scim.Group, left, set{"members": removing(id)})
			default:
				return x.tryUpdate(scim.User, id, set{"userName": fmt.Sprint("q", i)})
			}
		}) {
			x.must(err)
		}
		same(t, "joined", x.members(joined), ids...)
		same(t, "kept", x.members(kept), ids...)
		if stored := strings.Join(dir.Find(t, "(cn=left)").All("member"), ""); stored != "" {
			t.Errorf("left still has %s", stored)
		}
	})
}

func TestRemovalStaysIfAnOutageStopsItsCheck(t *testing.T) {
	server := scripted.OpenLDAP(t, openldap.Options{})
	x := open(t, server.Directory)
	ann, bob := x.user("ann"), x.user("bob")
	team := x.group("team", ann, bob)
	outage := func() { server.FailOnce(ldapserver.Search, ldapserver.Refuse(goldap.LDAPResultBusy, "")) }

	err := x.beforeWrite(1, outage).tryUpdate(scim.Group, team, set{"members": removing(ann)})

	if !fails(t, err, adapters.Busy).MaybeApplied {
		t.Error("the removal is said not to have been applied")
	}
	same(t, "members", x.members(team), bob)
}
