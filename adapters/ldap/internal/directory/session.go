package directory

import (
	"context"
	"sync"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/calls"
)

// maxPatience is how long a pooled connection may stay silent before it is doubted.
const maxPatience = time.Second

// Session runs the operations of one request, one after another, on one connection.
//
// A connection from the pool may have died while idle. So a session repeats its
// first read if that gets no answer, and never writes on a connection that has not answered it.
type Session struct {
	client   *Client
	held     *lease
	isProven bool
	isUnsure bool
}

// Session takes no connection until it needs one.
func (c *Client) Session() *Session {
	return &Session{client: c}
}

// Release gives the connection back. The session can go on, with another.
func (s *Session) Release() {
	if s.held != nil {
		s.client.release(s.held)
		s.held = nil
	}
}

// IsUnsure reports whether the outcome of any write is unknown.
func (s *Session) IsUnsure() bool {
	return s.isUnsure
}

func (s *Session) connect(ctx context.Context) error {
	if ctx.Err() != nil {
		return lost(ctx, ctx.Err())
	}
	if s.held != nil {
		return nil
	}
	held, err := s.client.acquire(ctx)
	if err == nil {
		s.held, s.isProven = held, !held.Value().isUsed
	}
	return err
}

// read runs an operation that is safe to repeat.
func (s *Session) read(ctx context.Context, call calls.Call, name string, send func(*connection) error) error {
	for {
		if err := s.connect(ctx); err != nil {
			return err
		}
		wasProven := s.isProven
		err := s.exchange(ctx, call, send)
		if isAnswer(err) || wasProven || ctx.Err() != nil {
			return classify(ctx, call.Operation, name, err)
		}
		// Whatever ended this connection has most likely ended its neighbours too.
		s.client.pool.Reset()
	}
}

// write runs an operation at most once.
func (s *Session) write(ctx context.Context, call calls.Call, name string, send func(*connection) error) error {
	call.Writes = true
	if calls.IsRehearsal(ctx) {
		_, end := calls.Begin(ctx, call)
		end(resultOf(nil))
		return nil
	}
	if err := s.prove(ctx); err != nil {
		return err
	}
	err := classify(ctx, call.Operation, name, s.exchange(ctx, call, send))
	if kind := adapters.FailureOf(err); kind == adapters.Timeout || kind == adapters.Unreachable {
		s.isUnsure, Classified(err).MaybeApplied = true, true
	}
	return err
}

func (s *Session) prove(ctx context.Context) error {
	if err := s.connect(ctx); err != nil || s.isProven {
		return err
	}
	return s.read(ctx, calls.Call{Operation: opSearch, Describe: func() string { return `search base=""` }}, "", (*connection).ping)
}

// exchange sends one operation, and gives up the connection unless the server answers.
func (s *Session) exchange(ctx context.Context, call calls.Call, send func(*connection) error) error {
	conn := s.held.Value()
	_, end := calls.Begin(ctx, call)
	stop := context.AfterFunc(ctx, conn.cut)
	stopWatching := func() {}
	if !s.isProven {
		stopWatching = s.watch(ctx, conn)
	}
	err := send(conn)
	stopWatching()
	end(resultOf(err))
	s.isProven = true
	if !stop() || !isAnswer(err) {
		conn.cut()
		s.held.Destroy()
		s.held = nil
		s.client.Login.distrust()
	}
	return err
}

// watch cuts a connection that a firewall has silently dropped. Silence alone
// could be a slow search or a slow server, so the connection must also ignore a
// ping while the server answers one on a new connection.
func (s *Session) watch(ctx context.Context, conn *connection) (stop func()) {
	patience := maxPatience
	if deadline, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(deadline)/4)
	}
	var mu sync.Mutex
	isWaiting, before := true, conn.socket.received.Load()
	ifSilent := func(act func()) bool {
		mu.Lock()
		defer mu.Unlock()
		isSilent := isWaiting && conn.socket.received.Load() == before
		if isSilent {
			act()
		}
		return isSilent
	}
	timer := time.AfterFunc(patience, func() {
		if ifSilent(func() { go conn.ping() }) && s.client.answersAfresh(ctx) { //nolint:errcheck // Any byte in reply is counted.
			ifSilent(conn.cut)
		}
	})
	return func() {
		timer.Stop()
		mu.Lock()
		defer mu.Unlock()
		isWaiting = false
	}
}
