// Package samba runs a throw-away Samba Active Directory domain controller, over LDAPS.
package samba

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"unicode/utf16"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

// The names that every domain has. The gateway's account is no administrator: see Delegate.
const (
	Domain    = "corp.example.test"
	Suffix    = "DC=corp,DC=example,DC=test"
	GatewayDN = "CN=gateway,CN=Users," + Suffix
	UsersDN   = "OU=People," + Suffix
	GroupsDN  = "OU=Groups," + Suffix
)

const (
	adminPassword = "admin-Passw0rd"
	packages      = "samba samba-ad-dc samba-ad-provision samba-dsdb-modules samba-vfs-modules winbind"
)

// Server is a running domain controller. Its Directory is the whole domain, and URL is ldaps://.
type Server struct {
	*testserver.Process
	directory.Directory
	ClearURL   string // ldap://, which offers StartTLS and refuses a simple bind without it.
	ConfigFile string // smb.conf, beside which lies the domain's private directory.
}

// Start starts a domain controller that lives until t ends. Samba's ports are fixed, so each gets its own address.
// It needs root: without, the test is skipped, or fails if CI is set.
func Start(t testserver.TB) *Server {
	t.Helper()
	requireRoot(t)
	host, ca := testserver.FreeHost(t, 636), testca.New(t)
	s := &Server{
		ClearURL: "ldap://" + host + ":389",
		Directory: directory.Directory{
			URL: "ldaps://" + host + ":636", CA: ca,
			BindDN: GatewayDN, BindPassword: "service-Passw0rd",
			AdminDN: "Administrator@" + Domain, AdminPassword: adminPassword,
			BaseDN: Suffix, UsersDN: UsersDN, GroupsDN: GroupsDN,
		},
	}
	s.launch(t, host, ca.Server(t, host))
	s.AddUser(t, GatewayDN, "gateway", s.BindPassword)
	s.Delegate(t, s.AddOU(t, Suffix, "People"))
	s.Delegate(t, s.AddOU(t, Suffix, "Groups"))
	return s
}

// Shared returns a function that starts one domain controller for the whole package, when a test first calls it.
func Shared() func(testserver.TB) *Server {
	server := testserver.Shared(Start)
	return func(t testserver.TB) *Server {
		t.Helper()
		requireRoot(t)
		return server(t)
	}
}

// Fresh returns a new, empty pair of people and groups OUs under a BaseDN that is delegated to the gateway.
// Account names are unique in the whole domain, so it is emptied when t ends, and parallel tests need different names.
func (s *Server) Fresh(t testserver.TB) directory.Directory {
	t.Helper()
	fresh := s.Branch(t)
	s.Delegate(t, fresh.BaseDN)
	t.Cleanup(func() {
		s.Thaw()
		if s.Ping() == nil {
			s.Delete(t, fresh.BaseDN)
		}
	})
	return fresh
}

// AddUser creates a User.
func (s *Server) AddUser(t testserver.TB, dn, name, password string) {
	t.Helper()
	s.Add(t, dn, User(name, password))
}

// User returns an enabled user whose sAMAccountName is name and whose userPrincipalName is name@Domain.
func User(name, password string) directory.Attributes {
	return directory.Attributes{
		"objectClass":        {"user"},
		"sAMAccountName":     {name},
		"userPrincipalName":  {name + "@" + Domain},
		"unicodePwd":         {UnicodePwd(password)},
		"userAccountControl": {"512"},
	}
}

// UnicodePwd returns the unicodePwd value that sets a password.
func UnicodePwd(password string) string {
	var value []byte
	for _, unit := range utf16.Encode([]rune(`"` + password + `"`)) {
		value = binary.LittleEndian.AppendUint16(value, unit)
	}
	return string(value)
}

// By default the password before the last still binds for an hour, which would hide a failed reset.
const configFormat = `[global]
server role = active directory domain controller
server services = ldap
realm = ` + Domain + `
workgroup = CORP
netbios name = DC1
interfaces = %[2]s/8
bind interfaces only = yes
old password allowed period = 0
private dir = %[1]s/private
state directory = %[1]s/state
lock directory = %[1]s
cache directory = %[1]s
binddns dir = %[1]s/bind-dns
pid directory = %[1]s
ncalrpc dir = %[1]s/ncalrpc
log file = %[1]s/log
tls cafile = %[3]s
tls certfile = %[4]s
tls keyfile = %[5]s
`

func (s *Server) launch(t testserver.TB, host string, cert testca.Cert) {
	t.Helper()
	dir := filepath.Join(testserver.Dir(t), "dc")
	testserver.Command{Path: "cp", Args: []string{"-a", provisioned(t), dir}}.Run(t)
	config := fmt.Appendf(nil, configFormat, dir, host, s.CA.File, cert.CertFile, cert.KeyFile)
	s.ConfigFile = testserver.WriteFile(t, dir, "smb.conf", config)
	s.Process = testserver.Launch(t, testserver.Command{
		Path: testserver.Program(t, "samba", packages),
		Args: []string{"--foreground", "--model=single", "--debug-stdout", "-s", s.ConfigFile},
	}, s.Ping)
}

func requireRoot(t testserver.TB) {
	t.Helper()
	if os.Geteuid() == 0 {
		return
	}
	const problem = "ACTIVE DIRECTORY IS NOT TESTED: a Samba domain controller needs root"
	if test, ok := t.(interface{ Skip(...any) }); ok && os.Getenv("CI") == "" {
		test.Skip(problem)
	}
	t.Fatalf(problem)
}
