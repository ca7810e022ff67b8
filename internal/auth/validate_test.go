package auth_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/scimgate/scimgate/internal/auth"
	"github.com/scimgate/scimgate/internal/config/tomlfile"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

func TestFaultsNameTheirKeys(t *testing.T) {
	const first, issuer = "tenants.a.credentials[0]", "tenants.a.jwt[0]"
	certificate := testca.New(t).Client(t, "x")
	credentials := func(tables string) string { return "tenants.a.credentials = [" + tables + "]\n" }
	jwtKeys := func(keys string) string { return "[[tenants.a.jwt]]\n" + issuerKeys + keys }
	pinned := fmt.Sprintf(`{ name = "c", certificate_file = %q },`, certificate.CertFile)
	for _, test := range []struct{ text, keys string }{
		{credentials(`{ name = "c" }`), first},
		{credentials(`{ token = "hunter2" }`), first + ".name"},
		{credentials(`{ name = "c", token = "hunter2", client_id = "x" }`), first + ".client_id"},
		{credentials(`{ name = "c", client_id = "x" }`), first + ".client_secret"},
		{credentials(`{ name = "c", password = "hunter2" }`), first + ".username"},
		{credentials(`{ name = "c", username = "a:b", password = "hunter2" }`), first + ".username"},
		{credentials(`{ name = "c", certificate_name = "x" }`), first + ".certificate_ca_file"},
		{credentials(fmt.Sprintf(`{ name = "c", certificate_file = %q }`, certificate.KeyFile)), first + ".certificate_file"},
		{credentials(pinned + pinned), "tenants.a.credentials[1].certificate_file"},
		{
			credentials(`{ name = "c", token = "hunter2", permissions = ["write"], rate_limit = { burst = 1 } }`),
			first + ".permissions " + first + ".rate_limit.per_second",
		},
		{
			credentials(`{ name = "c", token = "hunter2" }`) + `tenants.b.credentials = [{ name = "c", client_id = "x", client_secret = "hunter2" }]`,
			"tenants.b.credentials[0].client_secret",
		},
		{"oauth.token_lifetime = '48h'", "oauth.token_lifetime"},

		{"[[tenants.a.jwt]]", issuer + ".issuer " + issuer + ".audience"},
		{jwtKeys(""), issuer + ".issuer"},
		{jwtKeys("secret = 'hunter2'"), issuer + ".secret"},
		{jwtKeys("jwks_url = 'http://idp.example.test/keys'"), issuer + ".jwks_url"},
		{jwtKeys("jwks_url = 'http://idp.example.test/keys'\ninsecure_http = true"), ""},
		{jwtKeys("jwks_url = 'https://idp.example.test/keys'\nalgorithms = ['HS256']"), issuer + ".algorithms"},
		{jwtKeys(fmt.Sprintf("public_key_file = %q", certificate.KeyFile)), issuer + ".public_key_file"},
		{jwtKeys(fmt.Sprintf("public_key_file = %q", certificate.CertFile)), ""},
		{acmeIssuer + "algorithms = ['none']", "tenants.acme.jwt[0].algorithms"},
		{acmeIssuer + "jwks_url = 'https://idp.example.test/keys'", "tenants.acme.jwt[0].secret"},
		{acmeIssuer + "[[tenants.b.jwt]]\n" + secretKeys, "tenants.b.jwt[0]"},
		{"[[jwt]]\n" + secretKeys, "jwt[0].tenant_claim jwt[0].tenants"},
		{"[[jwt]]\n" + secretKeys + "tenant_claim = 'org'\ntenants = ['typo']", "jwt[0].tenants"},

		{"[postgres]", "postgres.url"},
		{"postgres.url = 'postgres://u:hunter2%zz@localhost/db'", "postgres.url"},
		{"postgres.url = 'postgres://u:hunter2@db.example.test/db?sslmode=require'", "postgres.url"},
		{"postgres.url = 'postgres://localhost/db?host=db.example.test'", "postgres.url"},
		{"postgres.url = 'postgres://db.example.test/db?sslmode=verify-full'", ""},
		{"postgres.url = 'postgres:///db?host=/run/postgresql'", ""},
		{"postgres = { url = 'postgres://db.example.test/db', insecure_connection = true }", ""},
		{"postgres = { url = 'postgres://[::1]:5432/db', table = 'a.b.c', cache_size = -1 }", "postgres.table postgres.cache_size"},
	} {
		_, err := parse(test.text)
		var keys []string
		if faults, ok := errors.AsType[*tomlfile.Error](err); ok {
			for _, fault := range faults.Faults {
				keys = append(keys, fault.Key)
			}
			expect(t, "quotes a secret", strings.Contains(err.Error(), "hunter2"), false)
		}
		expect(t, test.text, strings.Join(keys, " "), test.keys)
	}
}

func TestWarnings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		settings := options(t, `
			tenants.a.credentials = [
				{ name = "fine", token = "1", expires = 2001-01-01T00:00:00Z },
				{ name = "soon", token = "2", expires = 2000-01-20T00:00:00Z },
				{ name = "past", token = "3", expires = 1999-12-31T00:00:00Z },
				{ name = "idle", token = "4", permissions = [] },
			]
			[tenants.b]
			`+acmeIssuer)
		expect(t, "warnings", auth.Warnings(settings.Config, settings.Tenants).Error(), strings.Join([]string{
			"tenants.a.credentials[1]: expires on 2000-01-20; add its successor now",
			"tenants.a.credentials[2]: expired on 1999-12-31",
			"tenants.a.credentials[3].permissions: is empty, so this credential can do nothing",
			"tenants.b: has no credentials, so no client can use it",
		}, "\n"))
	})
}
