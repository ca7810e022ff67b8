package rest_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

func (g gate) hire(names ...string) {
	for _, name := range names {
		must(g.create(scim.User, fmt.Sprintf(`{"userName": %q, "externalId": "x-%[1]s"}`, name)))
	}
}

func (g gate) join(group string, ids ...string) error {
	return errOf(g.update(scim.Group, group, `{}`, adapters.MemberChange{Add: ids}))
}

func (g gate) leave(group string, ids ...string) error {
	return errOf(g.update(scim.Group, group, `{}`, adapters.MemberChange{Remove: ids}))
}

func TestBehaviourOnAPlainSCIMServer(t *testing.T) {
	runSuite(t, open(t, startPlainSCIM(t, quirks{mindsCase: true, dropsTypes: true}).config()+"removes_links = false\nusers.groups = \"none\""))
}

func TestAPoorFilterOfASCIMServerMakesNoDuplicate(t *testing.T) {
	for _, q := range []quirks{{}, {mindsCase: true}, {blindTo: "userName"}, {blindTo: "externalId"}} {
		t.Run(fmt.Sprintf("%+v", q), func(t *testing.T) {
			g := open(t, startPlainSCIM(t, q).config())
			g.hire("ann", "bob", "Cy")
			wantList(t, must(g.find(`userName eq "cY"`)), "Cy")
			wantList(t, must(g.find(`externalId eq "x-Cy"`)), "Cy")
			wantFailure(t, errOf(g.create(scim.User, `{"userName": "CY"}`)), adapters.Duplicate, false)
			wantList(t, must(g.find("")), "Cy", "ann", "bob")
			if got := g.complaints(); slices.Contains(got, "error users.filters.userName.ignores_case") || slices.Contains(got, "error users.filters."+q.blindTo) {
				t.Errorf("check says %q about what the gateway makes up for", got)
			}
		})
	}
}

func TestASoundFilterOfASCIMServerIsTriedOnce(t *testing.T) {
	server := startPlainSCIM(t, quirks{})
	g := open(t, server.config())
	g.hire("ann", "bob")
	server.takeScans()
	g.hire("cy", "di")
	wantList(t, must(g.find(`userName eq "ed"`)))
	if scans := server.takeScans(); scans != 0 {
		t.Errorf("the server sent %d pages of its whole list, want none", scans)
	}
}

func TestAServerThatOmitsFalse(t *testing.T) {
	t.Parallel()
	server := startPlainSCIM(t, quirks{omitsFalse: true})
	unaware, aware := open(t, server.config()), open(t, server.config()+"users.missing_means_disabled = true")
	aware.hire("ann", "bob")
	wantFailure(t, unaware.set("1", `{"active": false}`), adapters.Misconfigured, true)
	wantSuccess(t, aware.set("2", `{"active": false}`))
	wantSuccess(t, aware.set("1", `{"active": true}`))
	wantList(t, must(aware.find(`active eq false`)), "bob")
}

// startTwins has the users 1 to 3, and the groups 1 and 2.
func startTwins(t *testing.T, q quirks, keys string) (*plainSCIM, gate) {
	t.Helper()
	q.numbersApart = true
	server := startPlainSCIM(t, q)
	g := open(t, server.config()+keys)
	g.hire("ann", "bob", "cy")
	must(g.create(scim.Group, `{"displayName": "admins"}`))
	must(g.create(scim.Group, `{"displayName": "red"}`))
	return server, g
}

func TestAUserNeverJoinsInPlaceOfAGroup(t *testing.T) {
	for name, keys := range map[string]string{"both kinds": "", "users alone": `groups.members = { field = "members", id_field = "value" }`} {
		t.Run(name, func(t *testing.T) {
			server, g := startTwins(t, quirks{}, keys)
			wantPart(t, wantFailure(t, g.join("1", "3", "2"), adapters.Misconfigured, false).detail, "groups.id_prefix")
			wantFailure(t, errOf(g.create(scim.Group, `{"displayName": "blue"}`, "2")), adapters.Misconfigured, false)
			wantText(t, server.members(), `[]`)
			wantSuccess(t, g.join("1", "3"))
			wantPart(t, fmt.Sprint(g.complaints()), "error groups.id_prefix")

			many := []string{"2"}
			for i := range 25 {
				many = append(many, must(g.create(scim.User, fmt.Sprintf(`{"userName": "u%d"}`, i))).ID)
			}
			wantFailure(t, g.join("1", many...), adapters.Misconfigured, false)
			wantSuccess(t, g.join("1", many[1:]...))
		})
	}
}

func TestAUserIsNotTakenForTheGroupWithItsID(t *testing.T) {
	server, g := startTwins(t, quirks{dropsTypes: true}, "groups.id_prefix = \"g\"\nremoves_links = false")
	wantFailure(t, g.join("g1", "g2"), adapters.Invalid, false)
	wantSuccess(t, g.join("g1", "1", "2"))
	wantList(t, g.membersOf("g1"), "1", "2")
	wantSuccess(t, g.leave("g1", "1"))
	wantSuccess(t, g.Delete(g.ctx, adapters.Target{Kind: scim.Group, ID: "g2"}))
	wantText(t, server.members(), `[{"value":"2"}]`)
	wantSuccess(t, g.delete("2"))
	wantText(t, server.members(), `[]`)
}

func TestAUserStaysWhenTheGroupWithItsIDLeaves(t *testing.T) {
	server, g := startTwins(t, quirks{}, `groups.id_prefix = "g"`)
	server.members(object{"value": "2", "type": "User"}, object{"value": "2", "type": "Group"})
	wantSuccess(t, g.leave("g1", "g2"))
	wantText(t, server.members(), `[{"type":"User","value":"2"}]`)
}
