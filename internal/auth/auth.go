// Package auth finds out who sent a request: it holds every kind of credential,
// and the endpoint that issues OAuth access tokens.
package auth

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/setting"
)

// errNotMine is how a resolver passes a request on to the next.
var errNotMine = errors.New("not this resolver's credential")

// Options is what a [Chain] is built from.
type Options struct {
	Config  Config
	Tenants map[string]TenantConfig
	// SigningKey signs access tokens, which hold wherever the same key is used.
	SigningKey []byte
	// Previous is the chain that a reload replaces. What it fetched from
	// issuers and PostgreSQL is kept, in case they are down.
	Previous *Chain
	Logger   *slog.Logger
}

// Chain is a [gateway.Resolver] that asks each kind of credential in turn.
// Those that need no network come first, so that no outage reaches them.
type Chain struct {
	resolvers    []gateway.Resolver
	secrets      secrets
	accessTokens *accessTokens
	certificates certificates
	keySets      keySets
	apiKeys      *apiKeys
	logger       *slog.Logger
}

// New builds a chain, or fails as [Validate] does. It connects to nothing until a request needs it.
func New(options Options) (*Chain, error) {
	if err := Validate(options.Config, options.Tenants); err != nil {
		return nil, err
	}
	if len(options.SigningKey) == 0 {
		return nil, errors.New("no signing key for access tokens")
	}
	previous := options.Previous
	if previous == nil {
		previous = &Chain{}
	}
	credentials := credentialsOf(options.Tenants)
	c := &Chain{
		secrets:      newSecrets(credentials),
		accessTokens: newAccessTokens(options.Config.OAuth, options.SigningKey, credentials),
		certificates: newCertificates(credentials),
		keySets:      keySets{},
		logger:       options.Logger,
	}
	if c.logger == nil {
		c.logger = slog.New(slog.DiscardHandler)
	}
	issuers := newIssuers(issuersOf(options.Config, options.Tenants), func(source keySource) *keySet {
		return c.keySets.open(source, previous.keySets, c.logger)
	})
	c.resolvers = []gateway.Resolver{c.secrets, c.certificates, c.accessTokens, issuers}
	if config := options.Config.Postgres; config != nil {
		var err error
		if c.apiKeys, err = newAPIKeys(*config, previous.apiKeys); err != nil {
			return nil, err
		}
		c.resolvers = append(c.resolvers, c.apiKeys)
	}
	return c, nil
}

// Resolve implements [gateway.Resolver].
func (c *Chain) Resolve(r *http.Request) (gateway.Caller, error) {
	for _, resolver := range c.resolvers {
		if caller, err := resolver.Resolve(r); !errors.Is(err, errNotMine) {
			return caller, err
		}
	}
	return refuse("%s", whyUnknown(r))
}

// whyUnknown names the mistake of a client that no resolver knows.
func whyUnknown(r *http.Request) string {
	token, isToken := tokenOf(r)
	_, _, isBasic := r.BasicAuth()
	switch {
	case !hasCredentialHeader(r):
		return "the request has no Authorization or X-API-Key header"
	case isBasic:
		return "the username or password is wrong; a client_id and client_secret work only at /oauth/token"
	case !isToken:
		return "the header is malformed: send Authorization with Bearer or Basic before the value, and at most 16 KiB"
	case strings.HasPrefix(strings.ToLower(token), "bearer "):
		return "the token itself starts with Bearer; enter it in the client without that word"
	default:
		return "the token is unknown"
	}
}

// ClientAuth is the listener's setting for client certificates. The chain verifies
// them itself, because each tenant has its own authorities and a reload may change them.
func (c *Chain) ClientAuth() tls.ClientAuthType {
	if c.certificates.isEmpty() {
		return tls.NoClientCert
	}
	return tls.RequestClientCert
}

// Close ends the connection to PostgreSQL. Call it once the chain's requests are over.
func (c *Chain) Close() {
	if c.apiKeys != nil {
		c.apiKeys.table.pool.Close()
	}
}

// NewToken returns a random secret of 256 bits, and the digest that stands for it in the configuration.
func NewToken() (string, setting.Digest) {
	random := make([]byte, 32)
	rand.Read(random)
	// The prefix lets secret scanners recognise a leaked token.
	token := "scimgate_" + base64.RawURLEncoding.EncodeToString(random)
	return token, digestOf(token)
}

func digestOf(secret string) setting.Digest {
	return sha256.Sum256([]byte(secret))
}

// refuse fails a sign-in. The reason is logged, so it must quote nothing of the request.
func refuse(format string, args ...any) (gateway.Caller, error) {
	return gateway.Caller{}, fmt.Errorf("%w: %s", gateway.ErrUnauthenticated, fmt.Sprintf(format, args...))
}

func hasCredentialHeader(r *http.Request) bool {
	return r.Header.Get("Authorization") != "" || r.Header.Get("X-API-Key") != ""
}

// maxTokenLength is far above any real token, and bounds the work that junk can cause.
const maxTokenLength = 16 << 10

// tokenOf returns the bearer token of r or, if r has no Authorization header, its API key.
func tokenOf(r *http.Request) (token string, ok bool) {
	token = r.Header.Get("X-API-Key")
	if header := r.Header.Get("Authorization"); header != "" {
		scheme, rest, _ := strings.Cut(header, " ")
		if !strings.EqualFold(scheme, "Bearer") {
			return "", false
		}
		token = strings.TrimSpace(rest)
	}
	return token, token != "" && len(token) <= maxTokenLength
}
