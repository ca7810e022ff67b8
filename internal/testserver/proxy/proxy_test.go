package proxy_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/proxy"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

var server = slapd.Shared(slapd.Options{})

func TestFaults(t *testing.T) {
	tests := map[string]struct {
		spoil           func(*proxy.Proxy, testserver.TB)
		silent, applied bool
		sparesNew       bool
	}{
		"delay":             {spoil: func(p *proxy.Proxy, t testserver.TB) { p.Delay(t, time.Hour) }, silent: true, applied: true},
		"reset":             {spoil: (*proxy.Proxy).Reset},
		"black hole":        {spoil: (*proxy.Proxy).BlackHole, silent: true},
		"swallow replies":   {spoil: (*proxy.Proxy).SwallowReplies, silent: true, applied: true},
		"cut replies":       {spoil: func(p *proxy.Proxy, t testserver.TB) { p.CutReplies(t, 3) }, applied: true},
		"refuse":            {spoil: func(p *proxy.Proxy, _ testserver.TB) { p.Refuse() }},
		"drop":              {spoil: (*proxy.Proxy).Drop, sparesNew: true},
		"forget":            {spoil: func(p *proxy.Proxy, _ testserver.TB) { p.Forget() }, silent: true, sparesNew: true},
		"forget and reject": {spoil: func(p *proxy.Proxy, _ testserver.TB) { p.ForgetAndReject() }, sparesNew: true},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			direct := server(t).Fresh(t)
			p, proxied := proxy.Start(t, direct.URL), direct
			proxied.URL = p.URL
			conn := proxied.Gateway(t)
			if test.silent {
				conn.SetTimeout(100 * time.Millisecond)
			}

			test.spoil(p, t)
			if err := conn.Del(ldap.NewDelRequest(direct.UsersDN, nil)); err == nil || conn.IsClosing() && test.silent {
				t.Fatalf("got %v, and closed is %t", err, conn.IsClosing())
			}
			testserver.Await(t, "the outcome", func() error {
				if applied := !direct.Exists(t, direct.UsersDN); applied != test.applied {
					return fmt.Errorf("applied is %t", applied)
				}
				return nil
			})

			if !test.sparesNew {
				p.Heal(t)
			}
			testserver.Must(t, proxied.Ping(), "connect again")
		})
	}
}
