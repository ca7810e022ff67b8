package directory

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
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
	if err = c.secure(ctx, conn); err == nil {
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

func (c *Client) secure(ctx context.Context, conn *connection) error {
	config := c.TLS.Clone()
	config.ServerName = cmp.Or(config.ServerName, c.URL.Hostname())
	if c.URL.Scheme == "ldaps" {
		secured := tls.Client(conn.socket, config)
		err := secured.HandshakeContext(ctx)
		conn.Conn = ldap.NewConn(secured, true)
		conn.Start()
		return tlsFailure(ctx, err)
	}
	conn.Conn = ldap.NewConn(conn.socket, false)
	conn.Start()
	if c.StartTLS {
		return tlsFailure(ctx, conn.StartTLS(config))
	}
	return nil
}

func tlsFailure(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	return lost(ctx, fmt.Errorf("starting TLS (urls, ca_file, tls_server_name, client_cert_file): %w", err))
}

// connect opens a connection that is logged in.
func (c *Client) connect(ctx context.Context) (*connection, error) {
	if err := c.Login.refusal(); err != nil {
		return nil, err
	}
	return c.open(ctx, func(conn *connection) error {
		return c.Login.attempt(ctx, conn, func() error { return c.bind(ctx, conn) })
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
