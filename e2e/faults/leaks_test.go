package faults_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"testing"

	"go.uber.org/goleak"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/app"
	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/proxy"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

// use is what the gateway's process holds, by its own metrics.
type use struct {
	goroutines, files float64
}

func useOf(gateway *harness.Gateway) use {
	return use{gateway.Metric("go_goroutines"), gateway.Metric("process_open_fds")}
}

func awaitUse(t *testing.T, gateway *harness.Gateway, most use) {
	t.Helper()
	testserver.Await(t, fmt.Sprintf("the gateway to hold at most %+v", most), func() error {
		if now := useOf(gateway); now.goroutines > most.goroutines || now.files > most.files || now.files == 0 {
			return fmt.Errorf("it holds %+v", now)
		}
		return nil
	})
}

// storm is a server behind a network, both of which can fail.
type storm struct {
	server  *slapd.Server
	network *proxy.Proxy
}

func newStorm(t *testing.T) storm {
	server := slapd.Start(t, slapd.Options{})
	return storm{server, proxy.Start(t, server.URL)}
}

// config has a second way to the server, so that failover and its probes take part.
func (s storm) config() string {
	keys := `timeout = "1s"` + "\n" + `fail_back_after = "1s"` + "\n" + `breaker = { failures = 1000 }`
	return tenant("acme", s.server.Directory, keys, s.network.URL, s.server.URL) + `pool.max_idle = "1s"`
}

// rage sends reads and writes of several steps into one fault after another, and ends with all mended.
func (s storm) rage(t *testing.T, client harness.Client) {
	t.Helper()
	client = client.With("Connection", "close")
	for round, fault := range []func(){
		s.network.Forget, func() { s.server.Freeze(t) }, func() { s.network.SwallowReplies(t) },
		s.server.Kill, func() { s.network.CutReplies(t, 100) },
	} {
		var answers []<-chan harness.Response
		for i := range 12 {
			if i == 4 {
				<-answers[0]
				answers = answers[1:]
				fault()
			}
			user := newUser(fmt.Sprint("u", round, "-", i), harness.Format(`, "password": %s`, password))
			answers = append(answers, later(client, http.MethodPost, "/Users", user), later(client, http.MethodGet, "/Users", ""))
		}
		for _, answered := range answers {
			if response := <-answered; response.Status != 200 && response.Status != 201 && response.Status != 503 {
				t.Errorf("got %d %s", response.Status, response.Body)
			}
		}
		s.server.Thaw()
		s.server.Start(t)
		s.network.Heal(t)
	}
	awaitStatus(t, 200, func() harness.Response { return client.Get("/Users") })
}

func TestTheProcessHoldsNoMoreAfterFaultsThanBefore(t *testing.T) {
	t.Parallel()
	s := newStorm(t)
	gateway := harness.Start(t, s.config())
	before := useOf(gateway)
	s.rage(t, gateway.Tenant("acme"))
	awaitUse(t, gateway, before)
}

// It is not parallel, as the goroutines of other tests would count.
func TestNoGoroutineOutlivesAGatewayThatMetFaults(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	t.Run("life", func(t *testing.T) {
		s := newStorm(t)
		listeners := harness.Format("[server]\nlisten = %s\nadmin_listen = %s\n", testserver.FreeAddr(t), testserver.FreeAddr(t))
		loaded, err := config.Load(harness.ConfigFile(t, listeners+s.config()))
		testserver.Must(t, err, "load the configuration")
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		gateway, err := app.Start(ctx, loaded, io.Discard)
		testserver.Must(t, err, "start the gateway")
		stopped := make(chan error, 1)
		go func() { stopped <- gateway.Run(ctx) }()

		address, _ := gateway.Addresses()
		s.rage(t, harness.NewClient(t, "http://"+address+"/scim/v2").With("Authorization", "Bearer "+harness.Token("acme")))
		stop()
		testserver.Must(t, <-stopped, "run the gateway")
	})
}
