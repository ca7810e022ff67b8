package main

import (
	"context"
	"fmt"
	"net"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

// stage is where one workload runs. Each has a new gateway, so its peak memory is its own.
type stage struct {
	testserver.TB
	scale
	// launch serves a config file until the stage ends.
	launch  func(t testserver.TB, configFile, address string) (pid int)
	gateway struct {
		address string
		pid     int
	}
}

// highLimit makes every request pay for the limiter, and refuses none.
const highLimit = "rate_limit = { per_second = 1000000, burst = 1000000 }\n"

// serve starts the gateway. All but the tenants is at its default, the log of requests too.
func (s *stage) serve(tenants string) {
	s.gateway.address = testserver.FreeAddr(s)
	config := fmt.Appendf(nil, "[server]\nlisten = %q\nadmin_listen = %q\n%s", s.gateway.address, testserver.FreeAddr(s), tenants)
	s.gateway.pid = s.launch(s, testserver.WriteFile(s, testserver.Dir(s), "config.toml", config), s.gateway.address)
}

// mainTenant is the name of the tenant that is measured.
const mainTenant = "acme"

// serveSite starts a directory, unless it is running, and a gateway in front of it.
func (s *stage) serveSite(from source) *site {
	d := from(s)
	s.serve(d.tenant(mainTenant, ""))
	return d
}

// connect opens a connection to the gateway with a tenant's token.
func (s *stage) connect(tenant string) *client {
	return dial(s, s.gateway.address, "/scim/v2", "Authorization: Bearer "+harness.Token(tenant))
}

func launchBinary(t testserver.TB, configFile, address string) int {
	command := testserver.Command{Path: harness.Binary(t), Args: []string{"serve", "--config", configFile}}
	return testserver.Launch(t, command, func() error {
		conn, err := new(net.Dialer).DialContext(context.Background(), "tcp", address)
		if err != nil {
			return err
		}
		return conn.Close()
	}).Pid()
}
