package faults_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/jsonserver"
	"github.com/scimgate/scimgate/internal/testserver/proxy"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

const quickReturn = `fail_back_after = "1s"` + "\n" + `breaker = { open_for = "1s" }` + "\n"

// isOn reports whether the tenant uses the server at a URL.
func (s site) isOn(address string) bool {
	s.t.Helper()
	return s.metric("server_active", `server="`+strings.TrimPrefix(address, "ldap://")+`"`) == 1
}

// writeUntilOn creates one user after another, each of which must be there at once, until the tenant is on a server.
func (s site) writeUntilOn(address string) (created int) {
	s.t.Helper()
	done := make(chan struct{})
	failures := make(chan error)
	const writers = 3
	counts := make([]int, writers)
	for writer := range writers {
		go func() { failures <- s.writeUntil(done, fmt.Sprint("w", writer), &counts[writer]) }()
	}
	func() {
		defer close(done)
		testserver.Await(s.t, "the return", func() error {
			if !s.isOn(address) {
				return fmt.Errorf("the tenant is not on %s", address)
			}
			return nil
		})
	}()
	for range writers {
		if err := <-failures; err != nil {
			s.t.Error(err)
		}
	}
	for _, count := range counts {
		created += count
	}
	return created
}

func (s site) writeUntil(done <-chan struct{}, prefix string, count *int) error {
	for {
		select {
		case <-done:
			return nil
		default:
		}
		created, err := s.Try("POST", "/Users", newUser(fmt.Sprint(prefix, "-", *count), ""))
		if err != nil || created.Status != 201 {
			return fmt.Errorf("a create got %d %s (%w)", created.Status, created.Body, err)
		}
		*count++
		if read, err := s.Try("GET", "/Users/"+created.ID(), ""); err != nil || read.Status != 200 {
			return fmt.Errorf("the read after a create got %d %s (%w)", read.Status, read.Body, err)
		}
	}
}

// newUser takes further attributes, each of which starts with a comma.
func newUser(name, further string) string {
	return harness.Format(`{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"], "userName": %s`, name) + further + "}"
}

func TestATenantMovesOnAndComesBackAmidWrites(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(*testing.T, *slapd.Server) (mend func()){
		"killed": func(t *testing.T, first *slapd.Server) func() {
			first.Kill()
			return func() { first.Start(t) }
		},
		"frozen": func(t *testing.T, first *slapd.Server) func() {
			first.Freeze(t)
			return first.Thaw
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first, second := slapd.StartMirrors(t, slapd.Options{})
			s := open(t, first.Directory, `timeout = "6s"`+"\n"+quickReturn, first.URL, second.URL)
			ann := s.user("ann")
			second.AwaitSync(t, first)
			equal(t, "on the first server", s.isOn(first.URL), true)

			mend := fail(t, first)
			s.Get(ann).Is(200)
			s.Patch(ann, promote).Is(200)
			equal(t, "on the second server", s.isOn(second.URL), true)
			second.Find(t, "(title=Boss)")

			mend()
			created := s.writeUntilOn(first.URL)
			equal(t, "users on the first server", len(first.Search(t, "(uid=w*)")), created)
			s.Get(ann).Is(200).Has("title", "Boss")
			equal(t, "moves", s.metric("failovers_total"), 2)
		})
	}
}

func TestABusyServerIsLeft(t *testing.T) {
	t.Parallel()
	first, second := slapd.Start(t, slapd.Options{Overlays: []slapd.Overlay{slapd.RetCode}}), slapd.Start(t, slapd.Options{})
	dn, _ := seed(t, first.Directory, "ann")
	seed(t, second.Directory, "ann")
	first.Fail(t, dn, ldap.LDAPResultBusy, "search")
	s := open(t, first.Directory, patient, first.URL, second.URL)
	s.Find("/Users", `userName eq "ann"`).Is(200).Has("Resources.*.id", second.Entry(t, dn).Get("entryUUID"))
	equal(t, "on the second server", s.isOn(second.URL), true)
}

func TestAWriteGoesPastAReplica(t *testing.T) {
	t.Parallel()
	provider := slapd.Start(t, slapd.Options{Overlays: []slapd.Overlay{slapd.SyncProv}})
	_, path := seed(t, provider.Directory, "ann")
	for name, replica := range map[string]*slapd.Server{"unwilling": provider.StartReplica(t), "referring": provider.StartReferringReplica(t)} {
		t.Run(name, func(t *testing.T) {
			alone := open(t, provider.Directory, patient+`breaker = { failures = 5, open_for = "1h" }`, replica.URL)
			alone.Get(path).Is(200)
			checkError(t, alone.Post("/Users", `{"userName": %s}`, name), readOnly)
			checkError(t, alone.Patch(path, promote), readOnly)
			checkError(t, alone.Patch(path, `{"op": "replace", "path": "userName", "value": "anna"}`), readOnly)
			checkError(t, alone.Patch(path, `{"op": "replace", "path": "password", "value": %s}`, password), readOnly)
			alone.gets(alone.Delete(path), readOnly)

			s := open(t, provider.Directory, patient, replica.URL, provider.URL)
			s.Get(path).Is(200)
			equal(t, "on the replica", s.isOn(replica.URL), true)
			s.Get(s.user(name)).Is(200)
			equal(t, "on the provider", s.isOn(provider.URL), true)
			provider.Find(t, directory.Equal("uid", name))
		})
	}
}

func TestRESTBaseURLsFailOverAndBack(t *testing.T) {
	t.Parallel()
	api := jsonserver.Start(t, `{"users": []}`)
	first, second := proxy.Start(t, api.URL), proxy.Start(t, api.URL)
	gateway := harness.Start(t, harness.Tenant("acme", `timeout = "6s"`+"\n"+quickReturn)+harness.Format(`
[tenants.acme.rest]
base_urls = [%s, %s]
paging.style = "none"
[tenants.acme.rest.users]
list = "GET /users"
get = "GET /users/{id}"
create = "POST /users"
update = "PUT /users/{id}"
delete = "DELETE /users/{id}"
attributes = { userName = "login", title = "job" }
filters.userName = { query = "login_like=^{regexp}$", ignores_case = true }
`, first.URL, second.URL))
	s := siteOf(t, gateway, "acme", directory.Directory{})
	ann := s.user("ann")

	first.Refuse()
	s.Patch(ann, promote).Is(200)
	equal(t, "on the second URL", s.isOn(second.URL), true)
	first.Heal(t)
	created := s.writeUntilOn(first.URL)

	first.BlackHole(t)
	s.Get(ann).Is(200).Has("title", "Boss")
	equal(t, "on the second URL", s.isOn(second.URL), true)
	var users []struct{}
	api.Read(t, "/users", &users)
	equal(t, "users in the API", len(users), 1+created)
}
