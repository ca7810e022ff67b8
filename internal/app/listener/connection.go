package listener

import (
	"errors"
	"net"
	"sync"
	"time"
)

// connection keeps a clock that runs while the server waits for the client: for
// a request, for its body, or for room to write the response. The waits within
// a request add up, so sending a byte now and then does not help.
type connection struct {
	net.Conn
	listener *bounded
	host     string

	mu      sync.Mutex
	waiting bool
	since   time.Time
	waited  time.Duration
}

func (c *connection) Write(p []byte) (int, error) {
	defer c.setWaiting(c.setWaiting(true))
	return c.Conn.Write(p)
}

// CloseWrite lets net/http deliver an answer to a request that it has not read in full.
func (c *connection) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return errors.ErrUnsupported
}

func (c *connection) Close() error {
	defer c.listener.release(c)
	return c.Conn.Close()
}

func (c *connection) restartClock(waiting bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.waiting, c.since, c.waited = waiting, time.Now(), 0
}

// setWaiting starts or stops the clock, and returns whether it was running.
func (c *connection) setWaiting(waiting bool) (was bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	if was = c.waiting; was {
		c.waited += now.Sub(c.since)
	}
	c.waiting, c.since = waiting, now
	return was
}

// stalledFor reads the clock. It is 0 while the server is at work.
func (c *connection) stalledFor(now time.Time) time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.waiting {
		return 0
	}
	return c.waited + now.Sub(c.since)
}
