package auth_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/auth"
	"github.com/scimgate/scimgate/internal/testserver/testca"
	"github.com/scimgate/scimgate/ratelimit"
)

func TestStaticSecrets(t *testing.T) {
	generated, digest := auth.NewToken()
	chain := chainOf(t, `
		tenants.acme.credentials = [
			{ name = "entra", token = "acme-token" },
			{ name = "hashed", token_sha256 = "%x" },
			{ name = "okta", username = "okta", password = "pass:wörd" },
			{ name = "app", client_id = "app", client_secret = "app-secret" },
		]
		tenants.globex.credentials = [
			{ name = "entra", token = "globex-token" },
			{ name = "okta", username = "okta", password = "other" },
		]`, digest[:])
	for name, test := range map[string]struct {
		request *http.Request
		want    string
	}{
		"bearer":                 {bearer("acme-token"), "acme/entra"},
		"other tenant":           {bearer("globex-token"), "globex/entra"},
		"hashed":                 {bearer(generated), "acme/hashed"},
		"scheme in any case":     {request("Authorization", "bEARER   acme-token"), "acme/entra"},
		"API key":                {request("X-API-Key", "acme-token"), "acme/entra"},
		"Basic":                  {request("Authorization", basic("okta", "pass:wörd")), "acme/okta"},
		"same username":          {request("Authorization", basic("okta", "other")), "globex/okta"},
		"Authorization first":    {request("Authorization", "Bearer acme-token", "X-API-Key", "globex-token"), "acme/entra"},
		"no second chance":       {request("Authorization", "Bearer wrong", "X-API-Key", "acme-token"), refused},
		"nothing":                {request(), refused},
		"empty":                  {bearer(""), refused},
		"prefix":                 {bearer("acme-toke"), refused},
		"other case":             {bearer("ACME-TOKEN"), refused},
		"the digest itself":      {bearer(fmt.Sprintf("%x", digest[:])), refused},
		"no scheme":              {request("Authorization", "acme-token"), refused},
		"wrong username":         {request("Authorization", basic("Okta", "other")), refused},
		"token as password":      {request("Authorization", basic("", "acme-token")), refused},
		"password as token":      {bearer("other"), refused},
		"client secret as token": {bearer("app-secret"), refused},
		"client secret by Basic": {request("Authorization", basic("app", "app-secret")), refused},
	} {
		t.Run(name, func(t *testing.T) { expectOutcome(t, chain, test.request, test.want) })
	}
}

func TestRefusalNamesTheMistakeAndNotTheSecret(t *testing.T) {
	chain := chainOf(t, "tenants.acme.credentials = [{ name = 'c', token = 'hunter2' }]")
	for header, reason := range map[string]string{
		"":                      "has no Authorization",
		"hunter2":               "Bearer or Basic before the value",
		"Bearer Bearer hunter2": "itself starts with Bearer",
		"Bearer hunter3":        "token is unknown",
		basic("c", "hunter2"):   "username or password is wrong",
	} {
		got, err := outcomeOf(chain, request("Authorization", header))
		if got != refused || !strings.Contains(err.Error(), reason) || strings.Contains(err.Error(), "hunter") {
			t.Errorf("%q: got %s (%v), want a refusal with %q", header, got, err, reason)
		}
	}
}

func TestRotationHasNoGap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		chain := chainOf(t, `tenants.acme.credentials = [
			{ name = "old", token = "old", expires = %s },
			{ name = "new", token = "new" },
		]`, time.Now().Add(time.Hour).Format(time.RFC3339))
		time.Sleep(time.Hour - time.Second)
		expectOutcome(t, chain, bearer("old"), "acme/old")
		expectOutcome(t, chain, bearer("new"), "acme/new")
		time.Sleep(time.Second)
		expectOutcome(t, chain, bearer("old"), refused)
		expectOutcome(t, chain, bearer("new"), "acme/new")
	})
}

func TestGrants(t *testing.T) {
	for keys, want := range map[string]gateway.Caller{
		``: {Permissions: gateway.AllPermissions},
		`permissions = ["read", "create", "update", "delete"]`: {Permissions: gateway.AllPermissions},

		`permissions = []`:                              {},
		`permissions = ["read"]`:                        {Permissions: gateway.ReadUsers | gateway.ReadGroups},
		`permissions = ["users:read", "groups:create"]`: {Permissions: gateway.ReadUsers | gateway.CreateGroups},
		`permissions = ["users:update"]`:                {Permissions: gateway.UpdateUsers | gateway.SetPasswords},
		`set_passwords = false`:                         {Permissions: gateway.AllPermissions &^ gateway.SetPasswords},

		"permissions = []\nset_passwords = true":              {},
		"permissions = []\nunavailable_as_429 = true":         {UnavailableAs429: true},
		"permissions = []\nrate_limit = { per_second = 2.5 }": {Limit: ratelimit.Limit{PerSecond: 2.5}},
	} {
		chain := chainOf(t, "[[tenants.acme.credentials]]\nname = 'c'\ntoken = 't'\n%s", keys)
		want.Tenant, want.Client = "acme", "c"
		expect(t, keys, callerOf(t, chain, bearer("t")), want)
	}
}

func TestClientCertificates(t *testing.T) {
	acme, globex := testca.New(t), testca.New(t)
	expired := func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Minute) }
	pinned, pinnedExpired := testca.New(t).Client(t, "pinned"), acme.Client(t, "pinned", expired)
	chain := chainOf(t, `
		tenants.acme.credentials = [
			{ name = "named", certificate_name = "idp.example.test", certificate_ca_file = %[1]q },
			{ name = "workload", certificate_name = "spiffe://example.test/idp", certificate_ca_file = %[1]q },
			{ name = "pinned", certificate_file = %[3]q },
			{ name = "stale", certificate_file = %[4]q },
		]
		tenants.globex.credentials = [
			{ name = "named", certificate_name = "idp.example.test", certificate_ca_file = %[2]q },
			{ name = "sibling", certificate_name = "globex.example.test", certificate_ca_file = %[1]q },
			{ name = "token", token = "globex-token" },
		]`, acme.File, globex.File, pinned.CertFile, pinnedExpired.CertFile)
	expect(t, "listener setting", chain.ClientAuth(), tls.RequestClientCert)
	expect(t, "listener setting without certificates", chainOf(t, "").ClientAuth(), tls.NoClientCert)

	dns := func(names ...string) func(*x509.Certificate) { return func(c *x509.Certificate) { c.DNSNames = names } }
	uri := func(c *x509.Certificate) { c.URIs = []*url.URL{{Scheme: "spiffe", Host: "example.test", Path: "/idp"}} }
	serverOnly := func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth} }
	for name, test := range map[string]struct {
		certificate testca.Cert
		header      string
		want        string
	}{
		"common name":              {acme.Client(t, "idp.example.test"), "", "acme/named"},
		"DNS name":                 {acme.Client(t, "x", dns("idp.example.test")), "", "acme/named"},
		"URI":                      {acme.Client(t, "x", uri), "", "acme/workload"},
		"same name, other CA":      {globex.Client(t, "idp.example.test"), "", "globex/named"},
		"pinned":                   {pinned, "", "acme/pinned"},
		"header decides":           {pinned, "Bearer globex-token", "globex/token"},
		"wrong header decides":     {pinned, "Bearer wrong", refused},
		"pinned, expired":          {pinnedExpired, "", refused},
		"named, expired":           {acme.Client(t, "idp.example.test", expired), "", refused},
		"unknown CA":               {testca.New(t).Client(t, "idp.example.test"), "", refused},
		"unknown name":             {acme.Client(t, "pinned"), "", refused},
		"common name beside a SAN": {acme.Client(t, "idp.example.test", dns("other.example.test")), "", refused},
		"not for clients":          {acme.Client(t, "idp.example.test", serverOnly), "", refused},
		"names of two tenants":     {acme.Client(t, "x", dns("idp.example.test", "globex.example.test")), "", noTenant},
	} {
		t.Run(name, func(t *testing.T) {
			r := request("Authorization", test.header)
			// The pinned certificate is public, so anyone can send it behind their own.
			r.TLS = &tls.ConnectionState{PeerCertificates: []*x509.Certificate{test.certificate.TLS.Leaf, pinned.TLS.Leaf}}
			expectOutcome(t, chain, r, test.want)
		})
	}
}

func BenchmarkStaticToken(b *testing.B) {
	for _, tenants := range []int{1, 1000} {
		var text strings.Builder
		for i := range tenants {
			fmt.Fprintf(&text, "tenants.t%d.credentials = [{ name = 'c', token = 'token-%[1]d' }]\n", i)
		}
		chain, r := chainOf(b, "%s", &text), bearer("token-0")
		b.Run(fmt.Sprint(tenants, " tenants"), func(b *testing.B) {
			for b.Loop() {
				if _, err := chain.Resolve(r); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
