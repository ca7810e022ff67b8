package protocol_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/scim"
)

const enterprise = scim.EnterpriseUserURN

// site is a gateway in front of an empty directory, and its one client.
type site struct {
	harness.Client
	t       *testing.T
	gateway *harness.Gateway
	dir     directory.Directory
	// login and department name the directory's attributes for them.
	login, department string
}

// openLDAP takes further keys of the server, and further tables of the tenant acme.
func openLDAP(t *testing.T, serverKeys, tenantTables string) site {
	t.Helper()
	t.Parallel()
	dir := harness.Stock(t).Fresh(t)
	gateway := harness.Start(t, serverKeys+harness.LDAPTenant("acme", dir, "")+"write_passwords = true\n"+tenantTables)
	return site{gateway.Tenant("acme"), t, gateway, dir, "uid", "departmentNumber"}
}

var domain = samba.Shared()

func onEachDirectory(t *testing.T, test func(site)) {
	t.Helper()
	t.Parallel()
	t.Run("OpenLDAP", func(t *testing.T) { test(openLDAP(t, "", "")) })
	t.Run("Samba", func(t *testing.T) {
		dir := domain(t).Fresh(t)
		gateway := harness.Start(t, harness.Tenant("acme", "")+harness.LDAP("acme", "active-directory", dir, dir.URL)+"write_passwords = true\n")
		test(site{gateway.Tenant("acme"), t, gateway, dir, "userPrincipalName", "department"})
	})
}

// unique prefixes a name, since a domain's names are unique over all tests.
func (s site) unique(name string) string {
	branch, _, _ := strings.Cut(s.dir.BaseDN, ",")
	return strings.ToLower(branch[len("ou="):]) + "." + name
}

func (s site) user(userName string) string {
	s.t.Helper()
	return s.Post("/Users", `{"userName": %s}`, userName).Is(201).ID()
}

func (s site) group(displayName string) string {
	s.t.Helper()
	return s.Post("/Groups", `{"displayName": %s}`, displayName).Is(201).ID()
}

func (s site) entry(userName string) *directory.Entry {
	s.t.Helper()
	return s.dir.Find(s.t, directory.Equal(s.login, userName))
}

// stored checks a user's attributes in the directory, given as names and values in turn.
func (s site) stored(userName string, attributes ...string) {
	s.t.Helper()
	entry := s.entry(userName)
	for pair := range slices.Chunk(attributes, 2) {
		if got := strings.Join(entry.All(pair[0]), ","); got != pair[1] {
			s.t.Errorf("%s of %s is %q in the directory, want %q", pair[0], userName, got, pair[1])
		}
	}
}

// members checks a group's members in the directory.
func (s site) members(displayName string, userNames ...string) {
	s.t.Helper()
	var want []string
	for _, userName := range userNames {
		want = append(want, s.entry(userName).DN)
	}
	got := slices.DeleteFunc(s.dir.Find(s.t, directory.Equal("cn", displayName)).All("member"), func(dn string) bool { return dn == "" })
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		s.t.Errorf("%s has the members %q in the directory, want %q", displayName, got, want)
	}
}

func (s site) signsIn(userName, password string, want bool) {
	s.t.Helper()
	if got := s.dir.CanBind(s.t, s.entry(userName).DN, password); got != want {
		s.t.Errorf("%s can bind: %v, want %v", userName, got, want)
	}
}

// refused checks that a response is a well-formed error.
func (s site) refused(response harness.Response, status int, scimType, words string) {
	s.t.Helper()
	response.Is(status).Has("status", strconv.Itoa(status)).Has("scimType", scimType).Has("schemas.*", "urn:ietf:params:scim:api:messages:2.0:Error")
	if !strings.Contains(response.Text("detail"), words) || response.Header.Get("Content-Type") != "application/scim+json" {
		s.t.Errorf("got %s as %s, want %q in the detail", response.Body, response.Header.Get("Content-Type"), words)
	}
}
