package faults_test

import (
	"crypto/rand"
	"net/http"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/scim"
)

// plot is a request that may take several writes.
type plot struct {
	method, path, body string
	// statusIfDone is what a retry may get in place of status, if the first attempt went far enough.
	status, statusIfDone int
	// checkSafe looks at what an interruption left, and checkDone at the end.
	checkSafe, checkDone func()
}

var plots = map[string]func(stage) plot{
	"create with password":          func(s stage) plot { return s.creation(true) },
	"create disabled with password": func(s stage) plot { return s.creation(false) },
	"rename with links":             func(s stage) plot { return s.renaming(s.insider(), "", true) },
	"rename, old name taken":        stage.renamingWithHeir,
	"disable with rename":           stage.disabling,
	"delete":                        stage.deletion,
}

// newName is unique, as the overlay and the domain span all tests.
func newName() string {
	return strings.ToLower(rand.Text()[:10]) + "@example.test"
}

func (s stage) named(name string) []*directory.Entry {
	return s.dir.Search(s.t, directory.Equal(s.login, name))
}

func (s stage) signsIn(name string) bool {
	return slices.ContainsFunc(s.named(name), func(entry *directory.Entry) bool { return s.dir.CanBind(s.t, entry.DN, password) })
}

func (s stage) isListed(name string) bool {
	return s.Find("/Users", "userName eq %s", name).Is(200).Text("totalResults") != "0"
}

func (s stage) creation(isActive bool) plot {
	name := newName()
	return plot{
		method: http.MethodPost, path: "/Users", body: newUser(name, harness.Format(`, "password": %s, "active": %s`, password, isActive)),
		status: 201, statusIfDone: 409,
		// A client takes a user that it can find for finished, and one that it cannot find for absent.
		checkSafe: func() { equal(s.t, "signs in", s.signsIn(name), isActive && s.isListed(name)) },
		checkDone: func() {
			equal(s.t, "entries", len(s.named(name)), 1)
			equal(s.t, "is listed", s.isListed(name), true)
			equal(s.t, "signs in", s.signsIn(name), isActive)
		},
	}
}

// insider is a user who can sign in, is in two groups and manages another.
type insider struct {
	name, id, report string
	groups           []string
}

func (s stage) insider() insider {
	u := insider{name: newName(), report: newName(), groups: []string{rand.Text(), rand.Text()}}
	u.id = s.Post("/Users", `{"userName": %s, "password": %s}`, u.name, password).Is(201).ID()
	s.Post("/Users", `{"userName": %s, %s: {"manager": {"value": %s}}}`, u.report, scim.EnterpriseUserURN, u.id).Is(201)
	for _, group := range u.groups {
		s.Post("/Groups", `{"displayName": %s, "members": [{"value": %s}]}`, group, u.id).Is(201)
	}
	return u
}

// links returns the DNs that are where links to the insider were put.
func (s stage) links(u insider) []string {
	links := s.dir.Find(s.t, directory.Equal(s.login, u.report)).All("manager")
	for _, group := range u.groups {
		links = append(links, s.dir.Find(s.t, directory.Equal("cn", group)).All("member")...)
	}
	return slices.DeleteFunc(links, func(dn string) bool { return dn == "" })
}

// renaming takes further operations, each of which starts with a comma.
func (s stage) renaming(u insider, further string, isActive bool) plot {
	name := newName()
	return plot{
		method: http.MethodPatch, path: "/Users/" + u.id, body: harness.PatchBody(`{"op": "replace", "path": "userName", "value": %s}`+further, name),
		status: 200,
		checkSafe: func() {
			equal(s.t, "entries", len(s.named(u.name))+len(s.named(name)), 1)
			equal(s.t, "signs in", s.signsIn(u.name) || s.signsIn(name), isActive)
			equal(s.t, "links", len(s.links(u)), 3)
		},
		checkDone: func() {
			entry := s.dir.Find(s.t, directory.Equal(s.login, name))
			equal(s.t, "links", strings.Join(s.links(u), ";"), strings.Join(slices.Repeat([]string{entry.DN}, 3), ";"))
			equal(s.t, "signs in", s.signsIn(name), isActive)
			equal(s.t, "notes left on the entry", strings.Join(entry.All("labeledURI"), " "), "")
		},
	}
}

// disabling must take access away with its very first write.
func (s stage) disabling() plot {
	return s.renaming(s.insider(), `, {"op": "replace", "path": "active", "value": false}`, false)
}

// renamingWithHeir gives the old name to someone else before the retry, who must inherit nothing.
func (s stage) renamingWithHeir() plot {
	u := s.insider()
	p := s.renaming(u, "", true)
	p.checkSafe = func() {
		if len(s.named(u.name)) == 0 {
			heir := s.user(u.name)
			s.Get(heir).Is(200).Has("groups", "")
			equal(s.t, "the heir is linked to", slices.Contains(s.links(u), s.named(u.name)[0].DN), false)
		}
	}
	return p
}

func (s stage) deletion() plot {
	u := s.insider()
	return plot{
		method: http.MethodDelete, path: "/Users/" + u.id, status: 204, statusIfDone: 404,
		checkSafe: func() { equal(s.t, "links outlive the entry", len(s.named(u.name)) == 0 && len(s.links(u)) > 0, false) },
		checkDone: func() { equal(s.t, "entries and links", len(s.named(u.name))+len(s.links(u)), 0) },
	}
}
