// Package ldapdial opens a single LDAP connection for a person who is setting
// up, and says exactly what stands in the way if it cannot.
package ldapdial

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/url"

	"github.com/go-ldap/ldap/v3"
)

// Target says how to reach a server.
type Target struct {
	URL      *url.URL
	TLS      *tls.Config
	StartTLS bool
}

// Conn is a connection that has not logged in. It is cut when the context of [Dial] ends.
type Conn struct {
	*ldap.Conn
	// Chain holds the server's certificates, its own first. It is nil without TLS.
	Chain []*x509.Certificate

	socket                 net.Conn
	stopWatching           func() bool
	distrust               error
	wantsClientCertificate bool
}

var defaultPorts = map[string]string{"ldap": "389", "ldaps": "636"}

// Dial returns once the server has answered a search. It sends no credentials
// but a client certificate, and fails with a [*Fault].
func Dial(ctx context.Context, target Target) (*Conn, error) {
	address := net.JoinHostPort(target.URL.Hostname(), cmp.Or(target.URL.Port(), defaultPorts[target.URL.Scheme]))
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, &Fault{Cause: Unreachable, Detail: err.Error()}
	}
	c := &Conn{socket: socket, stopWatching: context.AfterFunc(ctx, func() { _ = socket.Close() })}
	cause, err := c.greet(ctx, target)
	if err == nil {
		return c, nil
	}
	c.Hangup()
	switch {
	case c.distrust != nil:
		return nil, certificateFault(c.distrust, c.Chain)
	case ctx.Err() != nil:
		return nil, &Fault{Cause: Silent}
	case c.wantsClientCertificate:
		cause = ClientRefused
	}
	return nil, &Fault{Cause: cause, Detail: err.Error()}
}

// Hangup closes the connection without waiting for the server.
func (c *Conn) Hangup() {
	c.stopWatching()
	_ = c.socket.Close()
	if c.Conn != nil {
		_ = c.Close()
	}
}

// greet returns, with an error, the likeliest cause at the step that failed.
func (c *Conn) greet(ctx context.Context, target Target) (Cause, error) {
	stream, isLDAPS := c.socket, target.URL.Scheme == "ldaps"
	if isLDAPS {
		secured := tls.Client(c.socket, c.observe(target))
		if err := secured.HandshakeContext(ctx); err != nil {
			return NoTLS, err
		}
		stream = secured
	}
	c.Conn = ldap.NewConn(stream, isLDAPS)
	c.Start()
	if target.StartTLS && !isLDAPS {
		if err := c.StartTLS(c.observe(target)); isAnswer(err) {
			return NoStartTLS, err
		} else if err != nil {
			return NoLDAP, err
		}
	}
	if _, err := c.Search(&ldap.SearchRequest{Filter: "(objectClass=*)", Attributes: []string{"1.1"}}); !isAnswer(err) {
		return NoLDAP, err
	}
	return 0, nil
}

// observe verifies certificates itself, as go-ldap turns an error of the handshake into text.
func (c *Conn) observe(target Target) *tls.Config {
	config := target.TLS.Clone()
	config.ServerName = cmp.Or(config.ServerName, target.URL.Hostname())
	config.InsecureSkipVerify = true
	config.VerifyConnection = func(state tls.ConnectionState) error {
		c.Chain = state.PeerCertificates
		if !target.TLS.InsecureSkipVerify {
			options := x509.VerifyOptions{DNSName: config.ServerName, Roots: config.RootCAs, Intermediates: x509.NewCertPool()}
			for _, certificate := range c.Chain[1:] {
				options.Intermediates.AddCert(certificate)
			}
			_, c.distrust = c.Chain[0].Verify(options)
		}
		return c.distrust
	}
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		c.wantsClientCertificate = true
		if len(config.Certificates) == 0 {
			return new(tls.Certificate), nil
		}
		return &config.Certificates[0], nil
	}
	return config
}

// isAnswer reports whether err is a server's refusal. The library numbers its own errors from 200.
func isAnswer(err error) bool {
	result, ok := errors.AsType[*ldap.Error](err)
	return ok && result.ResultCode < ldap.ErrorNetwork
}
