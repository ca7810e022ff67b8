package httpapi

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/net/http/httpguts"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/internal/keylock"
)

// tokenCache holds the access token of a tenant. oauth2.ReuseTokenSource will
// not do: it cannot drop a refused token, and its callers wait without a deadline.
type tokenCache struct {
	grant         clientcredentials.Config
	client        *http.Client
	maxRetryAfter time.Duration

	fetching keylock.Locks
	current  atomic.Pointer[oauth2.Token]
}

func newTokenCache(config Connection, security *tls.Config) *tokenCache {
	oauth := config.OAuth
	if oauth == nil {
		return nil
	}
	grant := clientcredentials.Config{
		TokenURL: oauth.TokenURL, ClientID: oauth.ClientID, ClientSecret: oauth.ClientSecret, Scopes: oauth.Scopes,
		EndpointParams: url.Values{}, AuthStyle: oauth2.AuthStyleInHeader,
	}
	if oauth.SecretInBody {
		grant.AuthStyle = oauth2.AuthStyleInParams
	}
	for name, value := range oauth.Params {
		grant.EndpointParams.Set(name, value)
	}
	return &tokenCache{grant: grant, maxRetryAfter: config.MaxRetryAfter, client: &http.Client{
		Transport:     newTransport(config.issuerSecurity(security), false),
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// issuerSecurity keeps tls_server_name from an issuer on another host than the API.
func (c Connection) issuerSecurity(security *tls.Config) *tls.Config {
	host := func(text string) string {
		if address, err := url.Parse(text); err == nil {
			return address.Hostname()
		}
		return ""
	}
	for _, base := range c.bases() {
		if host(base.url) == host(c.OAuth.TokenURL) {
			return security
		}
	}
	security = security.Clone()
	security.ServerName = ""
	return security
}

// get returns a token that has not expired, or "" if there is no OAuth.
func (t *tokenCache) get(ctx context.Context) (string, error) {
	if t == nil {
		return "", nil
	}
	if token := t.current.Load(); token.Valid() {
		return token.AccessToken, nil
	}
	return t.replace(ctx, "")
}

// replace returns a token in place of a refused one. Parallel callers share one fetch.
func (t *tokenCache) replace(ctx context.Context, refused string) (string, error) {
	unlock, err := t.fetching.Lock(ctx, "")
	if err != nil {
		return "", Interrupted(err)
	}
	defer unlock()
	token := t.current.Load()
	if !token.Valid() || token.AccessToken == refused {
		t.current.Store(nil)
		if token, err = t.fetch(ctx); err != nil {
			return "", err
		}
		t.current.Store(token)
	}
	return token.AccessToken, nil
}

func (t *tokenCache) fetch(ctx context.Context) (*oauth2.Token, error) {
	ctx, end := calls.Begin(ctx, calls.Call{Operation: "token", Describe: func() string {
		return fmt.Sprintf("POST %s\n\ngrant_type=client_credentials&%s&client_secret=%s\n",
			t.grant.TokenURL, Param("client_id", t.grant.ClientID), mask)
	}})
	token, err := t.grant.Token(context.WithValue(ctx, oauth2.HTTPClient, t.client))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		end(strconv.Itoa(refusal.Response.StatusCode))
		return nil, t.refused(refusal)
	}
	if _, unanswered := errors.AsType[*url.Error](err); unanswered || err != nil && ctx.Err() != nil {
		end(calls.NoAnswer)
		failure := &adapters.Error{Kind: adapters.Unreachable, Cause: &TokenError{err}}
		if ctx.Err() != nil {
			failure.Kind = adapters.Timeout
		}
		return nil, failure
	}
	end(strconv.Itoa(http.StatusOK))
	if err != nil || !httpguts.ValidHeaderFieldValue(token.AccessToken) {
		return nil, &adapters.Error{Kind: adapters.LoginRefused, Cause: &TokenError{errors.New("the answer holds no access token")}}
	}
	return token, nil
}

// refused never quotes the body, which may echo the secret.
func (t *tokenCache) refused(refusal *oauth2.RetrieveError) error {
	status := refusal.Response.StatusCode
	failure := &adapters.Error{
		Kind:  adapters.LoginRefused,
		Cause: &TokenError{fmt.Errorf("answered with %d (%.40s)", status, cmp.Or(refusal.ErrorCode, http.StatusText(status)))},
	}
	switch {
	case status == http.StatusTooManyRequests:
		failure.Kind = adapters.Throttled
	case status == http.StatusRequestTimeout || status/100 == 5:
		failure.Kind = adapters.Busy
	default:
		return failure
	}
	failure.RetryAfter = retryAfter(refusal.Response.Header, t.maxRetryAfter)
	return failure
}

// TokenError is the cause of a failure to get an access token.
type TokenError struct{ cause error }

func (e *TokenError) Error() string {
	return "oauth.token_url: " + e.cause.Error()
}

// Unwrap returns the cause.
func (e *TokenError) Unwrap() error {
	return e.cause
}
