package e2e_test

import (
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	otlp "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

// spanReceiver is an OTLP/HTTP endpoint that wants an API key.
type spanReceiver struct {
	mu        sync.Mutex
	byService map[string][]*otlp.Span
}

func (s *spanReceiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var export collector.ExportTraceServiceRequest
	body, _ := io.ReadAll(r.Body)
	if r.URL.Path != "/v1/traces" || r.Header.Get("X-Key") != "collector-key" || proto.Unmarshal(body, &export) != nil {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, resource := range export.GetResourceSpans() {
		for _, attribute := range resource.GetResource().GetAttributes() {
			for _, scope := range resource.GetScopeSpans() {
				if name := attribute.GetValue().GetStringValue(); attribute.GetKey() == "service.name" {
					s.byService[name] = append(s.byService[name], scope.GetSpans()...)
				}
			}
		}
	}
}

// child returns the span of a service that has the name, under one of the parents.
func (s *spanReceiver) child(t *testing.T, service, name, parent string) (id string) {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	spans := s.byService[service]
	i := slices.IndexFunc(spans, func(span *otlp.Span) bool {
		return span.GetName() == name && hex.EncodeToString(span.GetParentSpanId()) == parent
	})
	if i < 0 {
		t.Fatalf("%s has no span %q under %s among %v", service, name, parent, spans)
	}
	return hex.EncodeToString(spans[i].GetSpanId())
}

// One gateway serves another as its REST backend, so a trace has to pass in and out.
func TestATraceFollowsARequestThroughTwoGateways(t *testing.T) {
	const trace, caller = "0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"
	receiver := &spanReceiver{byService: map[string][]*otlp.Span{}}
	endpoint := httptest.NewServer(receiver)
	defer endpoint.Close()
	tracing := fmt.Sprintf("[tracing]\nendpoint = %q\nsample_ratio = 0\nheaders.X-Key.value_env = 'KEY'\n", endpoint.URL)
	inner := harness.Start(t, tracing+"service_name = 'inner'"+harness.LDAPTenant("inner", harness.Stock(t).Fresh(t), ""), "KEY=collector-key")
	outer := harness.Start(t, tracing+restTenant("acme", inner.Client("").Base), "KEY=collector-key")

	outer.Tenant("acme").Get("/Users").Is(200) // Not sampled.
	outer.Tenant("acme").With("traceparent", "00-"+trace+"-"+caller+"-01").Post("/Users", `{"userName": "private-name"}`).Is(201)
	outer.Stop() // It sends the spans that are waiting.
	inner.Stop()

	request := receiver.child(t, "scimgate", "create Users", caller)
	call := receiver.child(t, "scimgate", "backend POST", request)
	receiver.child(t, "inner", "backend add", receiver.child(t, "inner", "create Users", call))
	for _, span := range slices.Concat(receiver.byService["scimgate"], receiver.byService["inner"]) {
		if hex.EncodeToString(span.GetTraceId()) != trace || strings.Contains(span.String(), "private-name") {
			t.Errorf("a span is of another trace, or holds a value: %v", span)
		}
	}
}

func TestACollectorThatIsDownHoldsUpNothing(t *testing.T) {
	gateway := harness.Start(t, fmt.Sprintf("[tracing]\nendpoint = 'http://%s'", testserver.FreeAddr(t))+harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), ""))
	gateway.Tenant("acme").Get("/Users").Is(200)
	gateway.Stop()
	if code := gateway.Wait(); code != 0 {
		t.Errorf("the gateway exits with %d", code)
	}
	expectContains(t, gateway.Log(), `"level":"WARN"`, "traces")
}
