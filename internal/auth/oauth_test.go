package auth_test

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/auth"
	"github.com/scimgate/scimgate/internal/testserver"
)

const (
	oauthClient = `tenants.acme.credentials = [{ name = "okta", client_id = "id", client_secret = "secret" }]`
	grant       = "grant_type=client_credentials"
)

func neverLimited(*http.Request) time.Duration { return 0 }

type tokenAnswer struct {
	*httptest.ResponseRecorder `json:"-"`

	AccessToken string `json:"access_token"`
	ExpiresIn   int    `json:"expires_in"`
	Error       string `json:"error"`
}

func tokenRequest(body, authorization string) *http.Request {
	r := httptest.NewRequestWithContext(context.Background(), http.MethodPost, "/oauth/token", strings.NewReader(body))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded; charset=UTF-8")
	r.Header.Set("Authorization", authorization)
	return r
}

func ask(t *testing.T, handler http.Handler, r *http.Request) tokenAnswer {
	t.Helper()
	answer := tokenAnswer{ResponseRecorder: httptest.NewRecorder()}
	handler.ServeHTTP(answer, r)
	testserver.Must(t, json.Unmarshal(answer.Body.Bytes(), &answer), "decode the answer")
	expect(t, "Cache-Control", answer.Header().Get("Cache-Control"), "no-store")
	return answer
}

func signIn(t *testing.T, chain *auth.Chain, id, secret string) tokenAnswer {
	t.Helper()
	answer := ask(t, chain.TokenHandler(neverLimited), tokenRequest(grant, basic(id, secret)))
	expect(t, "status", answer.Code, http.StatusOK)
	return answer
}

func TestSecretIsAcceptedInEveryEncoding(t *testing.T) {
	for _, secret := range []string{"a+b c/d=", "100%", "%41:ü&"} {
		chain := chainOf(t, `tenants.acme.credentials = [{ name = "okta", client_id = "my app", client_secret = %q }]`, secret)
		expectOutcome(t, chain, bearer(signIn(t, chain, "my app", secret).AccessToken), "acme/okta")

		server := httptest.NewServer(chain.TokenHandler(neverLimited))
		t.Cleanup(server.Close)
		for _, style := range []oauth2.AuthStyle{oauth2.AuthStyleInHeader, oauth2.AuthStyleInParams} {
			client := clientcredentials.Config{ClientID: "my app", ClientSecret: secret, TokenURL: server.URL, AuthStyle: style, Scopes: []string{"scim"}}
			token, err := client.Token(t.Context())
			testserver.Must(t, err, "get a token")
			expectOutcome(t, chain, request("Authorization", token.Type()+" "+token.AccessToken), "acme/okta")
		}
	}
}

func TestBadTokenRequests(t *testing.T) {
	handler := chainOf(t, `tenants.acme.credentials = [
		{ name = "okta", client_id = "id", client_secret = "secret" },
		{ name = "old", client_id = "id", client_secret = "old", expires = 2020-01-01T00:00:00Z },
		{ name = "basic", username = "user", password = "password" },
		{ name = "static", token = "token" },
	]`).TokenHandler(neverLimited)
	good := basic("id", "secret")
	for name, test := range map[string]struct {
		body, authorization string
		edit                func(*http.Request)
		status              int
		code                string
	}{
		"no client":      {body: grant, status: 401, code: "invalid_client"},
		"wrong secret":   {body: grant, authorization: basic("id", "wrong"), status: 401, code: "invalid_client"},
		"wrong id":       {body: grant + "&client_id=x&client_secret=secret", status: 401, code: "invalid_client"},
		"expired":        {body: grant, authorization: basic("id", "old"), status: 401, code: "invalid_client"},
		"Basic password": {body: grant, authorization: basic("user", "password"), status: 401, code: "invalid_client"},
		"static token":   {body: grant + "&client_secret=token", status: 401, code: "invalid_client"},
		"secret in query": {body: grant, status: 401, code: "invalid_client", edit: func(r *http.Request) {
			r.URL.RawQuery = url.Values{"client_id": {"id"}, "client_secret": {"secret"}}.Encode()
		}},
		"other grant": {body: "grant_type=password", authorization: good, status: 400, code: "unsupported_grant_type"},
		"no grant":    {authorization: good, status: 400},
		"repeated":    {body: grant + "&" + grant, authorization: good, status: 400},
		"malformed":   {body: grant + "&x=%zz", authorization: good, status: 400},
		"too large":   {body: grant + "&x=" + strings.Repeat("x", 20_000), authorization: good, status: 400},
		"JSON":        {body: grant, authorization: good, status: 400, edit: func(r *http.Request) { r.Header.Set("Content-Type", "application/json") }},
		"GET":         {body: grant, authorization: good, status: 405, edit: func(r *http.Request) { r.Method = http.MethodGet }},
	} {
		t.Run(name, func(t *testing.T) {
			r := tokenRequest(test.body, test.authorization)
			if test.edit != nil {
				test.edit(r)
			}
			answer := ask(t, handler, r)
			expect(t, "status", answer.Code, test.status)
			expect(t, "error", answer.Error, cmp.Or(test.code, "invalid_request"))
			expect(t, "challenge", answer.Header().Get("WWW-Authenticate") != "", test.status == 401)
		})
	}
}

func TestLimitOnFailuresSparesTheRightSecret(t *testing.T) {
	handler := chainOf(t, oauthClient).TokenHandler(func(*http.Request) time.Duration { return 1500 * time.Millisecond })
	wrong := ask(t, handler, tokenRequest(grant, basic("id", "wrong")))
	expect(t, "status", wrong.Code, http.StatusTooManyRequests)
	expect(t, "Retry-After", wrong.Header().Get("Retry-After"), "2")
	expect(t, "status", ask(t, handler, tokenRequest(grant, basic("id", "secret"))).Code, http.StatusOK)
}

func TestAccessTokenLivesAsLongAsPromised(t *testing.T) {
	for text, seconds := range map[string]int{
		oauthClient: 3600,
		oauthClient + "\noauth.token_lifetime = '5m'":                               300,
		strings.Replace(oauthClient, " }", ", expires = 2000-01-01T00:01:00Z }", 1): 60,
	} {
		synctest.Test(t, func(t *testing.T) {
			chain := chainOf(t, "%s", text)
			answer := signIn(t, chain, "id", "secret")
			expect(t, "expires_in", answer.ExpiresIn, seconds)
			time.Sleep(time.Duration(seconds)*time.Second - time.Nanosecond)
			expectOutcome(t, chain, bearer(answer.AccessToken), "acme/okta")
			time.Sleep(time.Nanosecond)
			expectOutcome(t, chain, bearer(answer.AccessToken), refused)
		})
	}
}

func TestAccessTokenFollowsItsCredential(t *testing.T) {
	r := bearer(signIn(t, chainOf(t, oauthClient), "id", "secret").AccessToken)
	edited := func(from, to string) *auth.Chain { return chainOf(t, "%s", strings.Replace(oauthClient, from, to, 1)) }
	otherKey := options(t, oauthClient)
	otherKey.SigningKey = []byte("another key")

	expectOutcome(t, chainOf(t, oauthClient), r, "acme/okta")
	expectOutcome(t, edited("[{", `[{ name = "next", client_id = "id", client_secret = "next" }, {`), r, "acme/okta")
	expect(t, "narrowed", callerOf(t, edited(" }", `, permissions = ["users:read"] }`), r).Permissions, gateway.ReadUsers)
	expectOutcome(t, build(t, otherKey), r, refused)
	expectOutcome(t, chainOf(t, ""), r, refused)
	expectOutcome(t, edited(`"secret"`, `"changed"`), r, refused)
	expectOutcome(t, edited("acme", "globex"), r, refused)
}

func TestAlteredAccessTokenIsRefused(t *testing.T) {
	settings := options(t, oauthClient)
	chain := build(t, settings)
	claims := jwt.MapClaims{}
	_, _, err := jwt.NewParser().ParseUnverified(signIn(t, chain, "id", "secret").AccessToken, claims)
	testserver.Must(t, err, "read the token")
	expectOutcome(t, chain, bearer(signed(t, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, "", claims)), refused)
	expectOutcome(t, chain, bearer(signed(t, jwt.SigningMethodHS256, settings.SigningKey, "", claims)), refused)
}
