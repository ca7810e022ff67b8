package faults_test

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/scim"
)

// twoUsers stands in for a directory, since a fake clock cannot run beside sockets.
type twoUsers struct {
	adapters.Backend
}

func (twoUsers) Describe() adapters.Description {
	return adapters.Description{Collections: []adapters.Collection{{Type: scim.Standard(scim.User)}}}
}

func (twoUsers) Search(_ context.Context, query adapters.Query, visit func(scim.Resource)) error {
	for _, name := range []string{"ann", "bob"} {
		if user := (scim.Resource{ID: name, Attributes: scim.Object{"userName": scim.String(name)}}); query.Matches(user) {
			visit(user)
		}
	}
	return nil
}

type admitAll struct{}

func (admitAll) Resolve(*http.Request) (gateway.Caller, error) {
	return gateway.Caller{Tenant: "acme", Permissions: gateway.AllPermissions}, nil
}

func TestACursorExpiresAfterAnHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		quiet := slog.New(slog.DiscardHandler)
		acme, err := gateway.NewTenant("acme", gateway.TenantConfig{}, []adapters.Server{{Name: "one", Backend: twoUsers{}}}, nil, quiet)
		testserver.Must(t, err, "build the tenant")
		defer acme.Close()
		handler, err := gateway.New(gateway.Options{Tenants: []*gateway.Tenant{acme}, Resolver: admitAll{}, Logger: quiet})
		testserver.Must(t, err, "build the gateway")
		var body struct{ NextCursor, ScimType string }
		page := func(cursor string) *httptest.ResponseRecorder {
			response := httptest.NewRecorder()
			handler.ServeHTTP(response, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/scim/v2/Users?count=1&cursor="+cursor, nil))
			testserver.Must(t, json.Unmarshal(response.Body.Bytes(), &body), "decode the answer")
			return response
		}

		page("")
		cursor := body.NextCursor
		time.Sleep(time.Hour)
		equal(t, "status at the last moment", page(cursor).Code, 200)
		time.Sleep(time.Second)
		late := page(cursor)
		equal(t, "answer", answer{status: late.Code, scimType: body.ScimType, retryAfter: late.Header().Get("Retry-After")},
			answer{status: 400, scimType: "expiredCursor"})
	})
}
