package auth_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/ratelimit"
)

const (
	sharedSecret = "a shared secret of more than 32 characters"
	issuerKeys   = "name = 'idp'\nissuer = 'idp'\naudience = 'scimgate'\n"
	secretKeys   = issuerKeys + "secret = '" + sharedSecret + "'\n"
	acmeIssuer   = "[[tenants.acme.jwt]]\n" + secretKeys
)

// claimsWith returns valid claims with the given changes. A nil value removes its claim.
func claimsWith(changes jwt.MapClaims) jwt.MapClaims {
	claims := jwt.MapClaims{"iss": "idp", "aud": "scimgate", "exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	return claims
}

func signed(t *testing.T, method jwt.SigningMethod, key any, keyID string, claims jwt.MapClaims) string {
	t.Helper()
	token := jwt.NewWithClaims(method, claims)
	if keyID != "" {
		token.Header["kid"] = keyID
	}
	text, err := token.SignedString(key)
	testserver.Must(t, err, "sign")
	return text
}

func withSecret(t *testing.T, changes jwt.MapClaims) string {
	return signed(t, jwt.SigningMethodHS256, []byte(sharedSecret), "", claimsWith(changes))
}

func newKey(t *testing.T) *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	testserver.Must(t, err, "generate a key")
	return key
}

func TestJWTChecks(t *testing.T) {
	chain := chainOf(t, acmeIssuer+"algorithms = ['HS256']\nrequired_claims = { roles = 'provisioner' }")
	in := func(d time.Duration) int64 { return time.Now().Add(d).Unix() }
	with := func(name string, value any) string {
		changes := jwt.MapClaims{"roles": []string{"other", "provisioner"}}
		changes[name] = value
		return withSecret(t, changes)
	}
	valid := claimsWith(jwt.MapClaims{"roles": "provisioner"})
	critical := jwt.NewWithClaims(jwt.SigningMethodHS256, valid)
	critical.Header["crit"] = []string{"x"}
	criticalText, err := critical.SignedString([]byte(sharedSecret))
	testserver.Must(t, err, "sign")

	for name, test := range map[string]struct{ token, want string }{
		"valid":                {with("sub", "x"), "acme/idp"},
		"one of two audiences": {with("aud", []string{"other", "scimgate"}), "acme/idp"},
		"issuer's clock ahead": {with("nbf", in(30*time.Second)), "acme/idp"},
		"not valid yet":        {with("nbf", in(time.Hour)), refused},
		"just expired":         {with("exp", in(-time.Second)), refused},
		"no expiry":            {with("exp", nil), refused},
		"expiry of zero":       {with("exp", 0), refused},
		"expiry as text":       {with("exp", "never"), refused},
		"wrong audience":       {with("aud", "other"), refused},
		"no audience":          {with("aud", nil), refused},
		"wrong issuer":         {with("iss", "other"), refused},
		"other client":         {with("roles", "other"), refused},
		"no required claim":    {with("roles", nil), refused},
		"too long":             {with("x", strings.Repeat("x", 20_000)), refused},
		"critical extension":   {criticalText, refused},
		"wrong secret":         {signed(t, jwt.SigningMethodHS256, []byte("wrong"), "", valid), refused},
		"other algorithm":      {signed(t, jwt.SigningMethodHS512, []byte(sharedSecret), "", valid), refused},
		"unsigned":             {signed(t, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, "", valid), refused},
		"not a JWT":            {"a.b.c", refused},
	} {
		t.Run(name, func(t *testing.T) { expectOutcome(t, chain, bearer(test.token), test.want) })
	}
}

func TestFixedPublicKeys(t *testing.T) {
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	testserver.Must(t, err, "generate a key")
	keys := map[jwt.SigningMethod]crypto.Signer{
		jwt.SigningMethodRS256: rsaKey,
		jwt.SigningMethodPS256: rsaKey,
		jwt.SigningMethodES256: newKey(t),
		jwt.SigningMethodEdDSA: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)),
	}
	var published []byte
	for _, key := range keys {
		der, err := x509.MarshalPKIXPublicKey(key.Public())
		testserver.Must(t, err, "encode a key")
		published = append(published, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})...)
	}
	chain := chainOf(t, "[[tenants.acme.jwt]]\n"+issuerKeys+"public_key_file = %q", testserver.WriteFile(t, t.TempDir(), "keys.pem", published))
	for method, key := range keys {
		expectOutcome(t, chain, bearer(signed(t, method, key, "any", claimsWith(nil))), "acme/idp")
	}
	expectOutcome(t, chain, bearer(signed(t, jwt.SigningMethodES256, newKey(t), "", claimsWith(nil))), refused)
	expectOutcome(t, chain, bearer(signed(t, jwt.SigningMethodHS256, published, "", claimsWith(nil))), refused)
}

func TestTenantClaim(t *testing.T) {
	const others = "[tenants.globex]\n[tenants.42]\n"
	listed := chainOf(t, others+"[tenants.acme]\n[[jwt]]\n"+secretKeys+"tenant_claim = 'org'\ntenants = ['acme', '42']")
	all := chainOf(t, others+"[[jwt]]\n"+secretKeys+"tenant_claim = 'org'\ntenants = ['*']")
	own := chainOf(t, others+acmeIssuer+"tenant_claim = 'org'")
	for _, test := range []struct {
		org              any
		listed, all, own string
	}{
		{"acme", "acme/idp", "acme/idp", "acme/idp"},
		{"globex", refused, "globex/idp", refused},
		{42, "42/idp", "42/idp", refused},
		{"*", refused, "*/idp", refused},
		{nil, noTenant, noTenant, noTenant},
		{[]string{"acme"}, noTenant, noTenant, noTenant},
	} {
		r := bearer(withSecret(t, jwt.MapClaims{"org": test.org}))
		expectOutcome(t, listed, r, test.listed)
		expectOutcome(t, all, r, test.all)
		expectOutcome(t, own, r, test.own)
	}
}

func TestTenantsOfOneIssuerAreToldApart(t *testing.T) {
	chain := chainOf(t, acmeIssuer+"required_claims = { azp = 'a' }\n[[tenants.globex.jwt]]\n"+secretKeys+"required_claims = { azp = 'g' }")
	expectOutcome(t, chain, bearer(withSecret(t, jwt.MapClaims{"azp": "a", "tenant": "globex"})), "acme/idp")
	expectOutcome(t, chain, bearer(withSecret(t, jwt.MapClaims{"azp": "g"})), "globex/idp")
	expectOutcome(t, chain, bearer(withSecret(t, jwt.MapClaims{"azp": []string{"a", "g"}})), noTenant)
}

func TestClaimsOnlyNarrow(t *testing.T) {
	chain := chainOf(t, acmeIssuer+`
		permissions = ["read", "users:update"]
		rate_limit = { per_second = 10, burst = 20 }
		permissions_claim = "access.roles"
		rate_limit_claim = "https://example.test/rate"
		user_claim = "upn"
		client_claim = "azp"`)
	const rateClaim, read = "https://example.test/rate", gateway.ReadUsers | gateway.ReadGroups
	callerWith := func(name string, value any) gateway.Caller {
		return callerOf(t, chain, bearer(withSecret(t, jwt.MapClaims{name: value})))
	}
	for _, test := range []struct {
		roles any
		want  gateway.Permissions
	}{
		{nil, 0},
		{7, 0},
		{"openid read", read},
		{[]any{"users:read", 7}, gateway.ReadUsers},
		{"read create update delete", read | gateway.UpdateUsers | gateway.SetPasswords},
		{"create delete", 0},
	} {
		expect(t, "permissions", callerWith("access", map[string]any{"roles": test.roles}).Permissions, test.want)
	}
	for _, test := range []struct {
		rate any
		want ratelimit.Limit
	}{
		{nil, ratelimit.Limit{PerSecond: 10, Burst: 20}},
		{2, ratelimit.Limit{PerSecond: 2, Burst: 2}},
		{5000, ratelimit.Limit{PerSecond: 10, Burst: 20}},
		{map[string]any{"per_second": 1, "burst": 900}, ratelimit.Limit{PerSecond: 1, Burst: 20}},
	} {
		expect(t, "limit", callerWith(rateClaim, test.rate).Limit, test.want)
	}
	for _, rate := range []any{0, -1, "fast", map[string]any{"burst": 5}} {
		expectOutcome(t, chain, bearer(withSecret(t, jwt.MapClaims{rateClaim: rate})), refused)
	}
	expect(t, "user", callerWith("upn", "zoë").UserName, "zoë")
	expect(t, "client", callerWith("azp", "hr").Client, "idp/hr")
}
