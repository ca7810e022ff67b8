// Package slapd runs a throw-away OpenLDAP server.
package slapd

import (
	"bytes"
	_ "embed"
	"text/template"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

// The names that every server has. The gateway's account is an ordinary one, so limits and access rules apply to it.
const (
	Suffix     = "dc=example,dc=test"
	GatewayDN  = "cn=gateway," + Suffix
	UsersDN    = "ou=people," + Suffix
	GroupsDN   = "ou=groups," + Suffix
	EveryoneDN = "cn=everyone," + GroupsDN
	PolicyDN   = "cn=policy," + Suffix
)

// Server is a running slapd. Its Directory is the whole tree; URL is ldap:// and offers StartTLS.
type Server struct {
	*testserver.Process
	directory.Directory
	TLSURL string // ldaps://

	options Options
}

// Start starts a server that lives until t ends.
func Start(t testserver.TB, options Options) *Server {
	t.Helper()
	s := prepare(t, options)
	config := s.configure(t)
	s.load(t, config)
	s.launch(t, config)
	return s
}

// Shared returns a function that starts one server for the whole package, when a test first calls it.
// Tests keep out of each other's way with Fresh:
//
//	var stock = slapd.Shared(slapd.Options{})
//	...
//	dir := stock(t).Fresh(t)
func Shared(options Options) func(testserver.TB) *Server {
	return testserver.Shared(func(t testserver.TB) *Server { return Start(t, options) })
}

// Fresh returns a new, empty pair of people and groups OUs.
func (s *Server) Fresh(t testserver.TB) directory.Directory {
	t.Helper()
	fresh := s.Branch(t)
	if s.options.has(Unique) {
		// The overlay spans the server, so free this test's names for the next.
		t.Cleanup(func() {
			s.Thaw()
			if s.Ping() == nil {
				s.Delete(t, fresh.BaseDN)
			}
		})
	}
	return fresh
}

// SetPassword sets a password as an administrator would, so that it is stored hashed.
func (s *Server) SetPassword(t testserver.TB, dn, password string) {
	t.Helper()
	_, err := s.Admin(t).PasswordModify(ldap.NewPasswordModifyRequest(dn, "", password))
	testserver.Must(t, err, "set the password of "+dn)
}

func prepare(t testserver.TB, options Options) *Server {
	t.Helper()
	if options.Lockout {
		options = options.with(PPolicy)
	}
	if options.CA == nil {
		options.CA = testca.New(t)
	}
	if options.Cert == nil {
		options.Cert = new(options.CA.Server(t))
	}
	return &Server{
		options: options,
		TLSURL:  "ldaps://" + testserver.FreeAddr(t),
		Directory: directory.Directory{
			URL: "ldap://" + testserver.FreeAddr(t), CA: options.CA,
			BindDN: GatewayDN, BindPassword: "gateway-Passw0rd",
			AdminDN: "cn=admin," + Suffix, AdminPassword: "admin-Passw0rd",
			BaseDN: Suffix, UsersDN: UsersDN, GroupsDN: GroupsDN,
		},
	}
}

//go:embed slapd.conf.tmpl
var configText string

var configTemplate = template.Must(template.New("slapd.conf").Parse(configText))

// configure writes slapd.conf and returns its path.
func (s *Server) configure(t testserver.TB, replication ...string) string {
	t.Helper()
	dir := testserver.Dir(t)
	var config bytes.Buffer
	err := configTemplate.Execute(&config, struct {
		Options
		Directory     directory.Directory
		Dir, PolicyDN string
		Replication   []string
	}{s.options, s.Directory, dir, PolicyDN, replication})
	testserver.Must(t, err, "render slapd.conf")
	return testserver.WriteFile(t, dir, "slapd.conf", config.Bytes())
}

func (s *Server) launch(t testserver.TB, config string) {
	t.Helper()
	s.Process = testserver.Launch(t, testserver.Command{
		Path: testserver.Program(t, "slapd", "slapd"),
		// Any debug level keeps slapd in the foreground; "none" prints only errors.
		Args: []string{"-d", "none", "-f", config, "-h", s.URL + " " + s.TLSURL},
	}, s.Ping)
}
