// Package scripted runs in-process LDAP servers, for what no real server can be made to do.
// They have the same names as the real ones in packages slapd and samba, and record every request.
package scripted

import (
	"context"
	"crypto/tls"
	"net"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/ad"
	"github.com/scimgate/scimgate/internal/ldapserver/openldap"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

// Server is a running server with empty people and groups OUs. The gateway's account is its administrator.
type Server struct {
	*ldapserver.Server
	directory.Directory
}

// OpenLDAP starts a server like a stock slapd, at an ldap:// URL that offers StartTLS.
// The suffix and account in options are filled in.
func OpenLDAP(t testserver.TB, options openldap.Options) *Server {
	t.Helper()
	options.Suffix, options.AdminDN, options.AdminPassword = slapd.Suffix, slapd.GatewayDN, password
	dir, err := openldap.New(options)
	testserver.Must(t, err, "create the directory")

	listener, ca := listen(t), testca.New(t)
	s := &Server{
		Server:    ldapserver.Serve(listener, dir.Handle, ldapserver.Options{Record: true, StartTLS: ca.Server(t).ServerConfig()}),
		Directory: directory.Directory{URL: "ldap://" + listener.Addr().String(), CA: ca, BaseDN: slapd.Suffix},
	}
	s.furnish(t, slapd.GatewayDN, "people", "groups")
	return s
}

// Controller is a running server that behaves as Microsoft's Active Directory is documented to.
type Controller struct {
	*Server
	*ad.Domain
}

// AD starts a domain controller at an ldaps:// URL.
func AD(t testserver.TB, options ad.Options) *Controller {
	t.Helper()
	domain, err := ad.New(samba.Suffix, options)
	testserver.Must(t, err, "create the domain")
	testserver.Must(t, domain.Seed(samba.GatewayDN, samba.User("gateway", password)), "create the gateway's account")

	ca := testca.New(t)
	listener := tls.NewListener(listen(t), ca.Server(t).ServerConfig())
	s := &Server{
		Server:    ldapserver.Serve(listener, domain.Handle, ldapserver.Options{Record: true, MaxRequestBytes: ad.MaxReceiveBuffer}),
		Directory: directory.Directory{URL: "ldaps://" + listener.Addr().String(), CA: ca, BaseDN: samba.Suffix},
	}
	s.furnish(t, samba.GatewayDN, "People", "Groups")
	return &Controller{s, domain}
}

const password = "service-Passw0rd"

func listen(t testserver.TB) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", testserver.FreeAddr(t))
	testserver.Must(t, err, "listen")
	return listener
}

func (s *Server) furnish(t testserver.TB, account, people, groups string) {
	t.Helper()
	t.Cleanup(s.Close)
	s.BindDN, s.BindPassword, s.AdminDN, s.AdminPassword = account, password, account, password
	s.UsersDN, s.GroupsDN = s.AddOU(t, s.BaseDN, people), s.AddOU(t, s.BaseDN, groups)
	s.ClearRequests()
}
