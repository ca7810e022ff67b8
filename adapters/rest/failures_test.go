package rest_test

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/proxy"
	"github.com/scimgate/scimgate/scim"
)

func TestEachFailureIsClassified(t *testing.T) {
	const enforced = "enforces_uniqueness = true\nmax_response_bytes = 500\nstatuses = { 418 = \"duplicate\", \"GET 418\" = \"denied\" }"
	date := time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)
	for name, test := range map[string]struct {
		answer       http.HandlerFunc
		read, write  adapters.Failure
		reads        int
		maybeApplied bool
		retryAfter   time.Duration
	}{
		"401":           {answer: answering(401, ``), read: adapters.LoginRefused},
		"404":           {answer: answering(404, `{}`), read: adapters.Misconfigured},
		"408":           {answer: answering(408, ``), read: adapters.Busy, reads: 3},
		"415":           {answer: answering(415, ``), read: adapters.Misconfigured},
		"429":           {answer: answering(429, ``), read: adapters.Throttled},
		"429 seconds":   {answer: answering(429, ``, "Retry-After", "7"), read: adapters.Throttled, retryAfter: 7 * time.Second},
		"429 zero":      {answer: answering(429, ``, "Retry-After", "0"), read: adapters.Throttled, retryAfter: time.Second},
		"429 for ever":  {answer: answering(429, ``, "Retry-After", "99999999999999999999"), read: adapters.Throttled, retryAfter: 15 * time.Minute},
		"429 nonsense":  {answer: answering(429, ``, "Retry-After", "-1"), read: adapters.Throttled},
		"500":           {answer: answering(500, ``), read: adapters.Unexpected, maybeApplied: true},
		"501":           {answer: answering(501, ``), read: adapters.Unsupported},
		"502":           {answer: answering(502, `<html>`), read: adapters.Busy, reads: 3, maybeApplied: true},
		"redirect":      {answer: answering(307, ``, "Location", "/teams"), read: adapters.Unexpected, maybeApplied: true},
		"HTML":          {answer: answering(200, `<html>Sign in</html>`), read: adapters.Unexpected, maybeApplied: true},
		"too long":      {answer: answering(200, `"`+strings.Repeat("x", 500)+`"`), read: adapters.Unexpected, maybeApplied: true},
		"cut off":       {answer: answering(200, `{"result":`, "Content-Length", "99"), read: adapters.Unreachable, reads: 3, maybeApplied: true},
		"hung up":       {answer: hangUp, read: adapters.Unreachable, reads: 3, maybeApplied: true},
		"overridden":    {answer: answering(418, ``), read: adapters.Denied, write: adapters.Duplicate},
		"SCIM's reason": {answer: answering(400, `{"scimType": "mutability"}`), read: adapters.Immutable},
		"503 by its own clock": {
			answer: answering(503, ``, "Date", date.Format(http.TimeFormat), "Retry-After", date.Add(90*time.Second).Format(http.TimeFormat)),
			read:   adapters.Busy, maybeApplied: true, retryAfter: 90 * time.Second,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			api := startLegacy(t, habits{})
			api.on("", test.answer)
			g := open(t, enforced+api.config())
			if failure := wantFailure(t, errOf(g.find("")), test.read, false); failure.retryAfter != test.retryAfter {
				t.Errorf("RetryAfter is %s, want %s", failure.retryAfter, test.retryAfter)
			}
			if got := len(api.takeCalls()); got != max(test.reads, 1) {
				t.Errorf("the read was sent %d times", got)
			}
			if test.write == "" {
				test.write = test.read
			}
			wantFailure(t, errOf(g.create(scim.User, `{"userName": "ann"}`)), test.write, test.maybeApplied)
			wantList(t, api.takeCalls(), "POST /people")
		})
	}
}

func TestAReadOutlastsAPassingFailure(t *testing.T) {
	api := startLegacy(t, habits{})
	logins, _ := populate(api, 1)
	failNth(api, "GET", 1, answering(502, ``))
	wantList(t, must(open(t, api.config()).find("")), logins...)
}

func TestARefusalNamesTheAttribute(t *testing.T) {
	api := startLegacy(t, habits{})
	g := open(t, api.config())
	for _, test := range []struct {
		answer http.HandlerFunc
		kind   adapters.Failure
		detail string
	}{
		{answering(422, `{"title": "Bad", "errors": {"first": "is too long for db7"}}`), adapters.Invalid, "value of name.givenName."},
		{answering(409, `{"error": "job is taken"}`), adapters.Duplicate, "value of title is"},
		{answering(409, `no`), adapters.Duplicate, "value of userName is"},
	} {
		api.on("POST", test.answer)
		err := errOf(g.create(scim.User, `{"userName": "ann", "title": "Cook", "name": {"givenName": "A"}}`))
		if detail := wantFailure(t, err, test.kind, false).detail; !strings.Contains(detail, test.detail) || strings.Contains(detail, "db7") {
			t.Errorf("got %q, want %q in it, and none of the API's words", detail, test.detail)
		}
	}
}

func TestOnlyAMissingRecordIsNotFound(t *testing.T) {
	api := startLegacy(t, habits{})
	_, ids := populate(api, 1)
	wantFailure(t, errOf(open(t, api.config(), api.URL, api.URL+"/v2").get(ids[0])), adapters.Misconfigured, false)
	for _, key := range []string{"PUT", "DELETE"} {
		g := open(t, api.config(), key+" /people", key+" /persons")
		err := g.set(ids[0], `{"title": "`+key+`"}`)
		if key == "DELETE" {
			err = g.delete(ids[0])
		}
		wantPart(t, wantFailure(t, err, adapters.Misconfigured, false).logged, key+" /persons")
	}

	g := open(t, api.config())
	must(g.get(ids[0]))
	api.on("GET /people/", answering(400, `{"error": "id must be a number"}`))
	wantFailure(t, errOf(g.get("abc")), adapters.NotFound, false)
	api.on("GET /people/", answering(200, `{"item": {"id": 7, "login": "bond"}}`))
	wantFailure(t, g.delete("007"), adapters.NotFound, false)
	api.on("", answering(404, `<html>no backend</html>`))
	wantFailure(t, errOf(g.get(ids[0])), adapters.Misconfigured, false)
}

func TestAnIDStaysOneSegmentOfThePath(t *testing.T) {
	api := startLegacy(t, habits{})
	g := open(t, api.config())
	must(g.find(""))
	for id, sent := range map[string][]string{
		"a/b": {"GET /people/a%2Fb"}, "a?b#c": {"GET /people/a%3Fb%23c"}, "{id}": {"GET /people/%7Bid%7D"}, "%2e%2e": {"GET /people/%252e%252e"},
		"../teams": nil, `..\teams`: nil, ".": nil, "/": nil, "": nil, strings.Repeat("9", 5000): nil,
	} {
		api.takeCalls()
		wantFailure(t, g.delete(id), adapters.NotFound, false)
		wantList(t, api.takeCalls(), sent...)
	}

	api.takeCalls()
	wantFailure(t, errOf(open(t, api.config(), "[users]", "[users]\nid_pattern = '\\d+'").get("7x")), adapters.NotFound, false)
	wantList(t, api.takeCalls(), "GET /people")
}

func TestAWriteThatWasNotSentSaysSo(t *testing.T) {
	api := startLegacy(t, habits{})
	g := open(t, "enforces_uniqueness = true"+api.config(), api.URL, "http://"+testserver.FreeAddr(t))
	wantFailure(t, errOf(g.create(scim.User, `{"userName": "ann"}`)), adapters.Unreachable, false)
}

func TestATimeoutReachesTheSocket(t *testing.T) {
	api := startLegacy(t, habits{})
	g := open(t, api.config())
	ctx, cancel := context.WithCancel(t.Context())
	closed := make(chan struct{})
	api.on("POST", func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		cancel()
		<-r.Context().Done()
		close(closed)
	})
	wantFailure(t, errOf(g.in(ctx).create(scim.User, `{"userName": "ann"}`)), adapters.Timeout, true)
	<-closed
}

func TestAFailureAfterTheWriteSaysThatItWasApplied(t *testing.T) {
	api := startLegacy(t, habits{})
	api.on("GET /people/", answering(429, ``))
	wantFailure(t, errOf(open(t, api.config()).create(scim.User, `{"userName": "ann"}`)), adapters.Throttled, true)
}

func TestAConnectionLostWhileIdleCostsNothing(t *testing.T) {
	for name, lose := range map[string]func(*proxy.Proxy){
		"closed":   func(p *proxy.Proxy) { p.Drop(t) },
		"rejected": (*proxy.Proxy).ForgetAndReject,
		"silent":   (*proxy.Proxy).Forget,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			api := startLegacy(t, habits{})
			firewall := proxy.Start(t, api.URL)
			g := open(t, "enforces_uniqueness = true"+api.config(), api.URL, firewall.URL)
			must(g.create(scim.User, `{"userName": "ann"}`))
			lose(firewall)
			must(g.create(scim.User, `{"userName": "bob"}`))
			wantList(t, must(g.find("")), "ann", "bob")
			wantList(t, writesIn(api.takeCalls()), "POST /people", "POST /people")
		})
	}
}
