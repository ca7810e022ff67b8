// Command embed serves SCIM from an adapter of its own, which keeps everything
// in memory. docs/embedding.md walks through it.
package main

import (
	"crypto/rand"
	"crypto/subtle"
	"flag"
	"fmt"
	"log"
	"net/http"
	"strings"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/gateway"
)

const tenantName = "example"

func main() {
	listen := flag.String("listen", "127.0.0.1:8080", "the address to serve on")
	flag.Parse()
	log.Fatal(serve(*listen))
}

func serve(address string) error {
	token := rand.Text()
	handler, closeTenant, err := newGateway(token)
	if err != nil {
		return err
	}
	defer closeTenant()

	fmt.Printf("Try:\n  curl -H 'Authorization: Bearer %s' --json '{\"userName\":\"ann\"}' http://%s/scim/v2/Users\n", token, address)
	server := &http.Server{Addr: address, Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	return server.ListenAndServe()
}

func newGateway(token string) (_ http.Handler, closeTenant func(), _ error) {
	servers := []adapters.Server{{Name: "memory", Backend: newMemory()}}
	tenant, err := gateway.NewTenant(tenantName, gateway.TenantConfig{}, servers, nil, nil)
	if err != nil {
		return nil, nil, err
	}
	handler, err := gateway.New(gateway.Options{Tenants: []*gateway.Tenant{tenant}, Resolver: oneToken(token)})
	if err != nil {
		tenant.Close()
		return nil, nil, err
	}
	return handler, tenant.Close, nil
}

// oneToken is a resolver that gives the bearer of a token every permission.
type oneToken string

func (token oneToken) Resolve(r *http.Request) (gateway.Caller, error) {
	sent, isBearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	if !isBearer || subtle.ConstantTimeCompare([]byte(sent), []byte(token)) != 1 {
		return gateway.Caller{}, gateway.ErrUnauthenticated
	}
	return gateway.Caller{Tenant: tenantName, Client: "curl", Permissions: gateway.AllPermissions}, nil
}
