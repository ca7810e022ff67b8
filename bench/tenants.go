package main

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/scimgate/scimgate/internal/testserver"
)

// frozenSenders each send once a second. They are more than a tenant's turns and queue hold.
const frozenSenders = 300

// besideFrozenTenant gives the frozen tenant short times, so that a round sees it
// hang, time out and be turned away by its breaker.
func besideFrozenTenant(s *stage) contest {
	healthy, server := startOpenLDAP(s, s.users/10), startSlapd(s, 1)
	frozen := survey(s, server.Directory, openLDAP)
	times := fmt.Sprintf("timeout = %q\nbreaker = { open_for = %q }", 2*s.burst, s.burst)
	s.serve(healthy.tenant(mainTenant, "") + frozen.tenant("frozen", times))
	server.Freeze(s)

	senders := make([]*client, frozenSenders)
	for i := range senders {
		senders[i] = s.connect("frozen")
	}
	lookUps := saturating(s, 3*s.burst, healthy.lookingUp(s, byName, withoutGroups))
	return contest{
		gateway: func() sample {
			stop := keepSending(senders, byName.path(frozen.people[0]))
			round := lookUps()
			testserver.Must(s, stop(), "the frozen tenant")
			return round
		},
		baseline: lookUps,
	}
}

// keepSending has each client send once a second, whatever Retry-After says. Stop reports any answer but 503.
func keepSending(clients []*client, path string) (stop func() error) {
	stopped, failures := make(chan struct{}), make([]error, len(clients))
	var senders sync.WaitGroup
	for i, c := range clients {
		senders.Go(func() {
			for pause := time.Second * time.Duration(i) / time.Duration(len(clients)); failures[i] == nil; pause = time.Second {
				select {
				case <-stopped:
					return
				case <-time.After(pause):
					_, failures[i] = c.send(http.MethodGet, path, "", http.StatusServiceUnavailable)
				}
			}
		})
	}
	return func() error {
		close(stopped)
		senders.Wait()
		return errors.Join(failures...)
	}
}

// idleTenants asks each tenant once a round, so that all hold their metrics and a connection.
func idleTenants(s *stage) contest {
	d, names := startOpenLDAP(s, s.idleTenants), make([]string, s.idleTenants)
	var config strings.Builder
	for i := range names {
		names[i] = fmt.Sprintf("tenant%d", i)
		config.WriteString(d.tenant(names[i], ""))
	}
	s.serve(config.String())
	return contest{gateway: func() (round sample) {
		for i, name := range names {
			c, person := s.connect(name), d.person(i)
			round.time(func() {
				body, err := c.get(byName.path(person))
				testserver.Must(s, errors.Join(err, d.shows(body, person, withGroups)), "ask "+name)
			})
			_ = c.conn.Close()
		}
		return round
	}}
}
