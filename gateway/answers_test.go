package gateway_test

import (
	"context"
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/scimtest"
	"github.com/scimgate/scimgate/scim"
)

// failing is a backend whose every read and update ends as fail says. No real server can fail in every way on demand.
type failing struct {
	adapters.Backend
	fail  func() error
	calls int
}

func (*failing) Describe() adapters.Description {
	return adapters.Description{Collections: []adapters.Collection{{Type: scim.Standard(scim.User)}}}
}

func (f *failing) Get(context.Context, scim.Kind, string, scim.Selection) (scim.Resource, error) {
	f.calls++
	return scim.Resource{ID: "1"}, f.fail()
}

func (f *failing) Update(ctx context.Context, update adapters.Update) (scim.Resource, error) {
	return f.Get(ctx, update.Kind, update.ID, update.Returns)
}

type admitAll gateway.Caller

func (a admitAll) Resolve(*http.Request) (gateway.Caller, error) {
	a.Tenant, a.Permissions = "acme", gateway.AllPermissions
	return gateway.Caller(a), nil
}

func serve(t *testing.T, backend adapters.Backend, caller admitAll, config gateway.Config) func(method string, headers ...string) *httptest.ResponseRecorder {
	t.Helper()
	quiet := slog.New(slog.DiscardHandler)
	tenant, err := gateway.NewTenant("acme", gateway.TenantConfig{Breaker: gateway.Breaker{Failures: 1}}, []adapters.Server{{Name: "one", Backend: backend}}, nil, quiet)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(tenant.Close)
	handler, err := gateway.New(gateway.Options{Config: config, Tenants: []*gateway.Tenant{tenant}, Resolver: caller, Logger: quiet})
	if err != nil {
		t.Fatal(err)
	}
	return func(method string, headers ...string) *httptest.ResponseRecorder {
		request := httptest.NewRequestWithContext(t.Context(), method, "/scim/v2/Users/1", strings.NewReader(`{"userName": "a"}`))
		for pair := range slices.Chunk(headers, 2) {
			request.Header.Set(pair[0], pair[1])
		}
		answer := httptest.NewRecorder()
		handler.ServeHTTP(answer, request)
		return answer
	}
}

// constantsOf lists the values of a file's string constants of one type.
func constantsOf(t *testing.T, file, typeName string) (values []string) {
	t.Helper()
	parsed, err := parser.ParseFile(token.NewFileSet(), file, nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	for node := range ast.Preorder(parsed) {
		if spec, ok := node.(*ast.ValueSpec); ok && spec.Type != nil && types.ExprString(spec.Type) == typeName {
			values = append(values, strings.Trim(types.ExprString(spec.Values[0]), `"`))
		}
	}
	if len(values) == 0 {
		t.Fatalf("%s has no constants of type %s", file, typeName)
	}
	return values
}

func errorsPage(t *testing.T) string {
	t.Helper()
	page, err := os.ReadFile("../docs/errors.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestEachBackendFailureIsAnsweredAsDocumented(t *testing.T) {
	for _, kind := range constantsOf(t, "../adapters/error.go", "Failure") {
		t.Run(kind, func(t *testing.T) {
			_, row, found := strings.Cut(errorsPage(t), "\n| `"+kind+"` |")
			if !found {
				t.Fatal("docs/errors.md has no row for it")
			}
			documented := strings.Split(strings.NewReplacer(" ", "", "`", "").Replace(row), "|")[:4]

			backend := &failing{fail: func() error {
				return &adapters.Error{Kind: adapters.Failure(kind), Cause: errors.New("uid=a,dc=secret")}
			}}
			send := serve(t, backend, admitAll{}, gateway.Config{})
			answer := send(http.MethodPut, "If-Match", `W/"x"`, "X-Request-Id", "r-1")
			body := scimtest.Object(t, answer.Body.String())
			trips := "no"
			if strings.Contains(send(http.MethodPut, "If-Match", `W/"x"`).Body.String(), "paused its calls") && kind != string(adapters.BreakerOpen) {
				trips = "yes"
			}
			got := []string{strconv.Itoa(answer.Code), body.Text("scimType"), answer.Header().Get("Retry-After"), trips}
			if diff := cmp.Diff(documented, got); diff != "" {
				t.Errorf("status, scimType, Retry-After, trips (-documented +got):\n%s", diff)
			}
			detail := body.Text("detail")
			if body.Text("status") != got[0] || strings.Contains(detail, "secret") || strings.HasSuffix(detail, "r-1") != (answer.Code >= 500) {
				t.Errorf("the body is %s", answer.Body)
			}
		})
	}
}

func TestEachScimTypeIsDocumented(t *testing.T) {
	for _, errorType := range constantsOf(t, "../scim/error.go", "ErrorType") {
		answer := serve(t, &failing{fail: func() error { return scim.Errorf(scim.ErrorType(errorType), "x") }}, admitAll{}, gateway.Config{})(http.MethodGet)
		if cells := "| " + strconv.Itoa(answer.Code) + " | `" + errorType + "` |"; !strings.Contains(errorsPage(t), cells) {
			t.Errorf("docs/errors.md has no row with %s", cells)
		}
	}
}

func TestAPanicIsA500ThatTellsNothing(t *testing.T) {
	answer := serve(t, &failing{fail: func() error { panic("secret") }}, admitAll{}, gateway.Config{})(http.MethodGet, "X-Request-Id", "not plain\t")
	id := answer.Header().Get("X-Request-Id")
	if answer.Code != http.StatusInternalServerError || answer.Header().Get("Content-Type") != "application/scim+json" ||
		strings.Contains(id, "plain") || !strings.Contains(answer.Body.String(), id) || strings.Contains(answer.Body.String(), "secret") {
		t.Errorf("got %d, %v, %s", answer.Code, answer.Header(), answer.Body)
	}
}

func TestOktaCanHaveIts429(t *testing.T) {
	backend := &failing{fail: func() error { return &adapters.Error{Kind: adapters.Timeout, MaybeApplied: true} }}
	config := gateway.Config{RetryAfter: gateway.RetryAfter{Busy: 1500 * time.Millisecond}}
	answer := serve(t, backend, admitAll{UnavailableAs429: true}, config)(http.MethodPut)
	body := scimtest.Object(t, answer.Body.String())
	if answer.Code != http.StatusTooManyRequests || body.Text("status") != "429" || answer.Header().Get("Retry-After") != "2" ||
		!strings.Contains(body.Text("detail"), "may have been applied") {
		t.Errorf("got %d, %v, %s", answer.Code, answer.Header(), answer.Body)
	}
}

func TestALostRaceIsRetriedUnlessAVersionWasAskedFor(t *testing.T) {
	for _, c := range []struct {
		ifMatch               string
		losses, status, calls int
	}{
		{"", 2, http.StatusOK, 3},
		{"*", 2, http.StatusOK, 3},
		{`W/"x"`, 2, http.StatusPreconditionFailed, 1},
		{"", 100, http.StatusServiceUnavailable, 8},
	} {
		backend := &failing{}
		backend.fail = func() error {
			if backend.calls > c.losses {
				return nil
			}
			return &adapters.Error{Kind: adapters.Stale}
		}
		if answer := serve(t, backend, admitAll{}, gateway.Config{})(http.MethodPut, "If-Match", c.ifMatch); answer.Code != c.status || backend.calls != c.calls {
			t.Errorf("%+v: got %d after %d calls", c, answer.Code, backend.calls)
		}
	}
}
