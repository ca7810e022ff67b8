package rest_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/demo/restapi"
)

// seededUser is one of the people that the demo's API begins with.
const seededUser = "/Users/1001"

// faultyAPI is the demo's API, with a fault in place of the requests of one method.
type faultyAPI struct {
	*httptest.Server
	api *restapi.API

	mu     sync.Mutex
	method string
	fault  http.HandlerFunc
	calls  []*http.Request
}

func startAPI(t *testing.T, api *restapi.API) *faultyAPI {
	t.Helper()
	f := &faultyAPI{api: api}
	f.Server = httptest.NewServer(f)
	t.Cleanup(f.Close)
	return f
}

func (f *faultyAPI) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	f.mu.Lock()
	serve := f.api.ServeHTTP
	if f.calls = append(f.calls, r); r.Method == f.method {
		serve = f.fault
	}
	f.mu.Unlock()
	serve(w, r)
}

func (f *faultyAPI) fail(method string, fault http.HandlerFunc) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.method, f.fault = method, fault
}

// saw returns the requests so far that had the method.
func (f *faultyAPI) saw(method string) []*http.Request {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(f.calls), func(r *http.Request) bool { return r.Method != method })
}

// tenant writes a tenant for the API, with further keys for its own table and for its rest table.
func (f *faultyAPI) tenant(name, keys, restKeys string) string {
	return harness.Tenant(name, keys) + strings.Replace(f.api.TOML(name, f.URL), "\n", "\n"+restKeys+"\n", 1)
}

// answering returns a handler with a fixed answer. Headers are pairs of name and value.
func answering(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for header := range slices.Chunk(headers, 2) {
			w.Header().Set(header[0], header[1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func staySilent(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body) // Only then does the server notice a closed connection.
	<-r.Context().Done()
}

func hangUp(http.ResponseWriter, *http.Request) {
	panic(http.ErrAbortHandler)
}
