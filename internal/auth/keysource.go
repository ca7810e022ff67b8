package auth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/MicahParks/jwkset"
	"github.com/golang-jwt/jwt/v5"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/setting"
)

const (
	fetchTimeout    = 5 * time.Second
	maxDocumentSize = 1 << 20
)

// keySource is where an issuer publishes its keys.
type keySource struct {
	issuer string
	// jwksURL is "" if it is found by discovery.
	jwksURL      string
	ca           string
	insecureHTTP bool
}

type publishedKey struct {
	id     string
	public jwt.VerificationKey
}

func (i Issuer) keySource() keySource {
	return keySource{issuer: i.Issuer, jwksURL: i.JWKSURL, ca: string(i.CA), insecureHTTP: i.InsecureHTTP}
}

func (s keySource) fetch(ctx context.Context) ([]publishedKey, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	address, err := s.locate(ctx)
	if err != nil {
		return nil, fmt.Errorf("discovery: %w", err)
	}
	var set jwkset.JWKSMarshal
	if err := s.getJSON(ctx, address, &set); err != nil {
		return nil, fmt.Errorf("JWKS: %w", err)
	}
	var keys []publishedKey
	for _, published := range set.Keys {
		// One key of a foreign kind must not spoil the others.
		key, err := jwkset.NewJWKFromMarshal(published, jwkset.JWKMarshalOptions{}, jwkset.JWKValidateOptions{SkipAll: true})
		if err == nil && published.KTY != jwkset.KtyOct && published.USE != jwkset.UseEnc {
			keys = append(keys, publishedKey{id: published.KID, public: key.Key()})
		}
	}
	return keys, nil
}

// locate returns the address of the JWKS, by OpenID Connect discovery if none is configured.
func (s keySource) locate(ctx context.Context) (string, error) {
	if s.jwksURL != "" {
		return s.jwksURL, nil
	}
	var document struct {
		Issuer  string `json:"issuer"`
		JWKSURI string `json:"jwks_uri"`
	}
	if err := s.getJSON(ctx, strings.TrimSuffix(s.issuer, "/")+"/.well-known/openid-configuration", &document); err != nil {
		return "", err
	}
	if document.Issuer != s.issuer {
		return "", fmt.Errorf("the document is for the issuer %q; correct issuer, or set jwks_url", document.Issuer)
	}
	if err := s.checkURL(document.JWKSURI); err != nil {
		return "", fmt.Errorf("jwks_uri %w", err)
	}
	return document.JWKSURI, nil
}

func (s keySource) checkURL(address string) error {
	parsed, err := url.Parse(address)
	switch {
	case err != nil || parsed.Host == "" || parsed.Scheme != "https" && parsed.Scheme != "http":
		return errors.New("must be an https URL")
	case parsed.Scheme == "http" && !s.insecureHTTP && !setting.IsLoopback(parsed.Hostname()):
		return errors.New("must use https, or whoever is on the network can sign in; insecure_http allows it")
	}
	return nil
}

func (s keySource) getJSON(ctx context.Context, address string, document any) error {
	client, err := s.client()
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Accept", "application/json, application/jwk-set+json")
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answered %d", request.URL.Redacted(), response.StatusCode)
	}
	if err := json.NewDecoder(io.LimitReader(response.Body, maxDocumentSize)).Decode(document); err != nil {
		return fmt.Errorf("%s is not the expected JSON of at most 1 MiB: %w", request.URL.Redacted(), err)
	}
	return nil
}

// client keeps no connection, since fetches are minutes apart. It follows no redirect, which could lead to clear text.
func (s keySource) client() (*http.Client, error) {
	var trust adapters.TLS
	if s.ca != "" {
		trust.CA = []byte(s.ca)
	}
	config, err := trust.ClientConfig()
	return &http.Client{
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: config, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, err
}
