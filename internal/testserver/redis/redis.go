// Package redis runs a throw-away Redis server.
package redis

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"time"

	"github.com/scimgate/scimgate/internal/testserver"
)

// Server is a running Redis. It saves nothing, so it is empty after a restart.
type Server struct {
	*testserver.Process
	Addr string // host:port
	URL  string // redis://host:port
}

// Start starts a server that lives until t ends. Any arguments are passed on, as in "--requirepass", "secret".
func Start(t testserver.TB, args ...string) *Server {
	t.Helper()
	addr := testserver.FreeAddr(t)
	host, port, err := net.SplitHostPort(addr)
	testserver.Must(t, err, "split the address")
	s := &Server{Addr: addr, URL: "redis://" + addr}
	s.Process = testserver.Launch(t, testserver.Command{
		Path: testserver.Program(t, "redis-server", "redis-server"),
		Args: append([]string{"--bind", host, "--port", port, "--save", "", "--dir", testserver.Dir(t)}, args...),
	}, s.Ping)
	return s
}

// Ping returns nil if the server answers, if only to ask for a password.
func (s *Server) Ping() error {
	conn, err := new(net.Dialer).DialContext(context.Background(), "tcp", s.Addr)
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(testserver.Patience)); err != nil {
		return err
	}
	if _, err := fmt.Fprint(conn, "PING\r\n"); err != nil {
		return err
	}
	_, err = bufio.NewReader(conn).ReadString('\n')
	return err
}
