package tenancy_test

import (
	"fmt"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
)

const trustLoopback = "trusted_proxies = ['127.0.0.0/8']\n"

func TestFailedSignInsNeverLockOutAValidCredential(t *testing.T) {
	gateway := harness.Start(t, allowance("failed_sign_ins", 3)+harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "")+
		"[[tenants.acme.credentials]]\nname = 'okta'\nclient_id = 'okta'\nclient_secret = 'secret'")
	askForToken(gateway.Client(""), "okta", "wrong").Is(401)
	for i, status := range []int{401, 401, 429, 429} {
		// No proxy is trusted, so the header buys no fresh allowance.
		gateway.Client("wrong").With("X-Forwarded-For", fmt.Sprint("192.0.2.", i)).Get("/Users").Is(status)
	}
	expectRetryAfter(t, askForToken(gateway.Client(""), "okta", "wrong").Is(429), 800, 1000)
	expect(t, "metric", gateway.Metric(rateLimited, `limit="sign_in"`), 3)

	gateway.Tenant("acme").Get("/Users").Is(200)
	gateway.Client(accessToken(gateway.Client(""), "okta", "secret")).Get("/Users").Is(200)
}

func TestTrustedProxyNamesTheSource(t *testing.T) {
	gateway := harness.Start(t, trustLoopback+allowance("failed_sign_ins", 1)+harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), ""))
	for _, step := range []struct {
		forwardedFor string
		status       int
	}{
		{"192.0.2.1", 401},
		{"192.0.2.2", 401},
		{"192.0.2.3, 192.0.2.1", 429}, // The client wrote the first.
		{"192.0.2.2, 127.0.0.9", 429}, // Two trusted proxies.
		{"2001:db8::1", 401},
		{"2001:db8::2", 429},
		{"2001:db8:1::1", 401},
	} {
		status := gateway.Client("wrong").With("X-Forwarded-For", step.forwardedFor).Get("/Users").Status
		expect(t, step.forwardedFor, status, step.status)
	}
}

func TestLocationHonoursOnlyWhatIsConfigured(t *testing.T) {
	tenant := harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "")
	gateway := harness.Start(t, tenant)
	id := newUser(gateway.Tenant("acme"), "ada")
	forwarded := gateway.Tenant("acme").With("X-Forwarded-Host", "proxy.example.test").With("X-Forwarded-Proto", "https")
	for keys, want := range map[string]string{
		"":                                   "http://" + gateway.Address,
		"trusted_proxies = ['192.0.2.0/24']": "http://" + gateway.Address,
		trustLoopback:                        "https://proxy.example.test",
		trustLoopback + "public_url = 'https://scim.example.test/gateway/'": "https://scim.example.test/gateway",
	} {
		expect(t, "reloaded", gateway.Reload(keys+tenant), true)
		for _, path := range []string{"/scim/v2", "/tenants/acme/scim/v2"} {
			under(forwarded, path).Get("/Users/"+id).Is(200).Has("meta.location", want+path+"/Users/"+id)
		}
	}
}

func TestTenantHintsMustAgreeWithTheCredential(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	gateway := harness.Start(t, trustLoopback+"tenant_header = 'X-Tenant'\n[[jwt]]\ntenants = ['*']\ntenant_claim = 'org'\n"+issuerKeys+
		harness.LDAPTenant("acme", dir, "hosts = ['acme.example.test']")+harness.LDAPTenant("globex", dir, "hosts = ['globex.example.test']"))
	for _, test := range []struct {
		path, header, host string
		status             int
	}{
		{"", "", "other.example.test", 200},
		{"/tenants/acme", "acme", "ACME.example.test:443", 200},
		{"/tenants/globex", "", "", 403},
		{"", "globex", "", 403},
		{"", "", "globex.example.test", 403},
		{"", "nobody", "", 404},
		{"/tenants/acme", "globex", "", 400},
		{"", "acme", "globex.example.test", 400},
	} {
		client := under(gateway.Tenant("acme"), test.path+"/scim/v2").With("X-Tenant", test.header).With("X-Forwarded-Host", test.host)
		expect(t, fmt.Sprint(test), client.Get("/Users").Status, test.status)
	}
	gateway.Client(signedJWT(t)).With("X-Tenant", "acme").Get("/Users").Is(400)
	gateway.Client(signedJWT(t, "org", "nobody")).Get("/Users").Is(404)
}
