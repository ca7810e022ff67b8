package directory

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
)

const (
	// trustFor is how long a successful bind lets others go side by side. It is
	// short because the password can change in the directory at any time.
	trustFor = time.Second
	// Each further refusal multiplies the pause, up to a limit. From one minute, the
	// fifth attempt comes after AD's usual half hour of counting has run out.
	pauseGrowth = 4
	pauseLimit  = 32
)

// Login is the gateway's account. A tenant's servers share one, as they share
// the count of failed binds that locks an account out. But one server's refusal
// does not hold back another that accepted its own last bind.
type Login struct {
	name, password string
	firstPause     time.Duration
	turn           chan struct{}

	mu           sync.Mutex
	trustedUntil time.Time
	pause        time.Duration
	pausedUntil  time.Time
	refused      adapters.Error
	// acceptedBy is keyed by a server's host and port.
	acceptedBy map[string]bool
}

// NewLogin returns a login that waits for pause after its first refusal.
// Without a name it binds as the client certificate.
func NewLogin(name, password string, pause time.Duration) *Login {
	return &Login{name: name, password: password, firstPause: pause, turn: make(chan struct{}, 1), acceptedBy: map[string]bool{}}
}

// attempt runs bind, alone unless one has just succeeded, and not at all during a pause.
func (l *Login) attempt(ctx context.Context, server string, conn *connection, bind func() error) error {
	if !l.isTrusted() {
		// A frozen server must not take the turn that its neighbours need.
		if err := conn.ping(); err != nil {
			return lost(ctx, err)
		}
		select {
		case l.turn <- struct{}{}:
		case <-ctx.Done():
			return lost(ctx, ctx.Err())
		}
		if l.isTrusted() {
			<-l.turn
		} else {
			defer func() { <-l.turn }()
		}
	}
	if err := l.refusal(server); err != nil {
		return err
	}
	return l.record(server, bind())
}

func (l *Login) isTrusted() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return time.Now().Before(l.trustedUntil)
}

// distrust is for a lost connection, after which a whole pool binds again at once.
func (l *Login) distrust() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.trustedUntil = time.Time{}
}

func (l *Login) record(server string, err error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	switch code := CodeOf(err); {
	case err == nil:
		l.trustedUntil, l.pause = now.Add(trustFor), 0
		l.acceptedBy[server] = true
	case code == ldap.LDAPResultStrongAuthRequired || code == ldap.LDAPResultConfidentialityRequired:
		// This server wants TLS. It has not looked at the password.
	case adapters.FailureOf(err) == adapters.LoginRefused:
		l.trustedUntil, l.acceptedBy[server] = time.Time{}, false
		if !now.Before(l.pausedUntil) {
			l.pause = min(max(l.pause*pauseGrowth, l.firstPause), l.firstPause*pauseLimit)
			l.pausedUntil, l.refused = now.Add(l.pause), *Classified(err)
		}
	}
	return err
}

// refusal repeats the last refusal for as long as the pause lasts.
func (l *Login) refusal(server string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	left := time.Until(l.pausedUntil)
	if left <= 0 || l.acceptedBy[server] {
		return nil
	}
	failure := l.refused
	failure.Cause = fmt.Errorf("not binding for another %s (bind_backoff): %w", left.Round(time.Second), failure.Cause)
	if left > time.Minute {
		failure.RetryAfter = left
	}
	return &failure
}
