package directory

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/calls"
)

func init() {
	// The library would allocate up to 2 GiB on a server's word. This still holds a group of a million.
	ber.MaxPacketLengthBytes = 256 << 20
}

var defaultPorts = map[string]string{"ldap": "389", "ldaps": "636"}

// socket counts what arrives, which tells a slow answer from a dead connection.
type socket struct {
	net.Conn
	received atomic.Int64
}

func (s *socket) Read(buffer []byte) (int, error) {
	n, err := s.Conn.Read(buffer)
	s.received.Add(int64(n))
	return n, err
}

// connection is go-ldap's, with the socket under it. The library knows no
// contexts, so closing the socket is the only way to interrupt it.
type connection struct {
	*ldap.Conn
	socket *socket
	sieve  *sieve
	// isUsed says that the connection has been in the pool, where it may have died unnoticed.
	isUsed bool
}

func (c *connection) cut() {
	_ = c.socket.Close()
}

func (c *connection) close() {
	c.cut()
	_ = c.Close()
}

// ping fails only if the server gives no answer at all.
func (c *connection) ping() error {
	_, err := c.Search(&ldap.SearchRequest{Filter: "(objectClass=*)", Attributes: []string{noAttributes}})
	if isAnswer(err) {
		return nil
	}
	return err
}

// open connects and secures a connection, and hands it to prepare. All of that ends with ctx.
func (c *Client) open(ctx context.Context, prepare func(*connection) error) (*connection, error) {
	address := net.JoinHostPort(c.URL.Hostname(), cmp.Or(c.URL.Port(), defaultPorts[c.URL.Scheme]))
	dialer := net.Dialer{KeepAlive: time.Minute}
	raw, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, lost(ctx, fmt.Errorf("connecting (urls): %w", err))
	}
	conn := &connection{socket: &socket{Conn: raw}}
	stop := context.AfterFunc(ctx, conn.cut)
	stream, err := c.secure(ctx, conn.socket)
	_, isTLS := stream.(*tls.Conn)
	conn.sieve = newSieve(stream)
	conn.Conn = ldap.NewConn(conn.sieve, isTLS)
	if conn.Start(); err == nil {
		err = prepare(conn)
	}
	if !stop() && err == nil {
		err = lost(ctx, ctx.Err())
	}
	if err != nil {
		conn.close()
		return nil, err
	}
	return conn, nil
}

// secure returns the stream to speak LDAP on.
func (c *Client) secure(ctx context.Context, plain net.Conn) (net.Conn, error) {
	if c.URL.Scheme != "ldaps" {
		if !c.StartTLS {
			return plain, nil
		}
		if err := askForTLS(plain); err != nil {
			return plain, tlsFailure(ctx, err)
		}
	}
	config := c.TLS.Clone()
	config.ServerName = cmp.Or(config.ServerName, c.URL.Hostname())
	secured := tls.Client(plain, config)
	return secured, tlsFailure(ctx, secured.HandshakeContext(ctx))
}

// startTLSRequest is message 1, the extended operation of RFC 4511, section 4.14.1.
const startTLSRequest = "\x30\x1d\x02\x01\x01\x77\x18\x80\x16" + "1.3.6.1.4.1.1466.20037"

// askForTLS stands in for go-ldap's StartTLS, which would put TLS above the sieve.
func askForTLS(plain net.Conn) error {
	if _, err := io.WriteString(plain, startTLSRequest); err != nil {
		return err
	}
	response, err := ber.ReadPacket(plain)
	if err != nil {
		return err
	}
	return ldap.GetLDAPError(response)
}

func tlsFailure(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	return lost(ctx, fmt.Errorf("starting TLS (urls, ca_file, tls_server_name, client_cert_file): %w", err))
}

// connect opens a connection that is logged in.
func (c *Client) connect(ctx context.Context) (*connection, error) {
	if err := c.Login.refusal(c.URL.Host); err != nil {
		return nil, err
	}
	return c.open(ctx, func(conn *connection) error {
		return c.Login.attempt(ctx, c.URL.Host, conn, func() error { return c.bind(ctx, conn) })
	})
}

func (c *Client) bind(ctx context.Context, conn *connection) error {
	name, password := c.Login.name, c.Login.password
	_, end := calls.Begin(ctx, calls.Call{Operation: opBind, Describe: func() string {
		return "bind " + cmp.Or(name, "by client certificate")
	}})
	var err error
	if name == "" {
		err = conn.ExternalBind()
	} else {
		err = conn.Bind(name, password)
	}
	end(resultOf(err))
	return classify(ctx, opBind, name, err)
}
