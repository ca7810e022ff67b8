package ldapserver

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
)

const defaultMaxRequestBytes = 16 << 20

// Session is the state of one connection. Only the handling of that connection's requests may touch it.
type Session struct {
	ID     int // Counts connections from 1.
	Secure bool
	// BoundDN and Cookie are the Handler's: who is signed in, and where the latest paged search stands.
	BoundDN, Cookie string
}

type connection struct {
	Session
	server *Server
	socket net.Conn
	reader *bufio.Reader
}

func (s *Server) converse(ctx context.Context, socket net.Conn, id int) {
	defer socket.Close()
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
	c := &connection{Session: Session{ID: id}, server: s}
	c.use(socket)
	for {
		if err := c.exchange(); err != nil {
			return
		}
	}
}

func (c *connection) use(socket net.Conn) {
	c.socket, c.reader = socket, bufio.NewReader(socket)
	_, c.Secure = socket.(*tls.Conn)
}

// exchange reads one request and answers it. An error ends the connection.
func (c *connection) exchange() error {
	request, err := c.read()
	if err != nil {
		return err
	}
	switch request.Op {
	case unbind:
		return io.EOF
	case abandon: // Requests are served in turn, so that one is over.
		return nil
	}

	response, refusal := c.server.dispatch(request)
	switch {
	case errors.Is(refusal, ErrHangUp):
		return refusal
	case errors.Is(refusal, ErrSilence):
		return nil
	}
	if _, err := c.socket.Write(encodeAnswer(request, response, refusal)); err != nil {
		return err
	}
	if request.Op == StartTLS && refusal == nil {
		c.use(tls.Server(c.socket, c.server.options.StartTLS))
	}
	return nil
}

func (c *connection) read() (*Request, error) {
	packet, err := ber.ReadPacket(io.LimitReader(c.reader, cmp.Or(c.server.options.MaxRequestBytes, defaultMaxRequestBytes)))
	if err != nil {
		return nil, err
	}
	return decodeRequest(packet, &c.Session)
}

// answer is the end of the chain of interceptors.
func (s *Server) answer(r *Request) (Response, error) {
	switch {
	case r.Op == UnknownExtended, r.Op == StartTLS && s.options.StartTLS == nil:
		return Response{}, Refuse(ldap.LDAPResultProtocolError, "unsupported extended operation")
	case r.Op == StartTLS && r.Session.Secure:
		return Response{}, Refuse(ldap.LDAPResultOperationsError, "TLS already started")
	case r.Op == StartTLS:
		return Response{}, nil
	}
	return s.handler(r)
}
