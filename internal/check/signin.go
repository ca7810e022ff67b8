package check

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"

	"github.com/golang-jwt/jwt/v5"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/auth"
	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/internal/config"
)

// checkPostgres looks up a key that does not exist, which takes the table, its columns and the right to read them.
func checkPostgres(ctx context.Context, settings *auth.Postgres) []Finding {
	if settings == nil {
		return nil
	}
	if err := signIn(ctx, auth.Options{Config: auth.Config{Postgres: settings}}, settings.KeyPrefix+unusedName()); err != nil {
		return []Finding{{
			Severity: checkup.Error, Key: "postgres", Message: fmt.Sprintf("the API keys cannot be read: %v", err),
			Fix: "Check url and table. The table is in deploy/postgres/api_keys.sql, and the account needs SELECT on it.",
		}}
	}
	return []Finding{{Severity: checkup.OK, Key: "postgres", Message: "the API keys in PostgreSQL can be read"}}
}

// checkIssuers fetches the keys of the JWT issuers that publish them, once for each source.
func checkIssuers(ctx context.Context, c *config.Config, tenants []string) (findings []Finding) {
	seen := map[string]bool{}
	try := func(key string, issuer auth.Issuer) {
		source := fmt.Sprintf("%q %q %q", issuer.Issuer, issuer.JWKSURL, issuer.CA)
		if issuer.Secret == "" && issuer.PublicKey == nil && !seen[source] {
			seen[source] = true
			findings = append(findings, checkIssuer(ctx, key, issuer))
		}
	}
	for i, shared := range c.Auth.JWT {
		try(fmt.Sprintf("jwt[%d]", i), shared.Issuer)
	}
	for _, name := range tenants {
		for i, own := range c.Tenants[name].Auth.JWT {
			try(fmt.Sprintf("%s.jwt[%d]", config.TenantKey(name), i), own)
		}
	}
	return findings
}

func checkIssuer(ctx context.Context, key string, issuer auth.Issuer) Finding {
	// These two would refuse the token before any key is needed.
	issuer.RequiredClaims, issuer.Algorithms = nil, nil
	unsigned, err := jwt.NewWithClaims(jwt.SigningMethodRS256, jwt.MapClaims{"iss": issuer.Issuer, "aud": issuer.Audience}).SigningString()
	if err == nil {
		err = signIn(ctx, auth.Options{Tenants: map[string]auth.TenantConfig{"check": {JWT: []auth.Issuer{issuer}}}}, unsigned+".")
	}
	if err != nil {
		return Finding{
			Severity: checkup.Error, Key: key, Message: fmt.Sprintf("the keys of %s cannot be fetched: %v", issuer.Issuer, err),
			Fix: "Check issuer, or jwks_url if it is set. A private authority goes in ca_file.",
		}
	}
	return Finding{Severity: checkup.OK, Key: key, Message: issuer.Issuer + " publishes its keys"}
}

// signIn offers a wrong token, as a client would. It fails if the gateway could not even find out that it is wrong.
func signIn(ctx context.Context, options auth.Options, token string) error {
	options.SigningKey = []byte(rand.Text())
	chain, err := auth.New(options)
	if err != nil {
		return err
	}
	defer chain.Close()
	request := &http.Request{Header: http.Header{"Authorization": {"Bearer " + token}}}
	if _, err = chain.Resolve(request.WithContext(ctx)); errors.Is(err, gateway.ErrUnauthenticated) {
		return nil
	}
	// The outer message only says which kind of credential it was.
	if cause := errors.Unwrap(err); cause != nil {
		return cause
	}
	return err
}
