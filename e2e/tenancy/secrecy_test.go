package tenancy_test

import (
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/proxy"
	"github.com/scimgate/scimgate/internal/testserver/redis"
)

// canary is part of every secret that the test makes up.
const canary = "canary"

// transcript gathers all that a gateway lets out, by where it went.
type transcript struct {
	mu    sync.Mutex
	texts map[string]string
}

func (tr *transcript) add(place, text string) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.texts[place] += text + "\n"
}

func (tr *transcript) note(response harness.Response) harness.Response {
	tr.add("answers", fmt.Sprint(response.Header, response.Body))
	return response
}

// ServeHTTP collects traces.
func (tr *transcript) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	tr.add("traces", string(body))
}

func TestNoSecretLeavesTheGateway(t *testing.T) {
	out := &transcript{texts: map[string]string{}}
	collector := httptest.NewServer(out)
	t.Cleanup(collector.Close)
	dir, database := harness.Stock(t).Fresh(t), keyDatabase(t)
	database.Exec(t, `INSERT INTO scimgate_api_keys (key_sha256, tenant, client) VALUES (sha256('key-canary'), 'acme', 'app')`)
	network, lockedOut := proxy.Start(t, database.URL), dir
	lockedOut.BindPassword = "bind-canary"
	config := fmt.Sprintf(`signing_key = "signing-key-canary-of-sufficient-length"
		[log]
		level = "debug"
		[audit]
		file = "audit.log"
		[tracing]
		endpoint = %q
		[redis]
		url = "redis://:wrong-canary@%s"
		[postgres]
		url = %q
		timeout = "1m"
		`, collector.URL, redis.Start(t, "--requirepass", "other").Addr, strings.Replace(network.URL, "@", ":database-canary@", 1)) +
		harness.LDAPTenant("broken", lockedOut, "") +
		harness.LDAPTenant("acme", dir, "rate_limit = { per_second = 1000 }") + `write_passwords = true
		[[tenants.acme.credentials]]
		name = "basic"
		username = "okta"
		password = "basic-canary"
		[[tenants.acme.credentials]]
		name = "oauth"
		client_id = "entra"
		client_secret = "client-canary"
		[[tenants.acme.credentials]]
		name = "old"
		token = "expired-canary"
		expires = 2020-01-01T00:00:00Z
		[[tenants.acme.jwt]]
		` + issuerKeys
	gateway := harness.Start(t, config)

	secrets := signInEveryWay(t, gateway, out)
	sendPasswords(gateway.Tenant("acme"), out)
	out.note(gateway.Tenant("broken").Get("/Users")).Is(503)
	network.Refuse()
	out.note(gateway.Client("uncached-canary").Get("/Users")).Is(503)
	for _, fault := range []string{"secret = 'twice-canary'", "[[tenants.acme.credentials]]\ntoken = unquoted-canary", credential("x", "tokn = 'typo-canary'")} {
		expect(t, "reloaded", gateway.Reload(config+fault), false)
		result := harness.Run(t, "", "check", "--config", gateway.ConfigFile())
		out.add("check", result.Stdout+result.Stderr)
	}
	out.add("metrics", gateway.Admin().Get("/metrics").Is(200).Body)
	out.add("status page", gateway.Admin().Get("/").Is(200).Body)
	gateway.Stop()
	audit, err := os.ReadFile(filepath.Join(gateway.Folder, "audit.log"))
	testserver.Must(t, err, "read the audit log")
	out.add("audit log", string(audit))
	out.add("log", gateway.Log())

	secrets = append(secrets, canary, jwtSecret, dir.BindPassword, harness.Token("acme"), harness.Token("broken"),
		base64.StdEncoding.EncodeToString([]byte("okta:basic-canary")))
	for _, place := range []string{"answers", "check", "metrics", "status page", "audit log", "log", "traces"} {
		text := out.texts[place]
		expect(t, place+" has content", len(text) > 100, true)
		for _, secret := range secrets {
			if at := strings.Index(text, secret); at >= 0 {
				t.Errorf("%s holds a secret: %q", place, text[max(at-200, 0):at+len(secret)])
			}
		}
	}
}

// signInEveryWay uses right and wrong credentials, and returns the tokens that lack the canary.
func signInEveryWay(t *testing.T, gateway *harness.Gateway, out *transcript) (tokens []string) {
	anonymous := gateway.Client("")
	access, valid := accessToken(anonymous, "entra", "client-canary"), signedJWT(t)
	for token, status := range map[string]int{
		"key-canary": 200, access: 200, valid: 200,
		"wrong-canary": 401, "expired-canary": 401, access + "x": 401, valid + "x": 401, signedJWT(t, "exp", 1): 401,
	} {
		out.note(gateway.Client(token).Get("/Users")).Is(status)
		out.note(anonymous.With("X-API-Key", token).Delete("/Users/x"))
		tokens = append(tokens, token[strings.LastIndex(token, ".")+1:])
	}
	out.note(withBasic(anonymous, "okta", "basic-canary").Get("/Users")).Is(200)
	out.note(withBasic(anonymous, "basic-canary", "okta").Get("/Users")).Is(401)
	out.note(anonymous.With("Authorization", "no-scheme-canary").Get("/Users?access_token=query-canary")).Is(401)
	out.note(askForToken(anonymous, "client-canary", "wrong-canary")).Is(401)
	out.note(under(anonymous, "").Get("/oauth/token?client_secret=client-canary")).Is(405)
	return tokens
}

// sendPasswords puts a user's password in requests that succeed, and in every kind that fails.
func sendPasswords(acme harness.Client, out *transcript) {
	user := "/Users/" + out.note(acme.Post("/Users", `{"userName": "ada", "password": "user-canary"}`)).Is(201).ID()
	out.note(acme.Get(user + "?attributes=password")).Is(200)
	for _, filter := range []string{`password eq "user-canary"`, `password eq user-canary`, `password "user-canary"`} {
		out.note(acme.Find("/Users", filter))
	}
	for _, value := range []string{`"new-canary"`, `["new-canary"]`, `{"value": "new-canary"}`, `"new-canary\u0000"`, `"new-canary\x"`, `new-canary`, `"new-canary`} {
		body := strings.Replace(userBody("ada"), "}", `, "password": `+value+"}", 1)
		for _, c := range []call{
			{"POST", "/Users", body},
			{"PUT", user, body},
			{"PATCH", user, harness.PatchBody(`{"op": "replace", "path": "password", "value": ` + value + `}`)},
			{"PATCH", user, harness.PatchBody(`{"op": "remove", "path": "password", "value": ` + value + `}`)},
			{"PATCH", user, harness.PatchBody(`{"op": "move", "value": {"password": ` + value + `}}`)},
		} {
			out.note(acme.Do(c.method, c.path, c.body))
			out.note(acme.Post("/Bulk", bulkOf(c)))
		}
	}
}
