// Package proxy puts Toxiproxy between a client and a test's server, to spoil the network on demand.
package proxy

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"time"

	"github.com/Shopify/toxiproxy/v2"
	"github.com/Shopify/toxiproxy/v2/toxics"
	"github.com/rs/zerolog"

	"github.com/scimgate/scimgate/internal/testserver"
)

const (
	requests = "upstream"
	replies  = "downstream"
)

// Proxy forwards TCP connections. A fault holds for open and new connections alike, until Heal.
type Proxy struct {
	Addr string // host:port
	URL  string // The server's URL with Addr in it.

	proxy    *toxiproxy.Proxy
	firewall *firewall
}

// Start starts a proxy to the server at a URL, which must name its port. It lives until t ends.
func Start(t testserver.TB, serverURL string) *Proxy {
	t.Helper()
	target, err := url.Parse(serverURL)
	testserver.Must(t, err, "parse the server's URL")

	p := &Proxy{Addr: testserver.FreeAddr(t)}
	p.proxy = toxiproxy.NewProxy(toxiproxy.NewServer(toxiproxy.NewMetricsContainer(nil), zerolog.Nop()), "test", p.Addr, target.Host)
	target.Host = p.Addr
	p.URL = target.String()
	p.firewall, _ = p.add(t, "firewall", requests, struct{}{}).(*firewall)
	p.listen(t)
	t.Cleanup(p.Refuse)
	return p
}

// Delay holds back every reply.
func (p *Proxy) Delay(t testserver.TB, delay time.Duration) {
	t.Helper()
	p.add(t, "latency", replies, toxics.LatencyToxic{Latency: delay.Milliseconds()})
}

// Reset answers any request by closing the connection, so the server never sees it.
// Connections made from now on get a TCP reset.
func (p *Proxy) Reset(t testserver.TB) {
	t.Helper()
	p.add(t, "reset_peer", requests, toxics.ResetToxic{})
}

// BlackHole swallows requests, so the server never sees them. Heal closes the connections.
func (p *Proxy) BlackHole(t testserver.TB) {
	t.Helper()
	p.add(t, "timeout", requests, toxics.TimeoutToxic{})
}

// SwallowReplies lets the server act on requests, but the client never hears of it. Heal closes the connections.
func (p *Proxy) SwallowReplies(t testserver.TB) {
	t.Helper()
	p.add(t, "timeout", replies, toxics.TimeoutToxic{})
}

// CutReplies lets the server act on requests, but closes each connection after that many more bytes of reply.
func (p *Proxy) CutReplies(t testserver.TB, after int64) {
	t.Helper()
	p.add(t, "limit_data", replies, toxics.LimitDataToxic{Bytes: after})
}

// Refuse closes every connection and stops listening.
func (p *Proxy) Refuse() { p.proxy.Stop() }

// Drop closes every open connection, as a server does to idle ones. New connections work.
func (p *Proxy) Drop(t testserver.TB) {
	t.Helper()
	p.Refuse()
	p.listen(t)
}

// Forget loses track of the open connections without telling the client, as a firewall does to idle ones:
// whatever is sent on them vanishes. New connections work.
func (p *Proxy) Forget() { p.firewall.forget(false) }

// ForgetAndReject is Forget, except that a forgotten connection is closed when the client next sends on it.
func (p *Proxy) ForgetAndReject() { p.firewall.forget(true) }

// Heal ends every fault. Forgotten connections stay forgotten.
func (p *Proxy) Heal(t testserver.TB) {
	t.Helper()
	for _, toxic := range p.proxy.Toxics.GetToxicArray() {
		if fault, ok := toxic.(*toxics.ToxicWrapper); ok && fault.Toxic != p.firewall {
			p.remove(t, fault.Name)
		}
	}
	p.listen(t)
}

func (p *Proxy) listen(t testserver.TB) {
	t.Helper()
	if err := p.proxy.Start(); !errors.Is(err, toxiproxy.ErrProxyAlreadyStarted) {
		testserver.Must(t, err, "start the proxy")
	}
}

// add starts a fault, in place of any other of the same kind.
func (p *Proxy) add(t testserver.TB, kind, stream string, attributes any) toxics.Toxic {
	t.Helper()
	name := kind + " " + stream
	p.remove(t, name)
	spec, err := json.Marshal(map[string]any{"name": name, "type": kind, "stream": stream, "attributes": attributes})
	testserver.Must(t, err, "describe "+name)
	added, err := p.proxy.Toxics.AddToxicJson(bytes.NewReader(spec))
	testserver.Must(t, err, "add "+name)
	return added.Toxic
}

func (p *Proxy) remove(t testserver.TB, name string) {
	t.Helper()
	if err := p.proxy.Toxics.RemoveToxic(context.Background(), name); !errors.Is(err, toxiproxy.ErrToxicNotFound) {
		testserver.Must(t, err, "remove "+name)
	}
}
