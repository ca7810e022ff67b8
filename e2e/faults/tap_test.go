package faults_test

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
)

var writeReplies = []ber.Tag{
	ldap.ApplicationAddResponse, ldap.ApplicationModifyResponse, ldap.ApplicationModifyDNResponse,
	ldap.ApplicationDelResponse, ldap.ApplicationExtendedResponse,
}

// tap relays LDAP to a real server. Unlike Toxiproxy it knows the protocol, so it can stop between two writes.
type tap struct {
	url   string
	binds atomic.Int64
	// held gives a channel for each reply that is held back. Send true to pass it on, or false to cut the connection.
	held       chan chan<- bool
	writesLeft atomic.Int64
	mention    atomic.Pointer[string]
}

func startTap(t *testing.T, dir directory.Directory) *tap {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", testserver.FreeAddr(t))
	testserver.Must(t, err, "listen")
	t.Cleanup(func() { _ = listener.Close() })
	dial := new(net.Dialer).DialContext
	if strings.HasPrefix(dir.URL, "ldaps:") {
		listener = tls.NewListener(listener, dir.CA.Server(t).ServerConfig())
		dial = (&tls.Dialer{Config: dir.CA.ClientConfig()}).DialContext
	}
	p := &tap{url: strings.Replace(dir.URL, dir.Addr(), listener.Addr().String(), 1), held: make(chan chan<- bool, 1)}
	go func() {
		for {
			gateway, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer gateway.Close()
				if server, err := dial(t.Context(), "tcp", dir.Addr()); err == nil {
					p.relay(gateway, server)
				}
			}()
		}
	}()
	return p
}

// holdAfter holds back the reply to the nth write from now, which the server has applied by then. 0 holds none.
func (p *tap) holdAfter(n int) {
	p.writesLeft.Store(int64(n))
}

// holdMention holds back the next reply that has the text in it.
func (p *tap) holdMention(text string) {
	p.mention.Store(&text)
}

func (p *tap) relay(gateway, server net.Conn) {
	defer server.Close()
	go func() {
		defer server.Close()
		_, _ = io.Copy(server, gateway)
	}()
	var raw bytes.Buffer
	replies := io.TeeReader(bufio.NewReader(server), &raw)
	for {
		reply, err := ber.ReadPacket(replies)
		if err != nil || !p.passes(reply.Children[1].Tag, raw.Bytes()) {
			return
		}
		if _, err := raw.WriteTo(gateway); err != nil {
			return
		}
	}
}

func (p *tap) passes(reply ber.Tag, raw []byte) bool {
	if reply == ldap.ApplicationBindResponse {
		p.binds.Add(1)
	}
	text := p.mention.Load()
	isMention := text != nil && bytes.Contains(raw, []byte(*text)) && p.mention.CompareAndSwap(text, nil)
	isLastWrite := slices.Contains(writeReplies, reply) && p.writesLeft.Add(-1) == 0
	if !isMention && !isLastWrite {
		return true
	}
	verdict := make(chan bool)
	p.held <- verdict
	return <-verdict
}
