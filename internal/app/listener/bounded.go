package listener

import (
	"net"
	"sync"
	"time"
)

// grace is how long a client may keep the server waiting before it can lose its place.
const grace = 250 * time.Millisecond

// bounded is a listener that keeps a limited number of connections open. When it
// is full, a newcomer takes the place of a client that keeps the server waiting.
// A request that is being worked on is never cut off.
type bounded struct {
	net.Listener
	places    chan struct{}
	closed    chan struct{}
	closeOnce sync.Once

	mu   sync.Mutex
	open map[*connection]struct{}
}

func newBounded(inner net.Listener, limit int) *bounded {
	return &bounded{
		Listener: inner,
		places:   make(chan struct{}, limit),
		closed:   make(chan struct{}),
		open:     map[*connection]struct{}{},
	}
}

func (b *bounded) Accept() (net.Conn, error) {
	inner, err := b.Listener.Accept()
	if err != nil {
		return nil, err
	}
	if !b.takePlace() {
		_ = inner.Close()
		return nil, net.ErrClosed
	}
	host, _, _ := net.SplitHostPort(inner.RemoteAddr().String())
	c := &connection{Conn: inner, listener: b, host: host}
	c.restartClock(true)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.open[c] = struct{}{}
	return c, nil
}

func (b *bounded) Close() error {
	b.closeOnce.Do(func() { close(b.closed) })
	return b.Listener.Close()
}

// takePlace waits for room, and reports false if the listener closes first.
func (b *bounded) takePlace() bool {
	for {
		if len(b.places) == cap(b.places) {
			if slowest := b.slowest(); slowest != nil {
				_ = slowest.Close()
			}
		}
		select {
		case b.places <- struct{}{}:
			return true
		case <-b.closed:
			return false
		case <-time.After(grace / 5):
		}
	}
}

// slowest picks the connection to give up, or nil: of the host with the most
// stalled connections, the one that has been waited for longest.
func (b *bounded) slowest() *connection {
	type stalled struct {
		count   int
		longest time.Duration
		slowest *connection
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	var worst stalled
	hosts, now := map[string]stalled{}, time.Now()
	for c := range b.open {
		waited := c.stalledFor(now)
		if waited < grace {
			continue
		}
		host := hosts[c.host]
		host.count++
		if waited > host.longest {
			host.longest, host.slowest = waited, c
		}
		hosts[c.host] = host
		if host.count > worst.count || host.count == worst.count && host.longest > worst.longest {
			worst = host
		}
	}
	return worst.slowest
}

func (b *bounded) release(c *connection) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if _, open := b.open[c]; open {
		delete(b.open, c)
		<-b.places
	}
}
