package tenancy_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/redis"
)

const fallbacks = "scimgate_shared_limiter_fallbacks_total"

// startReplicas starts two processes that serve acme from one directory and share one Redis.
func startReplicas(t *testing.T, keys string) (a, b *harness.Gateway, shared *redis.Server) {
	shared = redis.Start(t)
	// A generous timeout keeps a busy machine from looking like a slow Redis.
	config := fmt.Sprintf("signing_key = 'the-key-that-both-replicas-sign-with'\n[redis]\nurl = %q\ntimeout = '1m'\n", shared.URL) +
		harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), keys) +
		"[[tenants.acme.credentials]]\nname = 'okta'\nclient_id = 'okta'\nclient_secret = 'secret'"
	return harness.Start(t, config), harness.Start(t, config), shared
}

// The count runs from one refusal to another, when the bucket is known to be empty. The bucket is
// too large to fill up in between, so a stall of the machine loses no token and cannot skew the rate.
func TestReplicasTogetherAdmitTheConfiguredRate(t *testing.T) {
	const perSecond = 20
	a, b, _ := startReplicas(t, fmt.Sprintf("rate_limit = { per_second = %d, burst = 400 }\nrate_limit_wait = '0s'", perSecond))
	replicas, turn := []harness.Client{a.Tenant("acme"), b.Tenant("acme")}, 0
	drain := func() (admitted float64, sent, answered time.Time) {
		for ; ; admitted++ {
			turn, sent = turn+1, time.Now()
			response := replicas[turn%2].Get("/ResourceTypes/User")
			if response.Status != 200 {
				response.Is(429)
				return admitted, sent, time.Now()
			}
		}
	}

	_, firstSent, firstAnswered := drain()
	var total, shortest, longest float64
	for range time.Tick(170 * time.Millisecond) {
		admitted, sent, answered := drain()
		total, shortest, longest = total+admitted, sent.Sub(firstAnswered).Seconds(), answered.Sub(firstSent).Seconds()
		if shortest > 3 {
			break
		}
	}
	t.Logf("%.0f admitted in %.3f to %.3f seconds", total, shortest, longest)
	if total < 0.9*perSecond*shortest || total > 1.1*perSecond*longest {
		t.Errorf("that is not within 10%% of %d a second", perSecond)
	}
	expect(t, "fallbacks", a.Metric(fallbacks)+b.Metric(fallbacks), 0)
}

func TestReplicasAcceptEachOthersTokensAndCursors(t *testing.T) {
	a, b, _ := startReplicas(t, "")
	replicas := []harness.Client{a.Client(accessToken(b.Client(""), "okta", "secret")), b.Client(accessToken(a.Client(""), "okta", "secret"))}
	created, listed := map[string]int{}, map[string]int{}
	for i := range 5 {
		created[newUser(replicas[i%2], fmt.Sprint("user", i))]++
	}
	var cursor string
	for i := range 5 {
		page := replicas[i%2].Get("/Users?count=1&cursor=" + cursor).Is(200)
		listed[page.Text("Resources.0.id")]++
		cursor = page.Text("nextCursor")
	}
	expect(t, "users", listed, created)
	expect(t, "cursor after the last page", cursor, "")
}

func TestReplicasShareTheBrake(t *testing.T) {
	a, b, _ := startReplicas(t, `brake = { max = 2, window = "1h" }`)
	for i, replica := range []*harness.Gateway{a, b, a, b} {
		acme := replica.Tenant("acme")
		acme.Delete("/Users/" + newUser(acme, fmt.Sprint("user", i))).Is([]int{204, 204, 429, 429}[i])
	}
}

func TestReplicasKeepServingAndLimitingWhenRedisIsKilled(t *testing.T) {
	a, b, shared := startReplicas(t, allowance("rate_limit", 3))
	newUser(a.Tenant("acme"), "ada")
	b.Tenant("acme").Get("/Users").Is(200)

	shared.Kill()
	for _, replica := range []*harness.Gateway{a, b} {
		for range 3 {
			replica.Tenant("acme").Get("/Users").Is(200).Has("Resources.*.userName", "ada")
		}
		replica.Tenant("acme").Get("/Users").Is(429)
		replica.Admin().Get("/readyz").Is(200)
		expect(t, "fallbacks", replica.Metric(fallbacks), 4)
	}
}
