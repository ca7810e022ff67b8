package tenancy_test

import (
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

// holder is someone who has a credential of every kind.
type holder struct {
	name, tenant string
	permissions  []string
	expires      time.Time
}

var (
	allFour  = []string{"read", "create", "update", "delete"}
	nextYear = time.Now().AddDate(1, 0, 0)

	entitled  = holder{"entitled", "acme", allFour, nextYear}
	reader    = holder{"reader", "acme", []string{"read"}, nextYear}
	powerless = holder{"powerless", "acme", []string{}, nextYear}
	expired   = holder{"expired", "acme", allFour, time.Now().Add(-time.Minute)}
	neighbour = holder{"neighbour", "globex", allFour, nextYear}
)

func (h holder) credentials(ca *testca.CA) string {
	var text strings.Builder
	for _, keys := range []string{
		"token = 'token-NAME'",
		"username = 'NAME'\npassword = 'password-NAME'",
		"client_id = 'NAME'\nclient_secret = 'secret-NAME'",
		fmt.Sprintf("certificate_name = 'NAME'\ncertificate_ca_file = %q", ca.File),
	} {
		fmt.Fprintf(&text, "[[tenants.%s.credentials]]\nname = %q\npermissions = %s\nexpires = %s\n%s\n",
			h.tenant, h.name, harness.Format("%s", h.permissions), h.expires.Format(time.RFC3339), strings.Replace(keys, "NAME'", h.name+"'", 2))
	}
	return text.String()
}

func (h holder) jwt(t *testing.T, changes ...any) string {
	claims := []any{"org", h.tenant, "scope", h.permissions, "exp", h.expires.Unix(), "upn", "me"}
	return signedJWT(t, append(claims, changes...)...)
}

// door is a gateway, over TLS, at which each holder has every kind of credential.
type door struct {
	dir          directory.Directory
	ca           *testca.CA
	anonymous    harness.Client
	accessTokens map[string]string
}

func newDoor(t *testing.T) door {
	holders := []holder{entitled, reader, powerless, expired, neighbour}
	d := door{dir: harness.Stock(t).Fresh(t), ca: testca.New(t), accessTokens: map[string]string{}}
	database, certificate := keyDatabase(t), d.ca.Server(t)
	config := fmt.Sprintf(`tls_cert_file = %q
		tls_key_file = %q
		failed_sign_ins = { per_second = 100000 }
		[postgres]
		url = %q
		timeout = "1m"
		cache_ttl = "1h"
		[[jwt]]
		tenants = ["*"]
		tenant_claim = "org"
		permissions_claim = "scope"
		user_claim = "upn"
		`, certificate.CertFile, certificate.KeyFile, database.URL) + issuerKeys +
		harness.LDAPTenant("acme", d.dir, "") + harness.LDAPTenant("globex", harness.Stock(t).Fresh(t), "")
	for _, h := range holders {
		config += h.credentials(d.ca)
		database.Exec(t, `INSERT INTO scimgate_api_keys (key_sha256, tenant, client, permissions, expires_at) VALUES (sha256($1), $2, $3, $4, $5)`,
			[]byte("key-"+h.name), h.tenant, h.name, h.permissions, h.expires)
	}

	// The expired holder gets its access token while it still can.
	gateway := harness.Start(t, strings.ReplaceAll(config, expired.expires.Format(time.RFC3339), nextYear.Format(time.RFC3339)))
	d.anonymous = gateway.Client("").WithTLS(d.ca.ClientConfig())
	for _, h := range holders {
		d.accessTokens[h.name] = accessToken(d.anonymous, h.name, "secret-"+h.name)
	}
	expect(t, "reloaded", gateway.Reload(config), true)
	return d
}

func (d door) withCertificate(certificate testca.Cert) harness.Client {
	return d.anonymous.WithTLS(d.ca.ClientConfig(certificate))
}

// clients returns a client for each kind of credential.
func (d door) clients(t *testing.T, h holder) map[string]harness.Client {
	return map[string]harness.Client{
		"bearer":      withBearer(d.anonymous, "token-"+h.name),
		"API key":     d.anonymous.With("X-API-Key", "token-"+h.name),
		"Basic":       withBasic(d.anonymous, h.name, "password-"+h.name),
		"OAuth":       withBearer(d.anonymous, d.accessTokens[h.name]),
		"certificate": d.withCertificate(d.ca.Client(t, h.name)),
		"JWT":         withBearer(d.anonymous, h.jwt(t)),
		"PostgreSQL":  withBearer(d.anonymous, "key-"+h.name),
	}
}

// impostors returns clients whose credentials are near those of the entitled holder.
func (d door) impostors(t *testing.T) map[string]harness.Client {
	unsigned := func(token string) harness.Client {
		header := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none","typ":"JWT"}`))
		return withBearer(d.anonymous, header+"."+strings.Split(token, ".")[1]+".")
	}
	signedAs := func(token, other string) harness.Client {
		return withBearer(d.anonymous, token[:strings.LastIndex(token, ".")]+other[strings.LastIndex(other, "."):])
	}
	outOfDate := func(c *x509.Certificate) { c.NotAfter = expired.expires }
	return map[string]harness.Client{
		"nothing":                  d.anonymous,
		"wrong token":              withBearer(d.anonymous, "token-entitle"),
		"wrong API key":            d.anonymous.With("X-API-Key", "key-entitle"),
		"wrong password":           withBasic(d.anonymous, "entitled", "password-reader"),
		"client secret":            withBasic(d.anonymous, "entitled", "secret-entitled"),
		"foreign certificate":      d.withCertificate(testca.New(t).Client(t, "entitled")),
		"expired certificate":      d.withCertificate(d.ca.Client(t, "entitled", outOfDate)),
		"wrong audience":           withBearer(d.anonymous, entitled.jwt(t, "aud", "other")),
		"wrong issuer":             withBearer(d.anonymous, entitled.jwt(t, "iss", "other")),
		"unsigned JWT":             unsigned(entitled.jwt(t)),
		"unsigned access token":    unsigned(d.accessTokens["entitled"]),
		"JWT's signature":          signedAs(entitled.jwt(t), reader.jwt(t)),
		"access token's signature": signedAs(d.accessTokens["entitled"], d.accessTokens["reader"]),
	}
}

// routes are calls that succeed, in this order, for a client with all permissions.
type routes struct{ discovery, reads, writes, me []call }

func (d door) routes(t *testing.T, name string) routes {
	admin := withBearer(d.anonymous, "token-entitled").In(t)
	user, group := "/Users/"+newUser(admin, name), "/Groups/"+admin.Post("/Groups", groupBody(name)).Is(201).ID()
	rename := harness.PatchBody(`{"op": "replace", "path": "displayName", "value": %s}`, name+" patched")
	return routes{
		discovery: []call{
			{"GET", "/ServiceProviderConfig", ""},
			{"GET", "/ResourceTypes", ""}, {"GET", "/ResourceTypes/User", ""},
			{"GET", "/Schemas", ""}, {"GET", "/Schemas/" + enterprise, ""},
		},
		reads: []call{
			{"GET", "", ""}, {"POST", "/.search", searchAll},
			{"GET", "/Users", ""}, {"POST", "/Users/.search", searchAll}, {"GET", user, ""}, {"HEAD", user, ""},
			{"GET", "/Groups", ""}, {"POST", "/Groups/.search", searchAll}, {"GET", group, ""},
		},
		writes: []call{
			{"POST", "/Users", userBody(name + " new")}, {"PUT", user, userBody(name + " put")}, {"PATCH", user, rename}, {"DELETE", user, ""},
			{"POST", "/Groups", groupBody(name + " new")}, {"PUT", group, groupBody(name + " put")}, {"PATCH", group, rename}, {"DELETE", group, ""},
		},
		me: []call{{"PUT", "/Me", userBody("me")}, {"PATCH", "/Me", rename}, {"DELETE", "/Me", ""}},
	}
}

func (r routes) all() []call {
	return slices.Concat(r.discovery, r.reads, r.writes, r.me, []call{{"GET", "/Me", ""}, {"POST", "/Bulk", bulkOf(r.writes...)}})
}

// expectAll sends each call with each client, under each of the prefixes.
func expectAll(t *testing.T, clients map[string]harness.Client, status int, calls []call, prefixes ...string) {
	t.Helper()
	for kind, client := range clients {
		for _, prefix := range prefixes {
			for _, c := range calls {
				response, err := under(client, prefix).Try(c.method, c.path, c.body)
				testserver.Must(t, err, kind)
				challenged := response.Header.Get("WWW-Authenticate") != ""
				if response.Status != status || challenged != (status == http.StatusUnauthorized) {
					t.Errorf("%s: %s %s%s: got %d, want %d: %.200s", kind, c.method, prefix, c.path, response.Status, status, response.Body)
				}
			}
		}
	}
}

func TestNoWrongCredentialGetsThrough(t *testing.T) {
	const plain, ofAcme = "/scim/v2", "/tenants/acme/scim/v2"
	d := newDoor(t)
	newUser(withBearer(d.anonymous, "token-entitled"), "me")
	r := d.routes(t, "target")
	before := versions(t, d.dir)

	t.Run("wrong", func(t *testing.T) {
		expectAll(t, d.impostors(t), 401, r.all(), plain, ofAcme, "/tenants/nobody/scim/v2")
	})
	t.Run("expired", func(t *testing.T) { expectAll(t, d.clients(t, expired), 401, r.all(), plain, ofAcme) })
	t.Run("other tenant's", func(t *testing.T) {
		expectAll(t, d.clients(t, neighbour), 403, r.all(), ofAcme)
		expectAll(t, d.clients(t, neighbour), 404, r.all(), "/tenants/nobody/scim/v2")
	})
	t.Run("no permissions", func(t *testing.T) {
		expectAll(t, d.clients(t, powerless), 403, slices.Concat(r.reads, r.writes, r.me, []call{{"GET", "/Me", ""}}), plain, ofAcme)
	})
	t.Run("read-only", func(t *testing.T) {
		clients := d.clients(t, reader)
		expectAll(t, clients, 200, slices.Concat(r.discovery, r.reads), plain, ofAcme)
		expectAll(t, clients, 403, slices.Concat(r.writes, r.me), plain, ofAcme)
		for kind, client := range clients {
			expect(t, kind+" in Bulk", inBulk(client.In(t), r.writes...), slices.Repeat([]string{"403"}, len(r.writes)))
		}
	})
	expect(t, "the directory", versions(t, d.dir), before)

	t.Run("entitled", func(t *testing.T) {
		for kind, client := range d.clients(t, entitled) {
			r := d.routes(t, kind)
			for _, c := range slices.Concat(r.discovery, r.reads, r.writes) {
				if response := client.In(t).Do(c.method, c.path, c.body); response.Status >= 300 {
					t.Errorf("%s: %s %s: got %d: %s", kind, c.method, c.path, response.Status, response.Body)
				}
			}
			expect(t, kind+" in Bulk", inBulk(client.In(t), call{"POST", "/Users", userBody(kind + " bulk")}), []string{"201"})
			d.dir.Find(t, directory.Equal("uid", kind+" bulk"))
		}
	})
}
