package auth

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/scimgate/scimgate/gateway"
)

// The two lists never mix, or a public key could pass for a shared secret.
var (
	secretAlgorithms    = []string{"HS256", "HS384", "HS512"}
	publicKeyAlgorithms = []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA"}
)

// clockSkew is how far an issuer's clock may be ahead, which makes its fresh tokens seem not valid yet.
const clockSkew = time.Minute

// issuers resolves the JWTs of outside parties.
type issuers map[issuerID][]*issuer

type issuerID struct{ issuer, audience string }

type issuer struct {
	issuerEntry
	parser *jwt.Parser
	keys   func(ctx context.Context, keyID string, doubted bool) ([]jwt.VerificationKey, error)
}

func newIssuers(entries []issuerEntry, open func(keySource) *keySet) issuers {
	all := issuers{}
	for _, entry := range entries {
		algorithms := entry.Algorithms
		if len(algorithms) == 0 {
			algorithms = entry.suitableAlgorithms()
		}
		i := &issuer{issuerEntry: entry, parser: jwt.NewParser(
			jwt.WithValidMethods(algorithms),
			jwt.WithIssuer(entry.Issuer.Issuer),
			jwt.WithAudience(entry.Audience),
			jwt.WithExpirationRequired(),
			jwt.WithLeeway(clockSkew),
		)}
		if keys, _ := entry.fixedKeys(); keys != nil {
			i.keys = func(context.Context, string, bool) ([]jwt.VerificationKey, error) { return keys, nil }
		} else {
			i.keys = open(entry.keySource()).get
		}
		id := issuerID{entry.Issuer.Issuer, entry.Audience}
		all[id] = append(all[id], i)
	}
	return all
}

func (all issuers) Resolve(r *http.Request) (gateway.Caller, error) {
	token, ok := tokenOf(r)
	if !ok || len(all) == 0 {
		return gateway.Caller{}, errNotMine
	}
	unverified := jwt.MapClaims{}
	if _, _, err := jwt.NewParser().ParseUnverified(token, unverified); err != nil {
		return gateway.Caller{}, errNotMine
	}
	// A claim of the wrong type reads as empty, and so finds no entry.
	name, _ := unverified.GetIssuer()
	audiences, _ := unverified.GetAudience()
	slices.Sort(audiences)
	var verdict verdict
	for _, audience := range slices.Compact(audiences) {
		for _, candidate := range all[issuerID{name, audience}] {
			if claims(unverified).include(candidate.RequiredClaims) {
				verdict.add(candidate.resolve(r.Context(), token))
			}
		}
	}
	return verdict.or("no jwt entry fits the token's issuer, audience and required claims")
}

// tokenFaults are the reasons that may be logged. The library's full messages can quote the token.
var tokenFaults = []error{
	errUnknownKey, jwt.ErrTokenExpired, jwt.ErrTokenNotValidYet, jwt.ErrTokenRequiredClaimMissing, jwt.ErrTokenSignatureInvalid,
}

var errUnknownKey = errors.New("token names a key that the issuer does not publish")

func (i *issuer) resolve(ctx context.Context, token string) (gateway.Caller, error) {
	var outage error
	verified := jwt.MapClaims{}
	verify := func(doubted bool) (*jwt.Token, error) {
		return i.parser.ParseWithClaims(token, verified, func(t *jwt.Token) (any, error) {
			keyID, _ := t.Header["kid"].(string)
			var set jwt.VerificationKeySet
			if set.Keys, outage = i.keys(ctx, keyID, doubted); len(set.Keys) == 0 {
				return nil, errUnknownKey
			}
			return set, nil
		})
	}
	parsed, err := verify(false)
	if errors.Is(err, jwt.ErrTokenSignatureInvalid) {
		parsed, err = verify(true)
	}
	if outage != nil {
		return gateway.Caller{}, fmt.Errorf("%s: cannot get the issuer's keys: %w", i.key, outage)
	}
	if err != nil {
		return refuse("%s: %v", i.key, faultOf(err))
	}
	// The leeway is meant for nbf alone.
	if expires, _ := verified.GetExpirationTime(); !time.Now().Before(expires.Time) {
		return refuse("%s: %v", i.key, jwt.ErrTokenExpired)
	}
	if _, ok := parsed.Header["crit"]; ok {
		return refuse("%s: token has critical extensions", i.key)
	}
	return i.callerOf(claims(verified))
}

func faultOf(err error) error {
	for _, fault := range tokenFaults {
		if errors.Is(err, fault) {
			return fault
		}
	}
	return jwt.ErrTokenMalformed
}

func (i Issuer) suitableAlgorithms() []string {
	if i.Secret != "" {
		return secretAlgorithms
	}
	return publicKeyAlgorithms
}

// fixedKeys returns the keys that the configuration holds, or nil if they must be fetched.
func (i Issuer) fixedKeys() ([]jwt.VerificationKey, error) {
	if i.Secret != "" {
		return []jwt.VerificationKey{[]byte(i.Secret)}, nil
	}
	var keys []jwt.VerificationKey
	for block, rest := pem.Decode(i.PublicKey); block != nil; block, rest = pem.Decode(rest) {
		key, err := parsePublicKey(block)
		if err != nil {
			return nil, err
		}
		keys = append(keys, key)
	}
	if i.PublicKey != nil && keys == nil {
		return nil, errors.New("it is not PEM")
	}
	return keys, nil
}

func parsePublicKey(block *pem.Block) (jwt.VerificationKey, error) {
	switch block.Type {
	case "PUBLIC KEY":
		return x509.ParsePKIXPublicKey(block.Bytes)
	case "RSA PUBLIC KEY":
		return x509.ParsePKCS1PublicKey(block.Bytes)
	case "CERTIFICATE":
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, err
		}
		return certificate.PublicKey, nil
	default:
		return nil, fmt.Errorf("it holds a %s", block.Type)
	}
}
