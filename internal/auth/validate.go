package auth

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/setting"
)

const (
	maxTokenLifetime = 24 * time.Hour
	// minJWTSecret is the least that RFC 7518, section 3.2, allows for HS256.
	minJWTSecret = 32
)

// Validate returns all faults as [setting.Problems], with keys that start at the top of the configuration.
// It takes all tenants at once, because no credential may stand for two of them.
func Validate(config Config, tenants map[string]TenantConfig) error {
	var problems setting.Problems
	if lifetime := config.OAuth.TokenLifetime; lifetime != 0 && (lifetime < time.Second || lifetime > maxTokenLifetime) {
		problems.Add("oauth.token_lifetime", "must be from 1s to 24h")
	}
	if config.Postgres != nil {
		problems.Nest("postgres", config.Postgres.validate())
	}
	firstUse := map[string]string{}
	unique := func(key, identity, message string) {
		if first, used := firstUse[identity]; used && identity != "" {
			problems.Add(key, message, first)
		} else {
			firstUse[identity] = key
		}
	}
	for _, c := range credentialsOf(tenants) {
		problems.Nest(c.key, c.validate())
		key, identity := c.identity()
		unique(c.key+"."+key, identity, "is also used at %s; each credential needs its own")
	}
	for _, e := range issuersOf(config, tenants) {
		problems.Nest(e.key, e.validate())
		if e.shared {
			problems.Nest(e.key, e.validateTenants(tenants))
		}
		unique(e.key, e.identity(), "accepts the same tokens as %s; tell them apart by audience, required_claims or tenant_claim")
	}
	return problems.Err()
}

func (c *credential) validate() error {
	var problems setting.Problems
	if c.Name == "" {
		problems.Add("name", "is required; it names the client in logs")
	}
	problems.Nest("", c.Grant.validate())
	problems.Nest("", c.validateKind())
	if s, ok := c.secret(); ok && s.digest == digestOf("") {
		problems.Add(s.kind, "must not be empty")
	}
	if strings.Contains(c.Username, ":") {
		problems.Add("username", "must not contain a colon, which ends the name in Basic authentication")
	}
	if _, err := parseCertificate(c.Certificate); c.Certificate != nil && err != nil {
		problems.Add("certificate_file", "cannot be used: %v", err)
	}
	if c.CertificateCA != nil && !x509.NewCertPool().AppendCertsFromPEM(c.CertificateCA) {
		problems.Add("certificate_ca_file", "holds no PEM certificate")
	}
	return problems.Err()
}

// validateKind checks that c has all keys of one kind of credential, and no other.
func (c *credential) validateKind() error {
	var none setting.Digest
	kinds := []map[string]bool{
		{"token": c.Token != none},
		{"username": c.Username != "", "password": c.Password != none},
		{"client_id": c.ClientID != "", "client_secret": c.ClientSecret != none},
		{"certificate_file": c.Certificate != nil},
		{"certificate_name": c.CertificateName != "", "certificate_ca_file": c.CertificateCA != nil},
	}
	var problems setting.Problems
	var chosen string
	for _, kind := range kinds {
		given, missing := partition(kind)
		switch {
		case given == nil:
		case chosen != "":
			problems.Add(given[0], "cannot stand beside %s; make it a credential of its own", chosen)
		default:
			chosen = given[0]
			for _, key := range missing {
				problems.Add(key, "is required beside %s", chosen)
			}
		}
	}
	if chosen == "" {
		problems.Add("", "needs a token, a username and password, a client_id and client_secret, or a certificate")
	}
	return problems.Err()
}

func partition(keys map[string]bool) (given, missing []string) {
	for key, isGiven := range keys {
		if isGiven {
			given = append(given, key)
		} else {
			missing = append(missing, key)
		}
	}
	slices.Sort(given)
	return given, missing
}

// identity is equal for two credentials that one client could open, and "" for a broken one.
func (c *credential) identity() (key, identity string) {
	if s, ok := c.secret(); ok {
		return s.kind, fmt.Sprintf("secret %x", s.digest[:])
	}
	if pinned, err := parseCertificate(c.Certificate); err == nil {
		return "certificate_file", fmt.Sprintf("certificate %x", pinned.Raw)
	}
	if c.CertificateName != "" {
		return "certificate_name", fmt.Sprintf("name %q %q", c.CertificateName, c.CertificateCA)
	}
	return "", ""
}

// identity is equal for two entries that accept the same tokens.
func (e issuerEntry) identity() string {
	var tenants []string
	if e.TenantClaim != "" {
		tenants = e.tenants
	}
	return fmt.Sprintf("issuer %q", []any{e.Issuer.Issuer, e.Audience, e.RequiredClaims, e.JWKSURL, e.PublicKey, e.Secret, tenants})
}

func (e issuerEntry) validate() error {
	var problems setting.Problems
	switch e.Issuer.Issuer {
	case "":
		problems.Add("issuer", "is required; it is the iss claim of the tokens")
	case ownIssuer:
		problems.Add("issuer", "is reserved for the gateway's own tokens")
	}
	if e.Audience == "" {
		problems.Add("audience", "is required, or a token meant for any other service would be accepted")
	}
	for _, algorithm := range e.Algorithms {
		if suitable := e.suitableAlgorithms(); !slices.Contains(suitable, algorithm) {
			problems.Add("algorithms", "has %q, but this kind of key takes %s", algorithm, strings.Join(suitable, ", "))
		}
	}
	for name, value := range e.RequiredClaims {
		if value == "" {
			problems.Add("required_claims."+setting.Quote(name), "must not be empty")
		}
	}
	problems.Nest("", e.Grant.validate())
	problems.Nest("", e.validateKeys())
	return problems.Err()
}

func (i Issuer) validateKeys() error {
	var problems setting.Problems
	given, _ := partition(map[string]bool{"jwks_url": i.JWKSURL != "", "public_key_file": i.PublicKey != nil, "secret": i.Secret != ""})
	if len(given) > 1 {
		problems.Add(given[1], "cannot stand beside %s; choose one source of keys", given[0])
	}
	if i.Secret != "" && len(i.Secret) < minJWTSecret {
		problems.Add("secret", "must have at least %d characters, since any token lets its holder guess at it", minJWTSecret)
	}
	if _, err := i.fixedKeys(); err != nil {
		problems.Add("public_key_file", "must hold only public keys or certificates, as PEM: %v", err)
	}
	if i.JWKSURL != "" {
		problems.Nest("jwks_url", i.keySource().checkURL(i.JWKSURL))
	}
	if err := i.keySource().checkURL(i.Issuer); err != nil && given == nil && i.Issuer != "" {
		problems.Add("issuer", "%v (discovery is used, as there is no jwks_url, public_key_file or secret)", err)
	}
	_, err := adapters.TLS{CA: i.CA}.ClientConfig()
	problems.Nest("", err)
	return problems.Err()
}

func (e issuerEntry) validateTenants(tenants map[string]TenantConfig) error {
	var problems setting.Problems
	if e.TenantClaim == "" {
		problems.Add("tenant_claim", "is required; an issuer for one tenant goes in that tenant's table")
	}
	if len(e.tenants) == 0 {
		problems.Add("tenants", `must list the tenants that tokens may name, or be ["*"] for all`)
	}
	for _, tenant := range e.tenants {
		if _, ok := tenants[tenant]; !ok && tenant != everyTenant {
			problems.Add("tenants", "has %q, which is no tenant", tenant)
		}
	}
	return problems.Err()
}

var tableName = regexp.MustCompile(`^([^.\x00]+\.)?[^.\x00]+$`)

func (p Postgres) validate() error {
	var problems setting.Problems
	address, err := url.Parse(p.URL)
	switch {
	case err != nil || address.Scheme != "postgres" && address.Scheme != "postgresql":
		problems.Add("url", "must be like postgres://user:password@host/database, with special characters percent-encoded")
	case !p.InsecureConnection && address.Query().Get("sslmode") != "verify-full" && !staysOnMachine(address):
		problems.Add("url", "needs sslmode=verify-full, or whoever is on the network can add keys; insecure_connection allows it")
	}
	if p.Table != "" && !tableName.MatchString(p.Table) {
		problems.Add("table", "must be a name, or schema.name")
	}
	negative, _ := partition(map[string]bool{"cache_ttl": p.CacheTTL < 0, "cache_size": p.CacheSize < 0, "timeout": p.Timeout < 0})
	for _, key := range negative {
		problems.Add(key, "must be positive")
	}
	return problems.Err()
}

// staysOnMachine reports whether each host of a PostgreSQL URL is loopback or the folder of a socket.
func staysOnMachine(address *url.URL) bool {
	for host := range strings.SplitSeq(cmp.Or(address.Query().Get("host"), address.Host), ",") {
		if !strings.HasPrefix(host, "/") && !setting.IsLoopback((&url.URL{Host: host}).Hostname()) {
			return false
		}
	}
	return true
}
