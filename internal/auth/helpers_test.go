package auth_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/auth"
	"github.com/scimgate/scimgate/internal/config/tomlfile"
	"github.com/scimgate/scimgate/internal/testserver"
)

// file is the part of a configuration that package auth owns.
type file struct {
	auth.Config
	Tenants map[string]auth.TenantConfig `toml:"tenants"`
}

func (f *file) Validate() error { return auth.Validate(f.Config, f.Tenants) }

func parse(text string) (file, error) {
	var f file
	_, err := tomlfile.Parse("test.toml", []byte(text), &f)
	return f, err
}

func options(t testing.TB, format string, args ...any) auth.Options {
	t.Helper()
	f, err := parse(fmt.Sprintf(format, args...))
	testserver.Must(t, err, "parse the configuration")
	return auth.Options{Config: f.Config, Tenants: f.Tenants, SigningKey: []byte("the key that all replicas share")}
}

func build(t testing.TB, options auth.Options) *auth.Chain {
	t.Helper()
	chain, err := auth.New(options)
	testserver.Must(t, err, "build the chain")
	t.Cleanup(chain.Close)
	return chain
}

func chainOf(t testing.TB, format string, args ...any) *auth.Chain {
	t.Helper()
	return build(t, options(t, format, args...))
}

func request(headers ...string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/scim/v2/Users", nil) //nolint:noctx // Nothing cancels it.
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	return r
}

func bearer(token string) *http.Request { return request("Authorization", "Bearer "+token) }

func basic(username, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(username+":"+password))
}

// The outcomes other than "tenant/client".
const (
	refused  = "refused"
	noTenant = "no tenant"
	outage   = "outage"
)

func outcomeOf(chain *auth.Chain, r *http.Request) (string, error) {
	caller, err := chain.Resolve(r)
	switch {
	case err == nil:
		return caller.Tenant + "/" + caller.Client, nil
	case errors.Is(err, gateway.ErrUnauthenticated):
		return refused, err
	case errors.Is(err, gateway.ErrNoTenant):
		return noTenant, err
	default:
		return outage, err
	}
}

func checkOutcome(chain *auth.Chain, r *http.Request, want string) error {
	if got, err := outcomeOf(chain, r); got != want {
		return fmt.Errorf("got %s (%w), want %s", got, err, want)
	}
	return nil
}

func expectOutcome(t *testing.T, chain *auth.Chain, r *http.Request, want string) {
	t.Helper()
	if err := checkOutcome(chain, r, want); err != nil {
		t.Error(err)
	}
}

func callerOf(t *testing.T, chain *auth.Chain, r *http.Request) gateway.Caller {
	t.Helper()
	caller, err := chain.Resolve(r)
	testserver.Must(t, err, "resolve")
	return caller
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}
