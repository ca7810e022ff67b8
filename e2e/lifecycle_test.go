package e2e_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

const enterpriseURN = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"

// onEachOpenLDAP runs a test on a stock server and on one with overlays.
func onEachOpenLDAP(t *testing.T, test func(t *testing.T, dir directory.Directory, idp harness.Client)) {
	for name, server := range map[string]func(testserver.TB) *slapd.Server{"stock": harness.Stock, "overlays": harness.Overlaid} {
		t.Run(name, func(t *testing.T) {
			dir := server(t).Fresh(t)
			test(t, dir, harness.Start(t, harness.LDAPTenant("acme", dir, "")+"write_passwords = true").Tenant("acme"))
		})
	}
}

func entryByID(t *testing.T, dir directory.Directory, id string) *directory.Entry {
	t.Helper()
	return dir.Find(t, directory.Equal("entryUUID", id))
}

func expectValue(t *testing.T, entry *directory.Entry, attribute, want string) {
	t.Helper()
	if got := strings.Join(entry.All(attribute), "|"); got != want {
		t.Errorf("%s has %s %q, want %q", entry.DN, attribute, got, want)
	}
}

func TestJoinerMoverLeaver(t *testing.T) {
	onEachOpenLDAP(t, func(t *testing.T, dir directory.Directory, idp harness.Client) {
		const firstPassword, secondPassword = "First-pass-1815", "Second-pass-1852"
		var ada string
		expectBind := func(password string, want bool, when string) {
			t.Helper()
			if got := dir.CanBind(t, entryByID(t, dir, ada).DN, password); got != want {
				t.Errorf("%s, a bind with %s succeeds: %v", when, password, got)
			}
		}
		expectMember := func(group, dn string, want bool) {
			t.Helper()
			if members := entryByID(t, dir, group).All("member"); slices.Contains(members, dn) != want {
				t.Errorf("the members are %q; want %s among them: %v", members, dn, want)
			}
		}

		// Ada joins.
		boss := idp.Post("/Users", `{"userName": "jml.boss"}`).Is(201).ID()
		research := idp.Post("/Groups", `{"displayName": "Research"}`).Is(201).ID()
		sales := idp.Post("/Groups", `{"displayName": "Sales"}`).Is(201).ID()
		idp.Find("/Users", `userName eq "jml.ada"`).Is(200).Has("totalResults", "0")
		ada = idp.Post("/Users", `{"userName": "jml.ada", "externalId": "e-1815", "password": %s, "title": "Analyst",
			"name": {"givenName": "Ada", "familyName": "Byron"}, "emails": [{"type": "work", "value": "ada@example.test"}],
			%s: {"manager": {"value": %s}}}`, firstPassword, enterpriseURN, boss).Is(201).ID()
		idp.Patch("/Groups/"+research, `{"op": "add", "path": "members", "value": [{"value": %s}]}`, ada).Is(204)
		report := idp.Post("/Users", `{"userName": "jml.report", %s: {"manager": {"value": %s}}}`, enterpriseURN, ada).Is(201).ID()

		joined := entryByID(t, dir, ada)
		expectValue(t, joined, "uid", "jml.ada")
		expectValue(t, joined, "sn", "Byron")
		expectValue(t, joined, "mail", "ada@example.test")
		expectValue(t, joined, "manager", entryByID(t, dir, boss).DN)
		if stored := joined.Get("userPassword"); strings.Contains(stored, firstPassword) {
			t.Errorf("the password is stored as sent: %q", stored)
		}
		expectMember(research, joined.DN, true)
		expectBind(firstPassword, true, "after joining")
		idp.Find("/Users", `externalId eq "e-1815"`).Is(200).Has("Resources.*.id", ada)
		idp.Post("/Users", `{"userName": "JML.Ada"}`).Is(409).Has("scimType", "uniqueness")

		// She takes a new name, and moves to sales.
		idp.Patch("/Users/"+ada, `{"op": "replace", "value": {"userName": "jml.lovelace", "name.familyName": "Lovelace", "title": "Lead"}}`).
			Is(200).Has("id", ada).Has("groups.*.value", research)
		moved := entryByID(t, dir, ada)
		expectMember(research, moved.DN, true)
		idp.Patch("/Groups/"+sales, `{"op": "add", "path": "members", "value": [{"value": %s}]}`, ada).Is(204)
		idp.Patch("/Groups/"+research, `{"op": "remove", "path": "members", "value": [{"value": %s}]}`, ada).Is(204)

		expectValue(t, moved, "uid", "jml.lovelace")
		expectValue(t, moved, "givenName", "Ada")
		expectValue(t, moved, "title", "Lead")
		expectValue(t, entryByID(t, dir, report), "manager", moved.DN)
		expectMember(research, joined.DN, false)
		expectMember(research, moved.DN, false)
		expectMember(sales, moved.DN, true)
		expectBind(firstPassword, true, "after moving")

		// She goes on leave, comes back, and then leaves for good.
		setActive := func(active bool) {
			t.Helper()
			idp.Patch("/Users/"+ada, `{"op": "replace", "path": "active", "value": %s}`, active).Is(200)
		}
		setActive(false)
		expectBind(firstPassword, false, "while disabled")
		setActive(true)
		expectBind(firstPassword, true, "when enabled again")
		setActive(false)
		idp.Patch("/Users/"+ada, `{"op": "replace", "path": "password", "value": %s}`, secondPassword).Is(200)
		idp.Put("/Users/"+ada, `{"userName": "jml.lovelace"}`).Is(200).Has("active", "false")
		expectBind(firstPassword, false, "while disabled")
		expectBind(secondPassword, false, "with a password set while disabled")
		idp.Find("/Users", `active eq false`).Is(200).Has("Resources.*.id", ada)

		idp.Delete("/Users/" + ada).Is(204)
		idp.Get("/Users/" + ada).Is(404)
		if dir.Exists(t, moved.DN) {
			t.Errorf("%s outlived its deletion", moved.DN)
		}
		expectMember(sales, moved.DN, false)
		expectValue(t, entryByID(t, dir, report), "manager", "")

		// A newcomer of the same name inherits nothing.
		ada = idp.Post("/Users", `{"userName": "jml.lovelace"}`).Is(201).ID()
		idp.Get("/Users/"+ada).Is(200).Has("groups.*.value", "")
		idp.Get("/Groups/"+sales).Is(200).Has("members", "[]")
		expectBind(secondPassword, false, "as a newcomer")
	})
}

func TestOddNamesRoundTripAndMatchOnlyThemselves(t *testing.T) {
	names := []string{`o'neil, j+r`, `#a=b`, `x*(y)\z`, `Zoë 李`, `say "hi"; <b>`, `*`, `xq(y)\z`, `o'neil`, `a\2a`, `a*`}
	onEachOpenLDAP(t, func(t *testing.T, dir directory.Directory, idp harness.Client) {
		users, groups := map[string]string{}, map[string]string{}
		for _, name := range names {
			users[name] = idp.Post("/Users", `{"userName": %[1]s, "externalId": %[1]s}`, name).Is(201).ID()
			groups[name] = idp.Post("/Groups", `{"displayName": %s, "members": [{"value": %s}]}`, name, users[name]).Is(201).ID()
		}
		for _, name := range names {
			user, group := users[name], groups[name]
			expectValue(t, entryByID(t, dir, user), "uid", name)
			expectValue(t, entryByID(t, dir, group), "cn", name)
			idp.Get("/Users/"+user).Is(200).Has("userName", name).Has("externalId", name).Has("groups.*.value", group)
			idp.Get("/Groups/"+group).Is(200).Has("displayName", name).Has("members.*.value", user)
			idp.Find("/Users", `userName eq %s`, name).Is(200).Has("Resources.*.id", user)
			idp.Find("/Users", `externalId eq %s`, name).Is(200).Has("Resources.*.id", user)
			idp.Find("/Groups", `displayName eq %s`, name).Is(200).Has("Resources.*.id", group)
		}
		idp.Find("/Users", `userName sw "x*"`).Is(200).Has("Resources.*.id", users[`x*(y)\z`])
		for _, name := range names {
			idp.Patch("/Users/"+users[name], `{"op": "replace", "path": "userName", "value": %s}`, name+name+"2").Is(200)
			idp.Get("/Groups/"+groups[name]).Is(200).Has("members.*.value", users[name])
			idp.Delete("/Users/" + users[name]).Is(204)
			idp.Delete("/Groups/" + groups[name]).Is(204)
		}
		if left := dir.Search(t, "(!(objectClass=organizationalUnit))"); len(left) > 0 {
			t.Errorf("%d entries are left, such as %s", len(left), left[0].DN)
		}
	})
}
