package faults_test

import (
	"path"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

func TestAUserWhoHasNotReplicatedIsNotMissing(t *testing.T) {
	t.Parallel()
	first, second := slapd.StartMirrors(t, slapd.Options{})
	s := open(t, first.Directory, patient, first.URL, second.URL)
	staff := "/Groups/" + s.Post("/Groups", `{"displayName": "staff"}`).Is(201).ID()
	robert := s.user("bob")
	second.AwaitSync(t, first)
	second.Stop()
	ann := s.user("ann")
	s.Patch(robert, `{"op": "replace", "path": "userName", "value": "robert"}`).Is(200)
	join := func() harness.Response {
		return s.Patch(staff, `{"op": "add", "path": "members", "value": [{"value": %s}]}`, strings.TrimPrefix(ann, "/Users/"))
	}
	first.Stop()
	second.Start(t)

	for kind, send := range map[string]func() harness.Response{
		"join":   join,
		"rename": func() harness.Response { return s.Find("/Users", `userName eq "robert"`) },
		"get":    func() harness.Response { return s.Get(ann) },
		"find":   func() harness.Response { return s.Find("/Users", `userName eq "ann"`) },
		"create": func() harness.Response { return s.Post("/Users", `{"userName": "ann"}`) },
		"delete": func() harness.Response { return s.Delete(ann) },
	} {
		response := send()
		checkForm(t, response)
		equal(t, "status of "+kind, response.Status, 503)
	}
	first.Start(t)
	second.AwaitSync(t, first)
	join().Is(204)
	s.Get(ann).Is(200)
	s.Post("/Users", `{"userName": "ann"}`).Is(409)
}

func TestAccessIsNotTakenAwayBeforeItHasArrived(t *testing.T) {
	t.Parallel()
	const (
		setActive = `{"op": "replace", "path": "active", "value": %s}`
		onMember  = `{"op": %s, "path": "members", "value": [{"value": %s}]}`
	)
	first, second := slapd.StartMirrors(t, slapd.Options{})
	s := open(t, first.Directory, patient, first.URL, second.URL)
	ann := s.Post("/Users", `{"userName": "ann", "password": %s, "active": false}`, password).Is(201).ID()
	bob, cy := path.Base(s.user("bob")), path.Base(s.user("cy"))
	admins := "/Groups/" + s.Post("/Groups", `{"displayName": "admins", "members": [{"value": %s}]}`, bob).Is(201).ID()
	staff := "/Groups/" + s.Post("/Groups", `{"displayName": "staff"}`).Is(201).ID()
	s.Patch(staff, onMember, "add", cy).Is(204)
	second.AwaitSync(t, first)
	second.Stop()
	s.Patch("/Users/"+ann, setActive, "True").Is(200)
	s.Patch(admins, onMember, "add", ann).Is(204)
	s.Patch(admins, onMember, "remove", bob).Is(204)
	first.Stop()
	second.Start(t)

	// On the second server, each of these finds nothing to write.
	reversals := map[string]func() harness.Response{
		"disable": func() harness.Response { return s.Patch("/Users/"+ann, setActive, "False") },
		"remove":  func() harness.Response { return s.Patch(admins, onMember, "remove", ann) },
		"re-add":  func() harness.Response { return s.Patch(admins, onMember, "add", bob) },
		"filter": func() harness.Response {
			return s.Patch(admins, `{"op": "remove", "path": %s}`, `members[type eq "User" and value eq "`+ann+`"]`)
		},
		"replace": func() harness.Response {
			return s.Patch(admins, `{"op": "replace", "path": "members", "value": [{"value": %s}]}`, bob)
		},
	}
	for name, send := range reversals {
		if response := send(); response.Status != 503 {
			t.Fatalf("%s got %d, though the first server has the opposite", name, response.Status)
		}
	}
	s.Patch(staff, onMember, "remove", cy).Is(204)

	first.Start(t)
	second.AwaitSync(t, first)
	for name, send := range reversals {
		equal(t, name+" succeeds", send().Status < 300, true)
	}
	first.AwaitSync(t, second)
	for _, server := range []*slapd.Server{first, second} {
		equal(t, "ann can bind", server.CanBind(t, "uid=ann,"+server.UsersDN, password), false)
		equal(t, "admins", strings.Join(server.Find(t, "(cn=admins)").All("member"), " "), "uid=bob,"+server.UsersDN)
		equal(t, "staff", strings.Join(server.Find(t, "(cn=staff)").All("member"), ""), "")
	}
}
