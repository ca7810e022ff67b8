package faults_test

import (
	"fmt"
	"math"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/proxy"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

func TestAnOpenBreakerCountsDownToItsProbe(t *testing.T) {
	t.Parallel()
	const openFor = 100 * time.Second
	dir := harness.Stock(t).Fresh(t)
	network := proxy.Start(t, dir.URL)
	s := open(t, dir, fmt.Sprintf("breaker = { failures = 3, open_for = %q }", openFor), network.URL)

	network.Refuse()
	notYetOpen := time.Now()
	for range 3 {
		s.breakerIs(closed)
		checkError(t, s.Get("/Users"), unreachable)
	}
	alreadyOpen := time.Now()
	network.Heal(t)

	left := func(opened time.Time) int { return int(math.Ceil((openFor - time.Since(opened)).Seconds())) }
	for delay := math.MaxInt; delay > 98; time.Sleep(200 * time.Millisecond) {
		most := left(alreadyOpen)
		response := s.Get("/Users").Is(503)
		checkForm(t, response)
		if delay = retryAfter(response); delay > most || delay < left(notYetOpen) {
			t.Fatalf("Retry-After is %d, want %d to %d", delay, left(notYetOpen), most)
		}
	}
	equal(t, "operations that were tried", s.metric("backend_requests_total"), 3)
}

func TestAHalfOpenBreakerLetsOneRequestThrough(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{})
	s := open(t, server.Directory, patient+`breaker = { failures = 1, open_for = "1s" }`, server.URL)
	_, path := seed(t, s.dir, "ann")
	server.Kill()
	checkError(t, s.Get(path), unreachable)
	s.await(halfOpen, "breaker_state")
	checkError(t, s.Get(path), unreachable)
	s.await(halfOpen, "breaker_state")
	equal(t, "times opened", len(s.gateway.Records("circuit breaker is open")), 2)

	server.Start(t)
	server.Freeze(t)
	probe := later(s.Client, http.MethodGet, path, "")
	s.await(1, "pool_connections", `state="busy"`)
	for range 10 {
		checkError(t, s.Get(path), answer{status: 503, retryAfter: "1", says: "paused"})
	}
	server.Thaw()
	equal(t, "status of the probe", (<-probe).Status, 200)
	s.breakerIs(closed)
	s.Get(path).Is(200)
}

func TestSlowFailuresOpenTheBreaker(t *testing.T) {
	t.Parallel()
	dir := harness.Stock(t).Fresh(t)
	network := proxy.Start(t, dir.URL)
	// Each failure takes longer than the breaker stays open.
	s := open(t, dir, `timeout = "1s"`+"\n"+`breaker = { failures = 3, open_for = "500ms" }`, network.URL)
	network.Delay(t, 2*time.Second)
	for range 3 {
		s.breakerIs(closed)
		checkError(t, s.Get("/Users"), timedOut)
	}
	equal(t, "times opened", len(s.gateway.Records("circuit breaker is open")), 1)
}

func TestCallersThatHangUpDoNotCount(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{})
	s := open(t, server.Directory, patient+hairTrigger, server.URL)
	_, path := seed(t, s.dir, "ann")
	server.Freeze(t)
	for i := range 5 {
		hangUp := s.call(http.MethodGet, path, "")
		s.await(1, "pool_connections", `state="busy"`)
		hangUp()
		s.await(float64(i+1), "requests_total", `status="499"`)
		s.await(0, "pool_connections", `state="busy"`)
	}
	server.Thaw()
	s.breakerIs(closed)
	s.Get(path).Is(200)
}

// call sends a request, and does not wait for the answer.
func (s site) call(method, path, body string) (hangUp func()) {
	s.t.Helper()
	return s.dial(fmt.Sprintf("%s /scim/v2%s HTTP/1.1\r\nHost: scim\r\nAuthorization: Bearer %s\r\nContent-Type: application/scim+json\r\nContent-Length: %d\r\n\r\n%s",
		method, path, harness.Token(s.tenant), len(body), body))
}

// dial sends any text on a connection of its own.
func (s site) dial(text string) (hangUp func()) {
	s.t.Helper()
	conn, err := new(net.Dialer).DialContext(s.t.Context(), "tcp", s.gateway.Address)
	testserver.Must(s.t, err, "connect to the gateway")
	hangUp = func() { _ = conn.Close() }
	s.t.Cleanup(hangUp)
	_, err = conn.Write([]byte(text))
	testserver.Must(s.t, err, "send to the gateway")
	return hangUp
}
