package httpapi

import (
	"context"
	"errors"
	"net/http/httptrace"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/scimgate/scimgate/adapters"
)

const (
	readAttempts = 3
	firstPause   = 50 * time.Millisecond
	// suspectAfter is how long a connection to a slow server must have idled for its silence to be suspect.
	suspectAfter = time.Second
	maxPatience  = 2 * time.Second
)

// retry repeats a read after a passing failure, as long as its deadline leaves time.
func (c *Client) retry(ctx context.Context, request Request) (*Response, error) {
	pauses := backoff.ExponentialBackOff{InitialInterval: firstPause, RandomizationFactor: 0.5, Multiplier: 3, MaxInterval: time.Second}
	pauses.Reset()
	for attempt := 1; ; attempt++ {
		response, err := c.call(ctx, request)
		if err == nil || attempt == readAttempts || !passing(err) {
			return response, err
		}
		pause := pauses.NextBackOff()
		if timeLeft(ctx) < 2*pause {
			return nil, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, err
		}
	}
}

// passing reports whether trying again at once can help. A server that has said
// when to come back is taken at its word.
func passing(err error) bool {
	failure, ok := errors.AsType[*adapters.Error](err)
	return ok && failure.RetryAfter == 0 &&
		(failure.Kind == adapters.Busy || failure.Kind == adapters.Unreachable && !isTLS(err))
}

func timeLeft(ctx context.Context) time.Duration {
	if deadline, ok := ctx.Deadline(); ok {
		return time.Until(deadline)
	}
	return time.Hour
}

// hedge sends a read on a pooled connection. If that one stays silent, as it
// does when a firewall has dropped it, the read is sent on a new connection
// too, and the first answer counts.
func (c *Client) hedge(ctx context.Context, request Request, token string) (*Response, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	rescued := make(chan *Response, 1)
	rescue := func() {
		response, _ := c.exchange(ctx, c.fresh, request, token)
		if response != nil {
			c.pooled.CloseIdleConnections() // They have idled as long.
			cancel()
		}
		rescued <- response
	}

	var timer *time.Timer
	watched := httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(connection httptrace.GotConnInfo) {
		if timer == nil && connection.Reused && (connection.IdleTime > suspectAfter || !c.isSlow.Load()) {
			timer = time.AfterFunc(min(timeLeft(ctx)/3, maxPatience), rescue)
		}
	}})
	response, err := c.exchange(watched, c.pooled, request, token)
	if timer == nil || timer.Stop() {
		return response, err
	}
	if err == nil {
		c.isSlow.Store(true)
		cancel()
	}
	if second := <-rescued; second != nil && err != nil {
		return second, nil
	}
	return response, err
}
