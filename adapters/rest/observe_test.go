package rest_test

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"testing"

	"go.opentelemetry.io/otel/trace"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/scim"
)

func TestRequestIDAndTraceArePassedOn(t *testing.T) {
	api := startLegacy(t, habits{})
	headers := make(chan http.Header, 1)
	api.on("", func(w http.ResponseWriter, r *http.Request) {
		headers <- r.Header
		api.serve(w, r)
	})
	span := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{2}, TraceFlags: trace.FlagsSampled})
	var result string
	ctx := calls.Observe(calls.WithRequestID(t.Context(), "req-7"), func(ctx context.Context, call calls.Call) (context.Context, func(string)) {
		return trace.ContextWithSpanContext(ctx, span), func(status string) { result = call.Operation + " " + status }
	})
	must(open(t, `headers = { X-Api-Version = "2" }`+api.config()).in(ctx).find(""))

	header := <-headers
	wantList(t, []string{header.Get("X-Request-Id"), header.Get("Traceparent"), header.Get("X-Api-Version"), result},
		"req-7", "00-01000000000000000000000000000000-0200000000000000-01", "2", "GET 200")
}

func TestARehearsalShowsEachWriteAndSendsNone(t *testing.T) {
	api := startLegacy(t, habits{members: "routes"})
	ann := api.add("people", object{"login": "ann", "apiToken": "s3cret-1"})
	team := api.add("teams", object{"title": "red"})
	api.add("seats", object{"team": team, "who": ann})

	var mu sync.Mutex
	var shown, writes []string
	ctx := calls.Observe(calls.Rehearse(t.Context()), func(ctx context.Context, call calls.Call) (context.Context, func(string)) {
		mu.Lock()
		defer mu.Unlock()
		if shown = append(shown, call.Describe()); call.Writes {
			line, _, _ := strings.Cut(call.Describe(), "\n")
			writes = append(writes, strings.Replace(line, api.URL, "", 1))
		}
		return ctx, func(string) {}
	})
	g := open(t, "write_passwords = true\ntoken = \"s3cret-2\"\ntoken_header = \"X-Key\""+api.config(), `title = "job"`, `password = "pin"`).in(ctx)
	must(g.create(scim.Group, `{"displayName": "blue"}`, ann))
	must(g.update(scim.User, ann, `{"active": false, "password": "s3cret-3"}`, adapters.MemberChange{}))
	wantSuccess(t, g.delete(ann))

	wantList(t, writesIn(api.takeCalls()))
	wantList(t, writes, "POST /teams", "POST /teams/NEW-ID/members", "PUT /people/"+ann, "DELETE /teams/"+team+"/members/"+ann, "DELETE /people/"+ann)
	all := strings.Join(shown, "\n")
	wantPart(t, all, `"enabled":false,"login":"ann","pin":"********"`)
	if strings.Contains(all, "s3cret") {
		t.Errorf("a secret is shown:\n%s", all)
	}
}
