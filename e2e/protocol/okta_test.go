package protocol_test

import (
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
)

const oktaUser = `{"id": "ignored", "userName": %s, "externalId": "00u1", "name": {"givenName": "Ines", "familyName": %s},
	"emails": [{"primary": true, "value": "ines@example.test", "type": "work"}], "displayName": "Ines", "locale": "en-US",
	"groups": [], "active": %s, "meta": {"resourceType": "User"}`

func TestOktaCycle(t *testing.T) {
	styles := map[string]struct {
		setActive  func(s site, id, userName string, active bool)
		setMembers func(s site, group, name, keep, drop string)
	}{
		"PUT": {
			func(s site, id, userName string, active bool) {
				s.Put("/Users/"+id, oktaUser+`}`, userName, "Silva", active).Is(200)
			},
			func(s site, group, name, keep, _ string) {
				s.Put("/Groups/"+group, `{"displayName": %s, "members": [{"value": %s, "display": null}]}`, name, keep).Is(200).Has("members.*.value", keep)
			},
		},
		"PATCH": {
			func(s site, id, _ string, active bool) {
				s.Patch("/Users/"+id, `{"op": "replace", "value": {"active": %s}}`, active).Is(200)
			},
			func(s site, group, name, keep, drop string) {
				s.Patch("/Groups/"+group, `{"op": "replace", "value": {"id": %s, "displayName": %s}}`, group, name).Is(204)
				s.Patch("/Groups/"+group, `{"op": "remove", "path": %s}, {"op": "add", "path": "members", "value": [{"value": %s, "display": "x"}]}`,
					harness.Format(`members[value eq %s]`, drop), keep).Is(204)
			},
		},
	}
	for name, style := range styles {
		t.Run(name, func(t *testing.T) {
			onEachDirectory(t, func(s site) {
				const password, newPassword = "F1rst-secret!", "Sec0nd-secret!"
				userName, otherName := s.unique("ines@example.test"), s.unique("other@example.test")
				s.Get("/Users?startIndex=1&count=2").Is(200).Has("Resources", "[]").Has("startIndex", "1").Has("itemsPerPage", "0")
				s.Find("/Users", `userName eq %s`, userName).Is(200).Has("totalResults", "0")

				id := s.Post("/Users", oktaUser+`, "password": %s}`, userName, "Costa", true, password).Is(201).Has("password", "").ID()
				s.refused(s.Post("/Users", oktaUser+`}`, userName, "Costa", true), 409, "uniqueness", "userName")
				s.Patch("/Users/"+id, `{"op": "add", "path": "title", "value": "Left out of the PUT"}`).Is(200)
				s.Put("/Users/"+id, oktaUser+`}`, userName, "Silva", true).Is(200).Has("id", id).Has("name.familyName", "Silva")
				s.stored(userName, "sn", "Silva", "title", "", "mail", "ines@example.test")
				s.signsIn(userName, password, true)

				other := s.user(otherName)
				group := s.Post("/Groups", `{"displayName": %s, "members": [{"value": %s}]}`, s.unique("Old name"), other).Is(201).ID()
				style.setMembers(s, group, s.unique("New name"), id, other)
				s.members(s.unique("New name"), userName)
				s.Get("/Users/"+id).Has("groups.*.value", group).Has("groups.*.display", s.unique("New name"))

				style.setActive(s, id, userName, false)
				s.signsIn(userName, password, false)
				s.Patch("/Users/"+id, `{"op": "replace", "value": {"password": %s}}`, newPassword).Is(200).Has("active", "false")
				s.Put("/Users/"+id, `{"userName": %s}`, userName).Is(200).Has("active", "false")
				s.signsIn(userName, newPassword, false)
				s.Get("/Users?startIndex=1&count=100").Has("totalResults", "2")
				s.members(s.unique("New name"), userName)

				style.setActive(s, id, userName, true)
				s.signsIn(userName, newPassword, true)
				s.Patch("/Groups/"+group, `{"op": "replace", "path": "members", "value": []}`).Is(204)
				s.members(s.unique("New name"))
				s.Delete("/Groups/" + group).Is(204)
			})
		})
	}
}

func TestOktasPlaceholderPasswordIsNotStored(t *testing.T) {
	t.Parallel()
	dir := harness.Stock(t).Fresh(t)
	gateway := harness.Start(t, harness.LDAPTenant("acme", dir, ""))
	s := site{Client: gateway.Tenant("acme"), t: t, dir: dir, login: "uid"}

	id := s.Post("/Users", oktaUser+`, "password": "1mz050nq"}`, "ines", "Costa", true).Is(201).ID()
	s.refused(s.Patch("/Users/"+id, `{"op": "replace", "value": {"password": "1mz050nq"}}`), 400, "mutability", "password")
	s.stored("ines", "userPassword", "")
	s.Get("/ServiceProviderConfig").Has("changePassword.supported", "false")
}

func TestADeletedManagerDoesNotHoldUpALeaver(t *testing.T) {
	const password, user = "F1rst-secret!", `{"userName": "ines", "active": %s, "manager": %s}`
	s := openLDAP(t, "", "")
	boss := s.user("boss")
	path := "/Users/" + s.Post("/Users", `{"userName": "ines", "password": %s, "manager": %s}`, password, boss).Is(201).ID()
	s.Put(path, user, false, boss).Is(200).Has(enterprise+".manager.value", boss)
	s.Put(path, user, true, boss).Is(200)
	s.Delete("/Users/" + boss).Is(204)

	s.refused(s.Put(path, user, true, boss), 400, "invalidValue", "manager")
	s.Put(path, user, false, boss).Is(200).Has(enterprise, "")
	s.signsIn("ines", password, false)

	lenient := harness.Start(t, harness.LDAPTenant("acme", s.dir, "ignore_unknown_manager = true")).Tenant("acme")
	lenient.Post("/Users", `{"userName": "joiner", "manager": %s}`, boss).Is(201)
	s.stored("joiner", "manager", "")
}
