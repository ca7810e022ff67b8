package gateway

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/gorilla/mux"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// operation is what one method does at an endpoint.
type operation struct {
	// name labels it in metrics, logs and the audit log.
	name   string
	writes bool
	// needs is what the backend and the credential must allow on the endpoint's kind.
	needs adapters.Operation
	serve func(*Gateway, context.Context, *request) (response, error)
}

type methods map[string]operation

// endpoint is a path below /scim/v2.
type endpoint struct {
	name string
	// kind is "" unless the endpoint is about users or about groups.
	kind    scim.Kind
	methods methods
}

var (
	collectionMethods = methods{
		http.MethodGet:  {name: "list", needs: adapters.OpSearch, serve: (*Gateway).list},
		http.MethodPost: {name: "create", needs: adapters.OpCreate, writes: true, serve: (*Gateway).create},
	}
	resourceMethods = methods{
		http.MethodGet:    {name: "get", needs: adapters.OpGet, serve: (*Gateway).get},
		http.MethodPut:    {name: "replace", needs: adapters.OpUpdate, writes: true, serve: (*Gateway).replace},
		http.MethodPatch:  {name: "patch", needs: adapters.OpUpdate, writes: true, serve: (*Gateway).patch},
		http.MethodDelete: {name: "delete", needs: adapters.OpDelete, writes: true, serve: (*Gateway).delete},
	}
	searchMethods = methods{http.MethodPost: {name: "search", needs: adapters.OpSearch, serve: (*Gateway).search}}
)

func discovery(serve func(*Gateway, context.Context, *request) (response, error)) methods {
	return methods{http.MethodGet: {name: "get", serve: serve}}
}

// routes matches paths only. Methods are the endpoint's affair, because mux
// gives a 405 no Allow header and turns it into a 404 in a subrouter.
func (g *Gateway) routes(options Options) http.Handler {
	table := []struct {
		template string
		endpoint
	}{
		{"/{_:(?i:Users)}", endpoint{"Users", scim.User, collectionMethods}},
		{"/{_:(?i:Users)}/.search", endpoint{"Users", scim.User, searchMethods}},
		{"/{_:(?i:Users)}/{id}", endpoint{"Users", scim.User, resourceMethods}},
		{"/{_:(?i:Groups)}", endpoint{"Groups", scim.Group, collectionMethods}},
		{"/{_:(?i:Groups)}/.search", endpoint{"Groups", scim.Group, searchMethods}},
		{"/{_:(?i:Groups)}/{id}", endpoint{"Groups", scim.Group, resourceMethods}},
		{"/{_:(?i:Me)}", endpoint{"Me", scim.User, asMe(resourceMethods)}},
		{"/{_:(?i:Bulk)}", endpoint{"Bulk", "", methods{http.MethodPost: {name: "bulk", writes: true, serve: (*Gateway).bulk}}}},
		{"/{_:(?i:ServiceProviderConfigs?)}", endpoint{"ServiceProviderConfig", "", discovery((*Gateway).serviceProviderConfig)}},
		{"/{_:(?i:ResourceTypes)}", endpoint{"ResourceTypes", "", discovery((*Gateway).resourceTypes)}},
		{"/{_:(?i:ResourceTypes)}/{id}", endpoint{"ResourceTypes", "", discovery((*Gateway).resourceTypes)}},
		{"/{_:(?i:Schemas)}", endpoint{"Schemas", "", discovery((*Gateway).schemas)}},
		{"/{_:(?i:Schemas)}/{id}", endpoint{"Schemas", "", discovery((*Gateway).schemas)}},
		{"/.search", endpoint{"Root", "", searchMethods}},
		{"", endpoint{"Root", "", methods{http.MethodGet: collectionMethods[http.MethodGet]}}},
		{"/{_:.*}", endpoint{name: unknownLabel}},
	}
	router := mux.NewRouter().SkipClean(true).UseEncodedPath()
	for _, prefix := range []string{`/scim/{version:[vV][\d.]+}`, `/tenants/{tenant}/scim/{version:[vV][\d.]+}`} {
		for _, route := range table {
			router.Handle(prefix+route.template, g.handler(route.endpoint))
		}
	}
	if options.TokenEndpoint != nil {
		router.Handle("/oauth/token", g.tokenHandler(options.TokenEndpoint(g.failedSignIn)))
	}
	router.NotFoundHandler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		g.exchange(w, r, endpoint{name: unknownLabel}, func(context.Context, *exchange) (response, error) {
			return response{}, refuse(noSuchThing, "There is no such endpoint. SCIM is served under /scim/v2.")
		})
	})
	return router
}

// unknownLabel stands in metrics for an endpoint or a method that does not exist.
const unknownLabel = "unknown"

// ServeHTTP serves one request.
func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	g.router.ServeHTTP(w, withTidyPath(r))
}

// withTidyPath forgives doubled and trailing slashes. A redirect would not do: clients follow it with a GET.
func withTidyPath(r *http.Request) *http.Request {
	escaped := r.URL.EscapedPath()
	if !strings.Contains(escaped, "//") && !strings.HasSuffix(escaped, "/") {
		return r
	}
	tidy := r.Clone(r.Context())
	tidy.URL.RawPath = "/" + strings.Join(strings.FieldsFunc(escaped, func(char rune) bool { return char == '/' }), "/")
	tidy.URL.Path = unescape(tidy.URL.RawPath)
	return tidy
}

// operation treats HEAD as GET, whose body net/http then drops.
func (e endpoint) operation(method string) (operation, error) {
	if method == http.MethodHead {
		method = http.MethodGet
	}
	found, ok := e.methods[method]
	switch {
	case ok:
		return found, nil
	case e.methods == nil:
		return operation{name: unknownLabel}, refuse(noSuchThing, "There is no such endpoint. There are /Users, /Groups, /Bulk, /Schemas, /ResourceTypes and /ServiceProviderConfig.")
	default:
		return operation{name: unknownLabel}, refuse(wrongMethod, "This endpoint takes only %s.", e.allowed())
	}
}

func (e endpoint) allowed() string {
	return strings.Join(slices.Sorted(maps.Keys(e.methods)), ", ")
}
