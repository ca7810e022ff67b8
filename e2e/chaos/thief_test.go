package chaos_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"slices"
	"sync/atomic"
	"testing"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
)

var writeRequests = []ber.Tag{
	ldap.ApplicationAddRequest, ldap.ApplicationModifyRequest, ldap.ApplicationModifyDNRequest,
	ldap.ApplicationDelRequest, ldap.ApplicationExtendedRequest,
}

// thief relays LDAP, and on demand cuts the connection in place of passing a write on.
// To the gateway that looks just like a lost reply, but nothing has been applied.
type thief struct {
	url    string
	wanted atomic.Int64
}

func startThief(t *testing.T, serverAddr string) *thief {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", testserver.FreeAddr(t))
	testserver.Must(t, err, "listen")
	t.Cleanup(func() { _ = listener.Close() })
	th := &thief{url: "ldap://" + listener.Addr().String()}
	go func() {
		for {
			gateway, err := listener.Accept()
			if err != nil {
				return
			}
			go th.relay(t, gateway, serverAddr)
		}
	}()
	return th
}

// steal returns once that many writes have been lost.
func (th *thief) steal(t *testing.T, writes int64) {
	th.wanted.Store(writes)
	testserver.Await(t, "writes to be lost", func() error {
		if left := th.wanted.Load(); left > 0 && !t.Failed() {
			return fmt.Errorf("%d have yet to come", left)
		}
		return nil
	})
}

func (th *thief) relay(t *testing.T, gateway net.Conn, serverAddr string) {
	defer gateway.Close()
	server, err := new(net.Dialer).DialContext(t.Context(), "tcp", serverAddr)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		defer gateway.Close()
		_, _ = io.Copy(gateway, server)
	}()
	var raw bytes.Buffer
	requests := io.TeeReader(bufio.NewReader(gateway), &raw)
	for {
		request, err := ber.ReadPacket(requests)
		if err != nil || slices.Contains(writeRequests, request.Children[1].Tag) && th.wanted.Add(-1) >= 0 {
			return
		}
		if _, err := raw.WriteTo(server); err != nil {
			return
		}
	}
}
