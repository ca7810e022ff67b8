// Package directory reads and seeds an LDAP server behind the gateway's back, as its administrator.
package directory

import (
	"net"
	"net/url"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

// Directory is one tenant's part of a server: what its configuration needs, and an administrator's access to it.
// Each call makes its own connection, so a Directory outlasts a restart of the server.
type Directory struct {
	URL string
	CA  *testca.CA // CA.File is the tenant's ca_file.

	BindDN, BindPassword   string // The gateway's account.
	AdminDN, AdminPassword string

	BaseDN            string // Holds the next two, and is where Find and Search look.
	UsersDN, GroupsDN string
}

// Admin returns a connection bound as the administrator, which is closed when t ends.
func (d Directory) Admin(t testserver.TB) *ldap.Conn {
	t.Helper()
	conn := d.admin(t)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// Gateway returns a connection bound as the gateway's account, which is closed when t ends.
func (d Directory) Gateway(t testserver.TB) *ldap.Conn {
	t.Helper()
	conn, err := d.Connect(d.BindDN, d.BindPassword)
	testserver.Must(t, err, "bind as the gateway")
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// CanBind reports whether the server accepts the password. Any failure but invalid credentials fails t,
// so that an outage is never taken for a disabled account.
func (d Directory) CanBind(t testserver.TB, dn, password string) bool {
	t.Helper()
	conn, err := d.Connect(dn, password)
	if ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials) {
		return false
	}
	testserver.Must(t, err, "bind as "+dn)
	_ = conn.Close()
	return true
}

// Ping returns nil if the administrator can bind.
func (d Directory) Ping() error {
	conn, err := d.Connect(d.AdminDN, d.AdminPassword)
	if err != nil {
		return err
	}
	return conn.Close()
}

// Connect returns a connection bound as dn, for the caller to close.
func (d Directory) Connect(dn, password string) (*ldap.Conn, error) {
	options := []ldap.DialOpt{ldap.DialWithDialer(&net.Dialer{Timeout: testserver.Patience})}
	if d.CA != nil {
		options = append(options, ldap.DialWithTLSConfig(d.CA.ClientConfig()))
	}
	conn, err := ldap.DialURL(d.URL, options...)
	if err != nil {
		return nil, err
	}
	conn.SetTimeout(testserver.Patience)
	if err := conn.Bind(dn, password); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

// Addr returns the host:port of URL.
func (d Directory) Addr() string {
	parsed, err := url.Parse(d.URL)
	if err != nil {
		return ""
	}
	return parsed.Host
}

func (d Directory) admin(t testserver.TB) *ldap.Conn {
	t.Helper()
	conn, err := d.Connect(d.AdminDN, d.AdminPassword)
	testserver.Must(t, err, "bind as the administrator")
	return conn
}
