package config

import (
	"cmp"
	"crypto/tls"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/app/listener"
	"github.com/scimgate/scimgate/internal/setting"
)

// The addresses of the listeners, unless configured.
const (
	DefaultListen      = "127.0.0.1:8080"
	DefaultAdminListen = "127.0.0.1:9090"
)

const minSigningKey = 32

// Server is the [server] table.
type Server struct {
	Listen      string `toml:"listen"`
	AdminListen string `toml:"admin_listen"`
	// TLSCert and TLSKey hold, as PEM, the certificate chain and key of the SCIM listener.
	TLSCert []byte `toml:"tls_cert_file,contents"`
	TLSKey  []byte `toml:"tls_key_file,contents"`
	// SigningKey signs OAuth access tokens and cursors.
	SigningKey string `toml:"signing_key,secret"`
	// DrainDelay keeps the listener open after /readyz starts to fail, for a load balancer to notice.
	DrainDelay time.Duration `toml:"drain_delay"`
	// DrainTimeout bounds the wait for requests in flight at shutdown.
	DrainTimeout time.Duration `toml:"drain_timeout"`

	Limits  listener.Limits `toml:",inline"`
	Gateway gateway.Config  `toml:",inline"`
}

// Address is where SCIM is served.
func (s Server) Address() string {
	return cmp.Or(s.Listen, DefaultListen)
}

// AdminAddress is where metrics, health and the status page are served.
func (s Server) AdminAddress() string {
	return cmp.Or(s.AdminListen, DefaultAdminListen)
}

// HasTLS reports whether SCIM is served over HTTPS.
func (s Server) HasTLS() bool {
	return s.TLSCert != nil || s.TLSKey != nil
}

// Certificate parses the listener's certificate and key.
func (s Server) Certificate() (tls.Certificate, error) {
	return tls.X509KeyPair(s.TLSCert, s.TLSKey)
}

func (s Server) validate() error {
	var problems setting.Problems
	s.validateAddresses(&problems)
	s.validateTLS(&problems)
	if s.SigningKey != "" && len(s.SigningKey) < minSigningKey {
		problems.Add("signing_key", "must have at least %d characters; `scimgate token` makes a suitable one", minSigningKey)
	}
	if s.DrainDelay < 0 {
		problems.Add("drain_delay", "must not be negative")
	}
	if s.DrainTimeout < 0 {
		problems.Add("drain_timeout", "must not be negative")
	}
	problems.Nest("", s.Limits.Validate())
	problems.Nest("", s.Gateway.Validate())
	return problems.Err()
}

func (s Server) validateAddresses(problems *setting.Problems) {
	if !isAddress(s.Address()) {
		problems.Add("listen", `must be a host and a port, such as %q, or ":8080" for all interfaces`, DefaultListen)
	}
	if !isAddress(s.AdminAddress()) {
		problems.Add("admin_listen", "must be a host and a port, such as %q", DefaultAdminListen)
	} else if s.AdminAddress() == s.Address() && !strings.HasSuffix(s.Address(), ":0") {
		problems.Add("admin_listen", "must differ from listen")
	}
}

func (s Server) validateTLS(problems *setting.Problems) {
	switch _, err := s.Certificate(); {
	case !s.HasTLS():
	case s.TLSKey == nil:
		problems.Add("tls_key_file", "is required beside tls_cert_file")
	case s.TLSCert == nil:
		problems.Add("tls_cert_file", "is required beside tls_key_file")
	case err != nil:
		problems.Add("tls_cert_file", "does not form a pair with tls_key_file; both must be PEM, and the key unencrypted (%v)", err)
	}
}

func (s Server) warnings() setting.Problems {
	var warnings setting.Problems
	if !s.HasTLS() && !onLoopback(s.Address()) {
		warnings.Add("listen", "takes credentials from the network in clear text; set tls_cert_file, unless only a proxy that ends TLS can reach it")
	}
	if !onLoopback(s.AdminAddress()) {
		warnings.Add("admin_listen", "shows tenants and failures to the network without sign-in; keep it behind a firewall")
	}
	if certificate, err := s.Certificate(); err == nil && time.Until(certificate.Leaf.NotAfter) < setting.ExpiryNotice {
		warnings.Add("tls_cert_file", "is not valid after %s; renew it and reload", certificate.Leaf.NotAfter.Format(time.DateOnly))
	}
	return warnings
}

func isAddress(address string) bool {
	_, port, _ := net.SplitHostPort(address)
	_, err := strconv.ParseUint(port, 10, 16)
	return err == nil
}

func onLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return setting.IsLoopback(host)
}
