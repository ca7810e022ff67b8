package faults_test

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
)

const (
	// hairTrigger shows at once, and for good, whether a failure counts.
	hairTrigger = `breaker = { failures = 1, open_for = "1h" }` + "\n"
	// patient is for tests in which nothing is to time out, however busy the machine.
	patient = `timeout = "1m"` + "\n"
	// hasty is for tests that wait for a timeout.
	hasty = `timeout = "3s"` + "\n"

	password = "Corr3ct-horse"
	promote  = `{"op": "replace", "path": "title", "value": "Boss"}`
)

// site is one tenant of a gateway, with its client and its directory.
type site struct {
	harness.Client
	t       *testing.T
	gateway *harness.Gateway
	tenant  string
	dir     directory.Directory
}

// open starts a gateway with one tenant, which has further keys and reaches dir through the URLs.
func open(t *testing.T, dir directory.Directory, keys string, urls ...string) site {
	t.Helper()
	return siteOf(t, harness.Start(t, tenant("acme", dir, keys, urls...)), "acme", dir)
}

func tenant(name string, dir directory.Directory, keys string, urls ...string) string {
	return harness.Tenant(name, keys) + harness.LDAP(name, "openldap", dir, urls...) + "write_passwords = true\n"
}

func siteOf(t *testing.T, gateway *harness.Gateway, name string, dir directory.Directory) site {
	return site{gateway.Tenant(name).In(t), t, gateway, name, dir}
}

// seed puts a user straight into the directory, and returns its DN and its path.
func seed(t *testing.T, dir directory.Directory, name string) (dn, path string) {
	t.Helper()
	dn = "uid=" + name + "," + dir.UsersDN
	dir.Add(t, dn, directory.Attributes{"objectClass": {"inetOrgPerson"}, "uid": {name}, "cn": {name}, "sn": {name}})
	return dn, "/Users/" + dir.Entry(t, dn).Get("entryUUID")
}

func (s site) user(name string) (path string) {
	s.t.Helper()
	return "/Users/" + s.Post("/Users", `{"userName": %s}`, name).Is(201).ID()
}

func (s site) metric(name string, labels ...string) float64 {
	s.t.Helper()
	return s.gateway.Metric("scimgate_"+name, append(labels, `tenant="`+s.tenant+`"`)...)
}

func (s site) await(want float64, name string, labels ...string) {
	s.t.Helper()
	s.gateway.AwaitMetric(want, "scimgate_"+name, append(labels, `tenant="`+s.tenant+`"`)...)
}

// The values of scimgate_breaker_state.
const (
	closed = iota
	halfOpen
	tripped
)

func (s site) breakerIs(want float64) {
	s.t.Helper()
	if got := s.metric("breaker_state"); got != want {
		s.t.Errorf("the breaker's state is %v, want %v", got, want)
	}
}

// answer is a row of docs/errors.md.
type answer struct {
	status               int
	scimType, retryAfter string
	trips                bool
	// says is part of the detail.
	says string
}

// gets checks a response, and its effect on a breaker with a hair trigger.
func (s site) gets(response harness.Response, want answer) {
	s.t.Helper()
	checkError(s.t, response, want)
	if want.trips {
		s.breakerIs(tripped)
	} else {
		s.breakerIs(closed)
	}
}

func checkError(t *testing.T, response harness.Response, want answer) {
	t.Helper()
	checkForm(t, response)
	got := answer{response.Status, response.Text("scimType"), response.Header.Get("Retry-After"), want.trips, want.says}
	if got != want || !strings.Contains(response.Text("detail"), want.says) {
		t.Errorf("got %s with Retry-After %q, want %+v", response.Body, got.retryAfter, want)
	}
}

var internals = regexp.MustCompile(`(?i)\b(dc|ou|cn|uid)=|127\.0\.0\.1|ldaps?://|LDAP result|Passw0rd`)

// checkForm holds a response to what every error promises.
func checkForm(t *testing.T, response harness.Response) {
	t.Helper()
	response.Has("status", strconv.Itoa(response.Status)).Has("schemas.*", "urn:ietf:params:scim:api:messages:2.0:Error")
	members, _ := response.Value.(map[string]any)
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(members)), func(name string) bool { return name == "scimType" })
	detail, requestID := response.Text("detail"), response.Header.Get("X-Request-Id")
	for promise, isKept := range map[string]bool{
		"is SCIM":                           response.Header.Get("Content-Type") == "application/scim+json",
		"has no other members":              slices.Equal(names, []string{"detail", "schemas", "status"}),
		"has a detail without internals":    detail != "" && !internals.MatchString(detail),
		"has a request id":                  requestID != "",
		"of a 5xx ends with the request id": response.Status < 500 || strings.HasSuffix(detail, requestID),
		"has a delay just if it is a 503":   (response.Status == 503) == (retryAfter(response) >= 1),
	} {
		if !isKept {
			t.Errorf("an error %s, but got %s with %v", promise, response.Body, response.Header)
		}
	}
}

func retryAfter(response harness.Response) int {
	seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
	return seconds
}

// later sends a request from another goroutine. Without an answer, the status is 0.
func later(client harness.Client, method, path, body string) <-chan harness.Response {
	answered := make(chan harness.Response, 1)
	go func() {
		response, _ := client.Try(method, path, body)
		answered <- response
	}()
	return answered
}

func awaitStatus(t *testing.T, want int, send func() harness.Response) {
	t.Helper()
	testserver.Await(t, fmt.Sprint("status ", want), func() error {
		if response := send(); response.Status != want {
			return fmt.Errorf("got %d: %s", response.Status, response.Body)
		}
		return nil
	})
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// sideBySide runs a subtest for each name, all at once. Parallel subtests would queue for the machine's cores.
func sideBySide[T any](t *testing.T, cases map[string]T, test func(t *testing.T, name string)) {
	var running sync.WaitGroup
	for name := range cases {
		running.Go(func() { t.Run(name, func(t *testing.T) { test(t, name) }) })
	}
	running.Wait()
}
