// Package httpapi calls a JSON API: it signs requests in, repeats what is safe
// to repeat, and classifies every failure.
package httpapi

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/setting"
)

const (
	defaultMaxResponseBytes = 32 << 20
	defaultMaxRetryAfter    = 15 * time.Minute
)

// Connection says where an API is and how to sign in to it.
type Connection struct {
	// BaseURL is what the paths of routes are appended to.
	BaseURL string `toml:"base_url"`
	// BaseURLs lists interchangeable servers in failover order, in place of BaseURL.
	BaseURLs []string `toml:"base_urls"`
	// InsecureHTTP allows clear text to hosts other than loopback.
	InsecureHTTP bool `toml:"insecure_http"`

	// Token is sent as a bearer token, or as it is in the header that TokenHeader names.
	Token       string `toml:"token,secret"`
	TokenHeader string `toml:"token_header"`
	// Username and Password are for Basic authentication.
	Username string `toml:"username"`
	Password string `toml:"password,secret"`
	OAuth    *OAuth `toml:"oauth"`
	// Headers go with every request.
	Headers map[string]string `toml:"headers"`

	// Statuses gives "400" or "POST 400" another meaning, such as "duplicate".
	Statuses         map[string]string `toml:"statuses"`
	MaxResponseBytes int               `toml:"max_response_bytes"`
	// MaxRetryAfter caps the pause that the API can ask for.
	MaxRetryAfter time.Duration `toml:"max_retry_after"`
}

// OAuth describes the client credentials grant of RFC 6749, section 4.4.
type OAuth struct {
	TokenURL     string   `toml:"token_url"`
	ClientID     string   `toml:"client_id"`
	ClientSecret string   `toml:"client_secret,secret"`
	Scopes       []string `toml:"scopes"`
	// Params are further form fields, such as audience.
	Params map[string]string `toml:"params"`
	// SecretInBody sends the credentials as form fields, not by Basic authentication.
	SecretInBody bool `toml:"secret_in_body"`
}

// Validate returns every fault as [setting.Problems].
func (c Connection) Validate() error {
	var problems setting.Problems
	c.validateURLs(&problems)
	c.validateLogin(&problems)
	for _, name := range slices.Sorted(maps.Keys(c.Headers)) {
		problems.Nest("headers."+setting.Quote(name), validateHeader(name, c.Headers[name]))
	}
	for _, status := range slices.Sorted(maps.Keys(c.Statuses)) {
		problems.Nest("statuses."+setting.Quote(status), validateOverride(status, adapters.Failure(c.Statuses[status])))
	}
	if c.MaxResponseBytes < 0 {
		problems.Add("max_response_bytes", "must be positive")
	}
	if c.MaxRetryAfter < 0 {
		problems.Add("max_retry_after", "must be positive")
	}
	return problems.Err()
}

// base is one base URL, with the key that gave it.
type base struct{ key, url string }

func (c Connection) bases() []base {
	if c.BaseURL != "" {
		return []base{{"base_url", c.BaseURL}}
	}
	bases := make([]base, len(c.BaseURLs))
	for i, address := range c.BaseURLs {
		bases[i] = base{fmt.Sprintf("base_urls[%d]", i), address}
	}
	return bases
}

func (c Connection) validateURLs(problems *setting.Problems) {
	switch {
	case c.BaseURL == "" && len(c.BaseURLs) == 0:
		problems.Add("base_url", `is required, as in "https://hr.example.com/api"`)
	case c.BaseURL != "" && len(c.BaseURLs) > 0:
		problems.Add("base_urls", "cannot stand beside base_url")
	}
	seen := map[string]bool{}
	for _, base := range c.bases() {
		problems.Nest(base.key, c.validateURL(base.url))
		if strings.ContainsAny(base.url, "?#") {
			problems.Add(base.key, "cannot have a query or a fragment; put parameters into the routes")
		}
		address := strings.TrimRight(base.url, "/")
		if seen[address] {
			problems.Add(base.key, "is listed twice")
		}
		seen[address] = true
	}
}

// validateURL never quotes the URL, which may hold a password.
func (c Connection) validateURL(text string) error {
	address, err := url.Parse(text)
	switch {
	case err != nil || address.Hostname() == "" || address.Scheme != "https" && address.Scheme != "http":
		return errors.New("must be a URL that starts with https://")
	case address.User != nil:
		return errors.New("cannot hold credentials; use the keys username and password")
	case address.Scheme == "http" && !c.InsecureHTTP && !setting.IsLoopback(address.Hostname()):
		return errors.New("would send credentials in clear text; use https://, or set insecure_http = true")
	default:
		return nil
	}
}

func (c Connection) validateLogin(problems *setting.Problems) {
	// A key in a header of its own can go along with any other login.
	bearer := c.Token != "" && (c.TokenHeader == "" || strings.EqualFold(c.TokenHeader, "Authorization"))
	switch {
	case c.OAuth != nil && (bearer || c.Username != ""):
		problems.Add("oauth", "cannot stand beside token or username; choose one way to sign in")
	case bearer && c.Username != "":
		problems.Add("username", "cannot stand beside token; choose one way to sign in")
	}
	if !httpguts.ValidHeaderFieldValue(c.Token) {
		problems.Add("token", "holds a line break or another control character")
	}
	if c.TokenHeader != "" && !httpguts.ValidHeaderFieldName(c.TokenHeader) {
		problems.Add("token_header", `must be the name of a header, such as "X-Api-Key"`)
	}
	if c.TokenHeader != "" && c.Token == "" {
		problems.Add("token", "is required with token_header")
	}
	if c.Password != "" && c.Username == "" {
		problems.Add("username", "is required with password")
	}
	if strings.Contains(c.Username, ":") {
		problems.Add("username", "cannot hold a colon in Basic authentication")
	}
	if c.OAuth != nil {
		problems.Nest("oauth.token_url", c.validateURL(c.OAuth.TokenURL))
		if c.OAuth.ClientID == "" {
			problems.Add("oauth.client_id", "is required")
		}
	}
}

// reservedHeaders cannot be set in the configuration, for the reasons given.
var reservedHeaders = map[string]string{
	"Authorization":     "would not be kept secret; use token, with token_header if it is no bearer token",
	"Host":              "comes from the base URL",
	"Content-Length":    "is set for each request",
	"Accept-Encoding":   "is set for each request",
	"If-Match":          "is set for each request",
	"Idempotency-Key":   "would make all writes look like one",
	"X-Idempotency-Key": "would make all writes look like one",
}

func validateHeader(name, value string) error {
	if reason, reserved := reservedHeaders[http.CanonicalHeaderKey(name)]; reserved {
		return errors.New(reason)
	}
	if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
		return errors.New("is not a valid HTTP header")
	}
	return nil
}
