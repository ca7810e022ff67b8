package protocol_test

import (
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
)

// entraDialects are the PATCH requests in which Entra ID's two dialects differ.
var entraDialects = map[string]struct{ move, setManager, setActive, removeMember string }{
	"legacy": {
		move: `{"op": "Replace", "path": "name.familyName", "value": "Okafor"},
			{"op": "Add", "path": "ENT:department", "value": "Legal"},
			{"op": "Replace", "path": "title", "value": ""},
			{"op": "Add", "path": "phoneNumbers[type eq \"mobile\"].value", "value": "+1 555 0100"},
			{"op": "Replace", "path": "emails[type eq \"work\"].value", "value": "new@example.test"},
			{"op": "Replace", "path": "addresses[type eq \"work\"].locality", "value": "Lagos"},
			{"op": "Add", "path": "roles[primary eq \"True\"].value", "value": "admin"}`,
		setManager:   `{"op": "Add", "path": "manager", "value": [{"$ref": null, "value": %s}]}`,
		setActive:    `{"op": "Replace", "path": "active", "value": "ACTIVE"}`,
		removeMember: `{"op": "Remove", "path": "members", "value": [{"$ref": null, "value": %s}]}`,
	},
	"compliant": {
		move: `{"op": "replace", "path": "emails[type eq \"work\"].value", "value": "new@example.test"},
			{"op": "add", "path": "phoneNumbers[type eq \"mobile\"].value", "value": "+1 555 0100"},
			{"op": "add", "path": "addresses[type eq \"work\"].locality", "value": "Lagos"},
			{"op": "replace", "value": {"name.familyName": "Okafor", "ENT:department": "Legal", "title": null}}`,
		setManager:   `{"op": "add", "path": "ENT:manager", "value": %s}`,
		setActive:    `{"op": "replace", "value": {"active": ACTIVE}}`,
		removeMember: `{"op": "remove", "path": "members[value eq \"ID\"]"}`,
	},
}

func TestEntraCycle(t *testing.T) {
	for name, dialect := range entraDialects {
		t.Run(name, func(t *testing.T) {
			onEachDirectory(t, func(s site) {
				const password = "Corr3ct-h0rse!"
				userName, bossName, team := s.unique("amara.longer-than-twenty@example.test"), s.unique("boss@example.test"), s.unique("Team")
				spell := strings.NewReplacer("ENT", enterprise).Replace
				setActive := func(active string) string {
					if name == "compliant" {
						active = strings.ToLower(active)
					}
					return strings.Replace(dialect.setActive, "ACTIVE", active, 1)
				}

				s.Find("/Users", `userName eq "9c1f0c5e-0000-4000-8000-connection"`).Is(200).Has("totalResults", "0").Has("Resources", "[]")
				s.Get("/Users?aadOptscim062020&filter=externalId+eq+amara").Is(200).Has("totalResults", "0")
				id := s.Post("/Users", spell(`{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User", "ENT", "urn:scim:schemas:extension:enterprise:1.0"],
					"externalId": "amara", "userName": %s, "active": true, "password": %s, "title": "Clerk", "addresses": null, "roles": [],
					"emails": [{"primary": true, "type": "work", "value": "old@example.test"}], "meta": {"resourceType": "User"},
					"name": {"formatted": "Amara Eze", "familyName": "Eze", "givenName": "Amara"}}`), userName, password).Is(201).ID()
				s.signsIn(userName, password, true)
				s.Find("/Users", `userName eq %s`, strings.ToUpper(userName)).Has("Resources.*.id", id).Has("Resources.0.userName", userName)
				s.Get("/Users?filter=externalId+eq+amara").Has("Resources.*.id", id)

				s.Patch("/Users/"+id, spell(dialect.move)).Is(200).Has("name.familyName", "Okafor").Has("title", "").Has(enterprise+".department", "Legal")
				s.stored(userName, "sn", "Okafor", "givenName", "Amara", s.department, "Legal", "title", "", "mobile", "+1 555 0100", "mail", "new@example.test", "l", "Lagos")
				s.Find("/Users", `emails[type eq "work"].value eq "new@example.test"`).Has("Resources.*.id", id)

				boss := s.user(bossName)
				s.Find("/Users", `id eq %s and manager eq %s`, id, boss).Has("totalResults", "0")
				s.Patch("/Users/"+id, spell(dialect.setManager), boss).Is(200).Has(enterprise+".manager.value", boss)
				s.stored(userName, "manager", s.entry(bossName).DN)
				s.Find("/Users", `id eq %s and manager eq %s`, id, boss).Has("Resources.*.id", id)

				group := s.Post("/Groups", `{"externalId": "team-1", "displayName": %s, "meta": {"resourceType": "Group"}}`, team).Is(201).Has("members", "[]").ID()
				for range 2 {
					s.Patch("/Groups/"+group, `{"op": "Add", "path": "members", "value": [{"$ref": null, "value": %s}, {"value": %s}]}`, id, boss).Is(204)
				}
				s.members(team, userName, bossName)
				s.Get("/Groups/"+group+"?excludedAttributes=members").Is(200).Has("members", "").Has("externalId", "team-1")
				s.Find("/Groups", `id eq %s and members[value eq %s]`, group, id).Has("totalResults", "1")

				renamed := s.unique("amara.okafor@example.test")
				s.Patch("/Users/"+id, `{"op": "Replace", "path": "userName", "value": %s}`, renamed).Is(200).Has("id", id)
				s.members(team, renamed, bossName)

				for range 2 {
					s.Patch("/Groups/"+group, strings.NewReplacer("ID", id, "%s", harness.Format("%s", id)).Replace(dialect.removeMember)).Is(204)
					s.Patch("/Users/"+id, setActive("False")).Is(200).Has("active", "false")
				}
				s.members(team, bossName)
				s.Find("/Groups", `id eq %s and members eq %s`, group, id).Has("totalResults", "0")
				s.signsIn(renamed, password, false)
				s.Find("/Users", `userName eq %s`, renamed).Has("Resources.*.active", "false")
				s.Patch("/Users/"+id, setActive("True")).Is(200)
				s.signsIn(renamed, password, true)

				s.Delete("/Users/" + boss).Is(204)
				s.refused(s.Get("/Users/"+boss), 404, "", "")
				s.stored(renamed, "manager", "")
				s.members(team)
				s.Delete("/Groups/" + group).Is(204)
				s.Find("/Groups", `displayName eq %s`, team).Has("totalResults", "0")
			})
		})
	}
}

func TestADeletedManagerDoesNotHoldUpAPatchThatDisables(t *testing.T) {
	const password = "Corr3ct-horse!"
	s := openLDAP(t, "", "")
	gone := s.user("gone")
	s.Delete("/Users/" + gone).Is(204)
	path := "/Users/" + s.Post("/Users", `{"userName": "ann", "password": %s, "manager": %s}`, password, s.user("boss")).Is(201).ID()
	setManager := `{"op": "Add", "path": "manager", "value": "` + gone + `"}`

	s.refused(s.Patch(path, setManager), 400, "invalidValue", "manager")
	s.signsIn("ann", password, true)
	s.Patch(path, setManager+`, {"op": "Replace", "path": "active", "value": "False"}`).Is(200)
	s.signsIn("ann", password, false)
	s.stored("ann", "manager", s.entry("boss").DN)
}
