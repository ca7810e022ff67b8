package protocol_test

import "testing"

func TestAuthentikCycle(t *testing.T) {
	onEachDirectory(t, func(s site) {
		const user = `{"userName": %s, "externalId": "5f2b", "active": %s, "displayName": "Kai Berg",
			"name": {"formatted": "Kai Berg", "givenName": "Kai", "familyName": "Berg"}, "emails": [{"value": "kai@example.test", "type": "other", "primary": true}]}`
		userName, team := s.unique("kai@example.test"), s.unique("Team")
		s.Client = s.With("Content-Type", "application/json; charset=utf-8")
		s.Get("/ServiceProviderConfig").Is(200).Has("patch.supported", "true").Has("filter.supported", "true").Has("bulk.maxOperations", "1000")

		// It creates first, and searches after a conflict.
		existing := s.user(userName)
		s.refused(s.Post("/Users", user, userName, true), 409, "uniqueness", "userName")
		s.stored(userName, "mail", "")
		s.Find("/Users/", `userName eq %s`, userName).Has("Resources.*.id", existing)
		s.Put("/Users/"+existing, user, userName, true).Is(200).Has("externalId", "5f2b")
		s.stored(userName, "mail", "kai@example.test", "givenName", "Kai")

		group := s.Post("/Groups", `{"displayName": %s, "externalId": "7c1d"}`, team).Is(201).ID()
		s.refused(s.Post("/Groups", `{"displayName": %s}`, team), 409, "uniqueness", "displayName")
		s.Patch("/Groups/"+group, `{"op": "add", "path": "members", "value": [{"value": %s}]}`, existing).Is(204)
		s.Patch("/Groups/"+group, `{"op": "replace", "path": null, "value": {"schemas": ["urn:ietf:params:scim:schemas:core:2.0:Group"],
			"id": %s, "displayName": %s, "externalId": "7c1e"}}`, group, team).Is(204)
		s.Put("/Groups/"+group, `{"displayName": %s, "externalId": "7c1e"}`, team).Is(200)
		s.Patch("/Groups/"+group, `{"op": "remove", "path": "members", "value": []}`).Is(204)
		s.members(team, userName)
		s.Find("/Groups", `members.value eq %s`, existing).Has("Resources.*.externalId", "7c1e")
		s.Patch("/Groups/"+group, `{"op": "remove", "path": "members", "value": [{"value": %s}]}`, existing).Is(204)
		s.members(team)

		s.Put("/Users/"+existing, user, userName, false).Is(200).Has("active", "false")
		s.Delete("/Users/" + existing).Is(204)
		s.refused(s.Put("/Users/"+existing, user, userName, true), 404, "", "")
	})
}
