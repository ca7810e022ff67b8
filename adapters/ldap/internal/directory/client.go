// Package directory speaks LDAP to one server: a pool that heals, operations
// that end with their context, and a classified error for every result.
package directory

import (
	"context"
	"crypto/tls"
	"errors"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/jackc/puddle/v2"
	"golang.org/x/sync/singleflight"

	"github.com/scimgate/scimgate/adapters"
)

// Options say how to reach a server.
type Options struct {
	URL      *url.URL
	TLS      *tls.Config
	StartTLS bool
	Login    *Login

	PoolSize        int
	MaxAge, MaxIdle time.Duration
	PageSize        int
}

// Client is a pool of connections to one server. It connects when first used.
type Client struct {
	Options
	pool       *puddle.Pool[*connection]
	isSweeping atomic.Bool
	sweeper    atomic.Pointer[time.Timer]
	probes     singleflight.Group
}

type lease = puddle.Resource[*connection]

// request lets the pool's constructor, whose context has no deadline, work for its caller.
type request struct {
	ctx        context.Context //nolint:containedctx // See above.
	hasDialled atomic.Bool
}

type requestKey struct{}

var errPoolFull = errors.New("every connection is in use (pool.size)")

// NewClient does no I/O.
func NewClient(options Options) (*Client, error) {
	c := &Client{Options: options}
	var err error
	c.pool, err = puddle.NewPool(&puddle.Config[*connection]{
		MaxSize:    int32(options.PoolSize), //nolint:gosec // The configuration bounds it.
		Destructor: (*connection).close,
		Constructor: func(ctx context.Context) (*connection, error) {
			caller, _ := ctx.Value(requestKey{}).(*request)
			caller.hasDialled.Store(true)
			return c.connect(caller.ctx) //nolint:contextcheck // See request.
		},
	})
	return c, err
}

// Close waits for the connections in use, and closes all.
func (c *Client) Close() error {
	c.pool.Close()
	if timer := c.sweeper.Load(); timer != nil {
		timer.Stop()
	}
	return nil
}

// PoolUse counts the connections.
func (c *Client) PoolUse() adapters.PoolUse {
	stat := c.pool.Stat()
	return adapters.PoolUse{
		Busy: int(stat.AcquiredResources() + stat.ConstructingResources()),
		Idle: int(stat.IdleResources()),
		Max:  int(stat.MaxResources()),
	}
}

func (c *Client) acquire(ctx context.Context) (*lease, error) {
	caller := &request{ctx: ctx}
	waiting, giveUp := context.WithCancelCause(context.WithValue(ctx, requestKey{}, caller))
	defer giveUp(nil)
	isCrowdedOut := func() bool { return !caller.hasDialled.Load() && c.isFull() }
	// A turn at the last moment would end as a timeout, which counts against a healthy server.
	if deadline, ok := ctx.Deadline(); ok {
		defer time.AfterFunc(time.Until(deadline)*2/3, func() {
			if isCrowdedOut() {
				giveUp(errPoolFull)
			}
		}).Stop()
	}
	for {
		held, err := c.pool.Acquire(waiting)
		switch {
		case err == nil && held.Value().isUsed && c.isSpent(held):
			held.Destroy()
		case err == nil, adapters.FailureOf(err) != "":
			return held, err
		case errors.Is(context.Cause(waiting), errPoolFull), errors.Is(err, context.DeadlineExceeded) && isCrowdedOut():
			return nil, &adapters.Error{Kind: adapters.Overloaded, Cause: errPoolFull}
		default:
			return nil, lost(ctx, err)
		}
	}
}

func (c *Client) isFull() bool {
	return c.PoolUse().Busy >= c.PoolSize
}

func (c *Client) isSpent(held *lease) bool {
	if held.Value().IsClosing() {
		c.Login.distrust()
		return true
	}
	return held.IdleDuration() > c.MaxIdle || time.Since(held.CreationTime()) > c.MaxAge
}

func (c *Client) release(held *lease) {
	held.Value().isUsed = true
	held.Release()
	c.sweepLater()
}

// sweepLater keeps a timer only while there are connections, so an idle tenant costs nothing.
func (c *Client) sweepLater() {
	if c.isSweeping.Load() || c.isSweeping.Swap(true) {
		return
	}
	c.sweeper.Store(time.AfterFunc(min(c.MaxIdle, c.MaxAge)/2, func() {
		c.isSweeping.Store(false)
		for _, held := range c.pool.AcquireAllIdle() {
			if c.isSpent(held) {
				held.Destroy()
				continue
			}
			held.ReleaseUnused()
			c.sweepLater()
		}
	}))
}

// answersAfresh reports whether the server answers on a new connection. One probe serves all who ask.
func (c *Client) answersAfresh(ctx context.Context) bool {
	_, err, _ := c.probes.Do("", func() (any, error) {
		conn, err := c.open(ctx, (*connection).ping)
		if err == nil {
			conn.close()
		}
		return nil, err
	})
	return err == nil
}
