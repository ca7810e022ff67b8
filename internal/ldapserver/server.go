// Package ldapserver is a small in-process LDAP server, for the demo and for scripting faults in tests.
//
// It speaks the protocol and leaves the answers to a Handler. Packages openldap and ad each have one.
package ldapserver

import (
	"context"
	"crypto/tls"
	"net"
	"sync"
)

// Handler answers a request. An error that is no *Error is sent as result code 80.
// It is called for one request of a connection at a time.
type Handler func(*Request) (Response, error)

// Options are a server's optional abilities.
type Options struct {
	// StartTLS offers that operation. For ldaps://, give Serve a TLS listener.
	StartTLS *tls.Config
	// Record keeps every request, for Server.Requests.
	Record bool
	// MaxRequestBytes is the size past which a request drops its connection. The default is 16 MiB.
	MaxRequestBytes int64
}

// Server is a running LDAP server.
type Server struct {
	handler Handler
	options Options
	stop    context.CancelFunc
	running sync.WaitGroup

	mu           sync.Mutex
	interceptors []*Interceptor
	requests     []*Request
}

// Serve answers the listener's connections in the background until Close.
func Serve(listener net.Listener, handler Handler, options Options) *Server {
	ctx, cancel := context.WithCancel(context.Background())
	s := &Server{handler: handler, options: options, stop: func() {
		_ = listener.Close()
		cancel()
	}}
	s.running.Go(func() {
		for id := 1; ; id++ {
			socket, err := listener.Accept()
			if err != nil {
				return
			}
			s.running.Go(func() { s.converse(ctx, socket, id) })
		}
	})
	return s
}

// Close closes the listener and every connection, and waits for the requests in progress.
func (s *Server) Close() {
	s.stop()
	s.running.Wait()
}
