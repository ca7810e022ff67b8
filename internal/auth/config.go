package auth

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/ratelimit"
)

// Config holds the keys that stand at the top of the configuration.
type Config struct {
	OAuth    OAuth          `toml:"oauth"`
	JWT      []SharedIssuer `toml:"jwt"`
	Postgres *Postgres      `toml:"postgres"`
}

// TenantConfig holds the keys that stand in a tenant's table.
type TenantConfig struct {
	Credentials []Credential `toml:"credentials"`
	JWT         []Issuer     `toml:"jwt"`
}

// Grant is what the holder of a credential may do.
type Grant struct {
	// Permissions defaults to all. An empty list grants nothing.
	Permissions *[]string `toml:"permissions"`
	// SetPasswords, if false, withholds passwords from a client that may create or update users.
	SetPasswords *bool `toml:"set_passwords"`
	// RateLimit applies on top of the tenant's.
	RateLimit ratelimit.Limit `toml:"rate_limit"`
	// UnavailableAs429 turns each 503 into 429, the only status that Okta retries.
	UnavailableAs429 bool `toml:"unavailable_as_429"`
}

// Credential is one way for a client to sign in. It has the keys of exactly one kind.
type Credential struct {
	// Name stands for the client in logs.
	Name    string    `toml:"name"`
	Expires time.Time `toml:"expires"`
	Grant

	// Token is sent as a bearer token or in X-API-Key.
	Token setting.Digest `toml:"token,digest"`

	// Username and Password are sent by Basic authentication.
	Username string         `toml:"username"`
	Password setting.Digest `toml:"password,digest"`

	// ClientID and ClientSecret are exchanged for an access token.
	ClientID     string         `toml:"client_id"`
	ClientSecret setting.Digest `toml:"client_secret,digest"`

	// Certificate holds, as PEM, the very certificate that the client presents.
	Certificate []byte `toml:"certificate_file,contents"`

	// CertificateName accepts any certificate that CertificateCA issued for this name.
	CertificateName string `toml:"certificate_name"`
	CertificateCA   []byte `toml:"certificate_ca_file,contents"`
}

// OAuth configures the access tokens that the gateway issues.
type OAuth struct {
	TokenLifetime time.Duration `toml:"token_lifetime"`
}

// Issuer is an outside party whose JWTs are accepted. Its keys come from
// JWKSURL, PublicKey or Secret, or else by discovery at the URL in Issuer.
type Issuer struct {
	// Name stands for the client in logs. It defaults to Issuer.
	Name     string `toml:"name"`
	Issuer   string `toml:"issuer"`
	Audience string `toml:"audience"`
	// Algorithms defaults to all that suit the keys.
	Algorithms []string `toml:"algorithms"`
	Grant

	JWKSURL string `toml:"jwks_url"`
	// PublicKey holds public keys or certificates, as PEM.
	PublicKey []byte `toml:"public_key_file,contents"`
	Secret    string `toml:"secret,secret"`
	// CA holds, as PEM, the authorities to trust for discovery and JWKS in place of the system's.
	CA           []byte `toml:"ca_file,contents"`
	InsecureHTTP bool   `toml:"insecure_http"`

	// RequiredClaims tells the intended client from others that the issuer serves.
	RequiredClaims   map[string]string `toml:"required_claims"`
	TenantClaim      string            `toml:"tenant_claim"`
	ClientClaim      string            `toml:"client_claim"`
	UserClaim        string            `toml:"user_claim"`
	PermissionsClaim string            `toml:"permissions_claim"`
	RateLimitClaim   string            `toml:"rate_limit_claim"`
}

// SharedIssuer is an issuer whose tokens name their tenant in a claim.
type SharedIssuer struct {
	Issuer
	// Tenants lists those that a token may name, or "*" for all.
	Tenants []string `toml:"tenants"`
}

// Postgres names a table of API keys.
type Postgres struct {
	URL   string `toml:"url,secret"`
	Table string `toml:"table"`
	// KeyPrefix, if set, keeps tokens that lack it away from the database.
	KeyPrefix string `toml:"key_prefix"`
	// CacheTTL is how long a change to the table may go unnoticed.
	CacheTTL  time.Duration `toml:"cache_ttl"`
	CacheSize int           `toml:"cache_size"`
	Timeout   time.Duration `toml:"timeout"`
	// InsecureConnection allows a remote database without sslmode=verify-full.
	InsecureConnection bool `toml:"insecure_connection"`
}

// credential is a Credential with its place in the configuration.
type credential struct {
	Credential
	tenant, key string
}

func credentialsOf(tenants map[string]TenantConfig) []*credential {
	var all []*credential
	for _, tenant := range slices.Sorted(maps.Keys(tenants)) {
		for i, c := range tenants[tenant].Credentials {
			all = append(all, &credential{c, tenant, fmt.Sprintf("%s.credentials[%d]", tenantKey(tenant), i)})
		}
	}
	return all
}

// issuerEntry is an Issuer with its place in the configuration.
type issuerEntry struct {
	Issuer
	tenants []string
	shared  bool
	key     string
}

func issuersOf(config Config, tenants map[string]TenantConfig) []issuerEntry {
	var all []issuerEntry
	for i, shared := range config.JWT {
		all = append(all, issuerEntry{shared.Issuer, shared.Tenants, true, fmt.Sprintf("jwt[%d]", i)})
	}
	for _, tenant := range slices.Sorted(maps.Keys(tenants)) {
		for i, own := range tenants[tenant].JWT {
			all = append(all, issuerEntry{own, []string{tenant}, false, fmt.Sprintf("%s.jwt[%d]", tenantKey(tenant), i)})
		}
	}
	return all
}

func tenantKey(tenant string) string {
	return "tenants." + setting.Quote(tenant)
}
