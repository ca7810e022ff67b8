package auth

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/scimgate/scimgate/gateway"
)

const (
	ownIssuer            = "urn:scimgate:oauth"
	defaultTokenLifetime = time.Hour
)

// accessTokens issues and resolves the gateway's own OAuth tokens. A token only
// points at a credential, so it follows every change to it and dies with it.
type accessTokens struct {
	signingKey, subjectKey []byte
	lifetime               time.Duration
	clients                map[string]*credential // by subject
	parser                 *jwt.Parser
}

func newAccessTokens(config OAuth, key []byte, credentials []*credential) *accessTokens {
	a := &accessTokens{
		// The configured key signs cursors too, so each purpose has a key of its own.
		signingKey: sign(key, "scimgate access token"),
		subjectKey: sign(key, "scimgate access token subject"),
		lifetime:   cmp.Or(config.TokenLifetime, defaultTokenLifetime),
		clients:    map[string]*credential{},
		parser: jwt.NewParser(
			jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Alg()}),
			jwt.WithExpirationRequired(),
			jwt.WithStrictDecoding(),
		),
	}
	for _, c := range credentials {
		if c.ClientID != "" {
			a.clients[a.subjectOf(c)] = c
		}
	}
	return a
}

func sign(key []byte, message string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(message))
	return mac.Sum(nil)
}

// subjectOf is keyed, so that a leaked token is no help in guessing the secret.
func (a *accessTokens) subjectOf(c *credential) string {
	identity := fmt.Sprintf("%q %q %x", c.tenant, c.ClientID, c.ClientSecret[:])
	return base64.RawURLEncoding.EncodeToString(sign(a.subjectKey, identity))
}

func (a *accessTokens) issue(c *credential) (token string, lifetime time.Duration, err error) {
	lifetime = a.lifetime
	if !c.Expires.IsZero() {
		lifetime = min(lifetime, time.Until(c.Expires))
	}
	// exp has whole seconds. Rounding up keeps the token alive for all of the promised time.
	expires := time.Now().Add(lifetime + time.Second - 1).Truncate(time.Second)
	token, err = jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.RegisteredClaims{
		ID:        rand.Text(),
		Issuer:    ownIssuer,
		Subject:   a.subjectOf(c),
		ExpiresAt: jwt.NewNumericDate(expires),
	}).SignedString(a.signingKey)
	return token, lifetime, err
}

func (a *accessTokens) Resolve(r *http.Request) (gateway.Caller, error) {
	token, ok := tokenOf(r)
	if !ok {
		return gateway.Caller{}, errNotMine
	}
	var claims jwt.RegisteredClaims
	_, err := a.parser.ParseWithClaims(token, &claims, func(*jwt.Token) (any, error) { return a.signingKey, nil })
	client := a.clients[claims.Subject]
	switch {
	case claims.Issuer != ownIssuer:
		return gateway.Caller{}, errNotMine
	case errors.Is(err, jwt.ErrTokenExpired):
		return refuse("the access token has expired")
	case err != nil:
		return refuse("the access token was not signed with this server.signing_key")
	case client == nil:
		return refuse("the access token's client or secret has been removed")
	}
	return client.admit()
}
