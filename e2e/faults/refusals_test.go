package faults_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

func TestRefusalsOfARealDirectory(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{
		Overlays: slapd.Usual(), Lockout: true, StockSizeLimit: true, People: 501,
		Access: []string{"access to attrs=employeeType by users read"},
	})
	server.Replace(t, slapd.PolicyDN, "pwdCheckQuality", "2")
	server.Replace(t, slapd.PolicyDN, "pwdMinLength", "10")
	s := open(t, server.Directory, patient+hairTrigger, server.URL)
	ann, annPath := seed(t, s.dir, "ann")
	s.dir.AddOU(t, ann, "devices")
	seed(t, server.Fresh(t), "outsider")

	s.gets(s.Get("/Users"), tooMany)
	s.gets(s.Post("/Users", `{"userName": "ANN"}`), answer{status: 409, scimType: "uniqueness", says: "userName"})
	s.gets(s.Post("/Users", `{"userName": "outsider"}`), answer{status: 409, scimType: "uniqueness", says: "userName"})
	s.gets(s.Post("/Users", `{"userName": "bob", "emails": [{"value": "jörg@example.test"}]}`), answer{status: 400, scimType: "invalidValue", says: "emails"})
	s.gets(s.Post("/Users", `{"userName": "bob", "password": "short"}`), answer{status: 400, scimType: "invalidValue", says: "password"})
	s.gets(s.Patch(annPath, `{"op": "add", "path": "userType", "value": "Temp"}`), denied)
	s.gets(s.Delete(annPath), answer{status: 409, says: "below it"})
	s.gets(s.Get("/Users/00000000-0000-4000-8000-000000000001"), answer{status: 404})
	equal(t, "entries left by refused creates", len(s.dir.Search(t, "(uid=bob)")), 0)
}

func TestAWrongConfigurationIsA500AndTheLogNamesTheKey(t *testing.T) {
	t.Parallel()
	dir := harness.Stock(t).Fresh(t)
	_, path := seed(t, dir, "ann")
	astray := dir
	astray.UsersDN = "ou=nowhere," + dir.BaseDN
	gateway := harness.Start(t, tenant("base", astray, patient+hairTrigger, dir.URL)+
		tenant("field", dir, patient+hairTrigger, dir.URL)+`users.attributes.title = "noSuchField"`)
	misconfigured := answer{status: 500, says: "log names the key"}

	base, field := siteOf(t, gateway, "base", dir), siteOf(t, gateway, "field", dir)
	for _, response := range []harness.Response{
		base.Get(path), base.Find("/Users", `userName eq "ann"`), base.Post("/Users", `{"userName": "bob"}`), base.Patch(path, promote), base.Delete(path),
	} {
		base.gets(response, misconfigured)
		base.logged(response, "users_dn")
	}
	response := field.Patch(path, promote)
	field.gets(response, misconfigured)
	field.logged(response, "users.attributes")
}

// logged checks the line of the log that has the response's request id.
func (s site) logged(response harness.Response, text string) {
	s.t.Helper()
	var line string
	testserver.Await(s.t, "the request's line in the log", func() error {
		for line = range strings.Lines(s.gateway.Log()) {
			if strings.Contains(line, response.Header.Get("X-Request-Id")) {
				return nil
			}
		}
		return errors.New("there is none")
	})
	if !strings.Contains(line, text) {
		s.t.Errorf("the log lacks %q in %s", text, line)
	}
}

func TestRefusalsOfTheGateway(t *testing.T) {
	t.Parallel()
	dir := harness.Stock(t).Fresh(t)
	root, rootPath := seed(t, dir, "root")
	gateway := harness.Start(t, tenant("acme", dir, patient+hairTrigger, dir.URL)+harness.Format("protected = [%s]", root))
	s := siteOf(t, gateway, "acme", dir)
	ann := s.user("ann")
	inner := s.Post("/Groups", `{"displayName": "inner"}`).Is(201).ID()
	outer := s.Post("/Groups", `{"displayName": "outer", "members": [{"value": %s}]}`, inner).Is(201).ID()
	const addMember = `{"op": "add", "path": "members", "value": [{"value": %s}]}`

	s.gets(s.Post("/Users", `{"title": "Nameless"}`), answer{status: 400, scimType: "invalidValue", says: "userName"})
	s.gets(s.Post("/Users", `{"userName": "bob", "active": 7}`), answer{status: 400, scimType: "invalidValue", says: "active"})
	s.gets(s.Patch("/Groups/"+inner, addMember, "nobody"), answer{status: 400, scimType: "invalidValue", says: "members"})
	s.gets(s.Patch(ann, `{"op": "add", "path": "emails[", "value": "x"}`), answer{status: 400, scimType: "invalidPath"})
	s.gets(s.Patch(ann, `{"op": "remove"}`), answer{status: 400, scimType: "noTarget"})
	s.gets(s.Patch(rootPath, promote), answer{status: 403, says: "protected"})
	s.gets(s.Delete(rootPath), answer{status: 403, says: "protected"})
	for _, path := range []string{"/Users/7", "/Users/%2A", "/Groups/" + strings.TrimPrefix(ann, "/Users/"), "/Printers", "/Schemas/urn:none"} {
		s.gets(s.Get(path), answer{status: 404})
	}
	s.gets(s.Patch("/Groups/"+inner, addMember, outer), answer{status: 409})
	s.gets(s.Patch("/Groups/"+inner, addMember, inner), answer{status: 409})
	equal(t, "members of the inner group", strings.Join(dir.Find(t, directory.Equal("cn", "inner")).All("member"), ""), "")
	equal(t, "title of the protected user", dir.Entry(t, root).Get("title"), "")
}
