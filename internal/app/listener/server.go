// Package listener serves HTTP on a bounded number of connections, which slow
// or stalled clients cannot use up.
package listener

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/scimgate/scimgate/internal/setting"
)

// maxHeaderBytes leaves room for long filters and large tokens.
const maxHeaderBytes = 256 << 10

// Limits bounds what clients can hold.
type Limits struct {
	MaxConnections int `toml:"max_connections"`
	// ReadHeaderTimeout bounds the TLS handshake, and then the headers of each request.
	ReadHeaderTimeout time.Duration `toml:"read_header_timeout"`
	// ReadTimeout bounds the whole of a request.
	ReadTimeout time.Duration `toml:"read_timeout"`
	// WriteTimeout runs from the end of the headers to the end of the response.
	WriteTimeout time.Duration `toml:"write_timeout"`
	IdleTimeout  time.Duration `toml:"idle_timeout"`
}

// Validate reports every limit that is out of range.
func (l Limits) Validate() error {
	var problems setting.Problems
	for _, limit := range []struct {
		key      string
		negative bool
	}{
		{"max_connections", l.MaxConnections < 0},
		{"read_header_timeout", l.ReadHeaderTimeout < 0},
		{"read_timeout", l.ReadTimeout < 0},
		{"write_timeout", l.WriteTimeout < 0},
		{"idle_timeout", l.IdleTimeout < 0},
	} {
		if limit.negative {
			problems.Add(limit.key, "must not be negative")
		}
	}
	return problems.Err()
}

// Server is an HTTP server on an open port.
type Server struct {
	server   *http.Server
	listener net.Listener
}

// Listen opens the port, with TLS unless secure is nil.
func Listen(ctx context.Context, address string, limits Limits, secure *tls.Config, handler http.Handler, logger *slog.Logger) (*Server, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	listener = newBounded(listener, cmp.Or(limits.MaxConnections, 4096))
	if secure != nil {
		listener = tls.NewListener(listener, secure)
	}
	// Without HTTP/2, the bound on connections bounds requests too.
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	return &Server{listener: listener, server: &http.Server{
		Handler:           watchBodies(handler),
		Protocols:         &protocols,
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: cmp.Or(limits.ReadHeaderTimeout, 10*time.Second),
		ReadTimeout:       cmp.Or(limits.ReadTimeout, 2*time.Minute),
		WriteTimeout:      cmp.Or(limits.WriteTimeout, 10*time.Minute),
		IdleTimeout:       cmp.Or(limits.IdleTimeout, 2*time.Minute),
		ErrorLog:          slog.NewLogLogger(logger.Handler(), slog.LevelInfo),
		ConnContext:       withConnection,
	}}, nil
}

// Address is where the server listens, with the port that it was given.
func (s *Server) Address() string {
	return s.listener.Addr().String()
}

// Serve answers requests until Shutdown is called.
func (s *Server) Serve() error {
	if err := s.server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// Shutdown closes the port and waits for the requests in flight.
// It cuts off those that outlast ctx, and then fails.
func (s *Server) Shutdown(ctx context.Context) error {
	err := s.server.Shutdown(ctx)
	_ = s.server.Close()
	_ = s.listener.Close() // In case Serve never ran.
	return err
}

type connectionKey struct{}

func withConnection(ctx context.Context, c net.Conn) context.Context {
	if secure, ok := c.(*tls.Conn); ok {
		c = secure.NetConn()
	}
	return context.WithValue(ctx, connectionKey{}, c)
}

// watchBodies tells each connection when it is the server's turn, and when the client's.
func watchBodies(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c, _ := r.Context().Value(connectionKey{}).(*connection)
		c.restartClock(false)
		defer c.restartClock(true)
		// A copy, since net/http looks at the type of the original's body.
		watched := *r
		if r.Body != http.NoBody {
			watched.Body = watchedBody{r.Body, c}
		}
		next.ServeHTTP(w, &watched)
	})
}

type watchedBody struct {
	io.ReadCloser
	connection *connection
}

func (b watchedBody) Read(p []byte) (int, error) {
	defer b.connection.setWaiting(b.connection.setWaiting(true))
	return b.ReadCloser.Read(p)
}
