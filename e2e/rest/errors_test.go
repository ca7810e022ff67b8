package rest_test

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/demo/restapi"
	"github.com/scimgate/scimgate/internal/testserver"
)

const (
	retitle    = `{"op": "replace", "path": "title", "value": "Cook"}`
	maybe      = "may have been applied"
	backendSay = `{"error": "job is unfit for db7.internal"}`
)

// requests holds, for each method of the API, a SCIM request that leads to it.
var requests = map[string]func(harness.Client) harness.Response{
	"GET": func(c harness.Client) harness.Response { return c.Find("/Users", `userName eq "ada"`) },
	"POST": func(c harness.Client) harness.Response {
		return c.Post("/Users", `{"userName": "ada", "title": "Cook"}`)
	},
	"PUT":    func(c harness.Client) harness.Response { return c.Patch(seededUser, retitle) },
	"DELETE": func(c harness.Client) harness.Response { return c.Delete(seededUser) },
}

// row is a failure of the API and all that must follow from it.
type row struct {
	name, method     string
	fault            http.HandlerFunc
	keys, restKeys   string
	status           int
	scimType, detail string
	retryAfter       string
	calls            int
	trips            bool
}

var rows = []row{
	{name: "timeout of a read", method: "GET", fault: staySilent, keys: `timeout = "2s"`, status: 503, retryAfter: "30", calls: 1, trips: true},
	{name: "timeout of a write", method: "POST", fault: staySilent, keys: `timeout = "2s"`, status: 503, retryAfter: "30", detail: maybe, calls: 1, trips: true},
	{name: "read lost", method: "GET", fault: hangUp, status: 503, retryAfter: "60", calls: 3, trips: true},
	{name: "write lost", method: "DELETE", fault: hangUp, status: 503, retryAfter: "60", detail: maybe, calls: 1, trips: true},
	{name: "body cut off", method: "GET", fault: answering(200, `{"data": [`, "Content-Length", "99"), status: 503, retryAfter: "60", calls: 3, trips: true},
	{name: "401", method: "GET", fault: answering(401, backendSay), status: 503, retryAfter: "60", calls: 1, trips: true},
	{name: "408", method: "GET", fault: answering(408, ``), status: 503, retryAfter: "30", calls: 3, trips: true},
	{name: "502", method: "GET", fault: answering(502, `<html>db7</html>`), status: 503, retryAfter: "30", calls: 3, trips: true},
	{name: "503", method: "GET", fault: answering(503, ``, "Retry-After", "12"), status: 503, retryAfter: "12", calls: 1, trips: true},
	{name: "504 of a write", method: "POST", fault: answering(504, ``), status: 503, retryAfter: "30", detail: maybe, calls: 1, trips: true},
	{name: "429", method: "GET", fault: answering(429, ``), status: 503, retryAfter: "30", calls: 1},
	{name: "429 with seconds", method: "POST", fault: answering(429, ``, "Retry-After", "120"), status: 503, retryAfter: "120", calls: 1},
	{name: "429 capped", method: "GET", fault: answering(429, ``, "Retry-After", "86400"), status: 503, retryAfter: "900", calls: 1},
	{
		name: "429 with a date", method: "GET", status: 503, retryAfter: "75", calls: 1,
		fault: answering(429, ``, "Date", "Mon, 01 Jan 2001 00:00:00 GMT", "Retry-After", "Mon, 01 Jan 2001 00:01:15 GMT"),
	},
	{name: "409", method: "POST", fault: answering(409, ``), status: 409, scimType: "uniqueness", detail: "userName", calls: 1},
	{name: "400", method: "POST", fault: answering(400, backendSay), status: 400, scimType: "invalidValue", detail: "title", calls: 1},
	{name: "422", method: "PUT", fault: answering(422, ``), status: 400, scimType: "invalidValue", detail: "title", calls: 1},
	{name: "404 for a list", method: "GET", fault: answering(404, backendSay), status: 500, calls: 1},
	{name: "404 for a create", method: "POST", fault: answering(404, backendSay), status: 500, calls: 1},
	{name: "404 for a user who is there", method: "DELETE", fault: answering(404, backendSay), status: 500, calls: 1},
	{name: "403", method: "DELETE", fault: answering(403, backendSay), status: 403, detail: "account", calls: 1},
	{name: "405", method: "DELETE", fault: answering(405, ``), status: 501, calls: 1},
	{name: "501", method: "PUT", fault: answering(501, ``), status: 501, calls: 1},
	{name: "500", method: "GET", fault: answering(500, backendSay), status: 500, calls: 1, trips: true},
	{name: "500 of a write", method: "PUT", fault: answering(500, backendSay), status: 500, detail: maybe, calls: 1, trips: true},
	{name: "redirect", method: "GET", fault: answering(302, ``, "Location", "/api/teams"), status: 500, calls: 1, trips: true},
	{name: "HTML", method: "GET", fault: answering(200, `<html>db7</html>`), status: 500, calls: 1, trips: true},
	{name: "other JSON", method: "GET", fault: answering(200, backendSay), status: 500, calls: 1, trips: true},
	{
		name: "oversized", method: "GET", fault: answering(200, `{"data": []}`+strings.Repeat(" ", 2000)),
		restKeys: "max_response_bytes = 1000", status: 500, calls: 1, trips: true,
	},
	{
		name: "overridden", method: "POST", fault: answering(500, ``), restKeys: `statuses = { "POST 500" = "duplicate" }`,
		status: 409, scimType: "uniqueness", calls: 1,
	},
	{name: "too many", method: "GET", fault: answering(200, `{"data": [], "total": 11}`), restKeys: "max_scan = 10", status: 400, scimType: "tooMany", calls: 1},
}

const touchy = "breaker = { failures = 1, open_for = \"1h\" }\n"

func TestEachFailureHasItsAnswer(t *testing.T) {
	apis, config := make([]*faultyAPI, len(rows)), ""
	for i, row := range rows {
		apis[i] = startAPI(t, restapi.New())
		apis[i].fail(row.method, row.fault)
		config += apis[i].tenant(fmt.Sprint("t", i), touchy+row.keys, row.restKeys)
	}
	gateway := harness.Start(t, config)
	for i, row := range rows {
		t.Run(row.name, func(t *testing.T) {
			t.Parallel()
			tenant := fmt.Sprint("t", i)
			row.check(t, gateway, tenant, requests[row.method](gateway.Tenant(tenant).In(t)))
			if got := len(apis[i].saw(row.method)); got != row.calls {
				t.Errorf("the API saw %d calls, want %d", got, row.calls)
			}
		})
	}
}

func (r row) check(t *testing.T, gateway *harness.Gateway, tenant string, response harness.Response) {
	t.Helper()
	response.Is(r.status).Has("status", strconv.Itoa(r.status)).Has("scimType", r.scimType)
	if got := response.Header.Get("Retry-After"); got != r.retryAfter {
		t.Errorf("Retry-After is %q, want %q", got, r.retryAfter)
	}
	detail := response.Text("detail")
	if !strings.Contains(detail, r.detail) || strings.Contains(detail, maybe) != (r.detail == maybe) ||
		strings.Contains(detail, "db7") || strings.Contains(detail, "127.0.0.1") {
		t.Errorf("the detail is %q, want %q in it and nothing of the backend's", detail, r.detail)
	}
	if open := gateway.Metric("scimgate_breaker_state", fmt.Sprintf("tenant=%q", tenant)) == 2; open != r.trips {
		t.Errorf("the breaker is open: %t, want %t", open, r.trips)
	}
}

func TestNoConnection(t *testing.T) {
	api := startAPI(t, restapi.New())
	gateway := harness.Start(t,
		strings.Replace(api.tenant("refused", touchy, ""), api.URL, "http://"+testserver.FreeAddr(t), 1)+
			strings.Replace(api.tenant("handshake", touchy, ""), "http://", "https://", 1))
	for _, tenant := range []string{"refused", "handshake"} {
		row{status: 503, retryAfter: "60", trips: true}.check(t, gateway, tenant, requests["POST"](gateway.Tenant(tenant)))
	}
	if calls := api.saw("POST"); len(calls) > 0 {
		t.Errorf("the API saw %d calls", len(calls))
	}
}

func TestAMissingUserIsNotFound(t *testing.T) {
	api := startAPI(t, restapi.New())
	gateway := harness.Start(t, api.tenant("hr", touchy, ""))
	gateway.Tenant("hr").With("X-Request-Id", "req-7").Get(seededUser + "?attributes=userName").Is(200)
	row{status: 404}.check(t, gateway, "hr", gateway.Tenant("hr").Get("/Users/7"))
	if calls := api.saw("GET"); len(calls) != 2 || calls[0].Header.Get("X-Request-Id") != "req-7" {
		t.Errorf("the API saw %v, want two calls, the first with the caller's request id", calls)
	}
}

func TestAWrongRouteIsNamedInTheLog(t *testing.T) {
	api := startAPI(t, restapi.New())
	gateway := harness.Start(t, strings.Replace(api.tenant("hr", "", ""), `"GET /staff"`, `"GET /stuff"`, 1))
	gateway.Tenant("hr").Get("/Users").Is(500)
	testserver.Await(t, "the key in the log", func() error {
		if log := gateway.Log(); !strings.Contains(log, "users.list: GET /api/stuff") {
			return fmt.Errorf("the log is %s", log)
		}
		return nil
	})
}

func TestAPauseIsObeyed(t *testing.T) {
	api := startAPI(t, restapi.New())
	hr := harness.Start(t, api.tenant("hr", "", "")).Tenant("hr")
	api.fail("GET", answering(429, ``, "Retry-After", "600"))
	for _, request := range []string{"GET", "GET", "POST", "DELETE"} {
		if seconds, _ := strconv.Atoi(requests[request](hr).Is(503).Header.Get("Retry-After")); seconds < 400 || seconds > 600 {
			t.Errorf("Retry-After is %d, want what is left of 600", seconds)
		}
	}
	if calls := len(api.saw("GET")) + len(api.saw("POST")); calls != 1 {
		t.Errorf("the API saw %d calls, want 1", calls)
	}
}

func TestAFailedPreconditionIsRetriedUnlessTheCallerSetOne(t *testing.T) {
	api := startAPI(t, restapi.New())
	gateway := harness.Start(t, api.tenant("hr", touchy, ""))
	hr := gateway.Tenant("hr")
	api.fail("PUT", answering(412, ``))
	row{status: 412}.check(t, gateway, "hr", hr.With("If-Match", hr.Get(seededUser).Header.Get("ETag")).Patch(seededUser, retitle))
	if calls := len(api.saw("PUT")); calls != 1 {
		t.Fatalf("the API saw %d calls, want 1", calls)
	}

	api.fail("PUT", func(w http.ResponseWriter, _ *http.Request) {
		api.fail("", nil)
		w.WriteHeader(http.StatusPreconditionFailed)
	})
	hr.Patch(seededUser, retitle).Is(200).Has("title", "Cook")
	if calls := len(api.saw("PUT")); calls != 3 {
		t.Errorf("the API saw %d calls in all, want 3", calls)
	}
}

func TestAMissingOperationIsNotImplemented(t *testing.T) {
	api := startAPI(t, restapi.New())
	config := strings.NewReplacer(`update = "PUT /staff/{id}"`, "", `delete = "DELETE /staff/{id}"`, "").Replace(api.tenant("hr", "", "users_only = true"))
	hr := harness.Start(t, config).Tenant("hr")
	hr.Delete(seededUser).Is(501)
	hr.Patch(seededUser, retitle).Is(501)
	hr.Get("/ServiceProviderConfig").Is(200).Has("patch.supported", "false")
	hr.Get("/ResourceTypes").Is(200).Has("Resources.*.name", "User")
	hr.Get(seededUser).Is(200)
}

func TestFailoverNeverRepeatsAWriteThatMayHaveArrived(t *testing.T) {
	data := restapi.New()
	first, second := startAPI(t, data), startAPI(t, data)
	hr := harness.Start(t, strings.Replace(first.tenant("hr", "", ""),
		fmt.Sprintf(`base_url = "%s/api"`, first.URL), fmt.Sprintf(`base_urls = ["%s/api", "%s/api"]`, first.URL, second.URL), 1)).Tenant("hr")
	first.fail("POST", hangUp)
	requests["POST"](hr).Is(503)
	if calls := len(second.saw("POST")); calls != 0 {
		t.Fatalf("the second server saw the write %d times", calls)
	}

	first.Close()
	id := hr.Post("/Users", `{"userName": "bob"}`).Is(201).ID()
	hr.Find("/Users", `userName eq "bob"`).Is(200).Has("Resources.*.id", id)
}
