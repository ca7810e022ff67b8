package faults_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

var queueFull = answer{status: 503, retryAfter: "30", says: "waiting for the backend"}

func TestAFrozenTenantHoldsFixedResourcesAndHurtsNobody(t *testing.T) {
	t.Parallel()
	const running, queued = 4, 6
	frozen, healthy := slapd.Start(t, slapd.Options{}), harness.Stock(t).Fresh(t)
	gateway := harness.Start(t, tenant("globex", healthy, patient+hairTrigger, healthy.URL)+
		tenant("acme", frozen.Directory, `timeout = "4m"`+"\n"+hairTrigger+harness.Format("max_concurrent = %s\nmax_queued = %s", running, queued), frozen.URL))
	acme, globex := siteOf(t, gateway, "acme", frozen.Directory), siteOf(t, gateway, "globex", healthy)
	acme.Client, globex.Client = acme.With("Connection", "close"), globex.With("Connection", "close")
	_, ann := seed(t, acme.dir, "ann")
	globex.Get("/Users").Is(200)

	frozen.Freeze(t)
	var waiting []<-chan harness.Response
	for range running + queued {
		waiting = append(waiting, later(acme.Client, http.MethodGet, ann, ""))
	}
	acme.await(queued, "backend_queued")
	acme.await(running, "pool_connections", `state="busy"`)
	held := useOf(gateway)

	for range 20 {
		var turnedAway []<-chan harness.Response
		for range 10 {
			turnedAway = append(turnedAway, later(acme.Client, http.MethodPost, "/Users", newUser("bob", "")))
		}
		bob := globex.user("bob")
		globex.Patch(bob, promote).Is(200)
		globex.Delete(bob).Is(204)
		for _, answered := range turnedAway {
			checkError(t, <-answered, queueFull)
		}
	}
	// The allowance is for connections that were only being opened at the first count. One a request would be 200.
	awaitUse(t, gateway, use{held.goroutines + 4*running, held.files + running})
	acme.breakerIs(closed)

	frozen.Thaw()
	for _, answered := range waiting {
		equal(t, "status of a request that waited", (<-answered).Status, 200)
	}
	equal(t, "creates that were turned away and yet applied", len(frozen.Search(t, "(uid=bob)")), 0)
}

func TestAFullPoolIsNoFaultOfTheServer(t *testing.T) {
	t.Parallel()
	dir := harness.Stock(t).Fresh(t)
	_, ann := seed(t, dir, "ann")
	wire := startTap(t, dir)
	gateway := harness.Start(t, tenant("acme", dir, `timeout = "12s"`+"\n"+hairTrigger, wire.url)+"pool.size = 1")
	s := siteOf(t, gateway, "acme", dir)

	wire.holdAfter(1)
	first := later(s.Client, http.MethodPatch, ann, harness.PatchBody(promote))
	verdict := <-wire.held
	response := s.Get("/Groups")
	verdict <- true
	s.gets(response, queueFull)
	s.logged(response, "pool.size")
	equal(t, "status of the request that had the connection", (<-first).Status, 200)
}

func TestStalledClientsCannotUseUpTheListener(t *testing.T) {
	t.Parallel()
	const places = 8
	dir := harness.Stock(t).Fresh(t)
	gateway := harness.Start(t, harness.Format("max_connections = %s\nread_header_timeout = \"1h\"\nread_timeout = \"1h\"", places)+tenant("acme", dir, patient, dir.URL))
	s := siteOf(t, gateway, "acme", dir)
	s.Client = s.With("Connection", "close")
	s.Get("/Users").Is(200)
	before := useOf(gateway)

	headers := strings.Join([]string{
		"POST /scim/v2/Users HTTP/1.1", "Host: scim", "Authorization: Bearer " + harness.Token("acme"),
		"Content-Type: application/scim+json", "Content-Length: 100", "", "",
	}, "\r\n")
	for _, start := range []string{"", headers[:40], headers + `{"userName"`} {
		for range 2 * places {
			s.dial(start)
		}
		s.Delete(s.user("ann")).Is(204)
		awaitUse(t, gateway, use{before.goroutines + 2*places, before.files + places})
	}
}
