package httpapi

import (
	"cmp"
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/scimgate/scimgate/adapters"
)

// Client calls one server. It is safe for concurrent use.
type Client struct {
	// Key is the config key of the base URL.
	Key string
	// Name is the base URL.
	Name string

	config    Connection
	base      *url.URL
	mediaType string
	header    http.Header
	tokens    *tokenCache // nil without OAuth

	// Reads share connections. Each write has a new one: a failure on a reused
	// connection cannot tell one that died while idle from a write that arrived.
	pooled, fresh *http.Transport
	// isSlow says that a long silence has ended in an answer. Such a server is spared most second reads.
	isSlow atomic.Bool
}

// New returns a client for each base URL of a valid config.
// They send and accept the media type, which is a kind of JSON.
func New(config Connection, security *tls.Config, mediaType string) ([]*Client, error) {
	config.MaxResponseBytes = cmp.Or(config.MaxResponseBytes, defaultMaxResponseBytes)
	config.MaxRetryAfter = cmp.Or(config.MaxRetryAfter, defaultMaxRetryAfter)
	tokens := newTokenCache(config, security)
	var clients []*Client
	for _, base := range config.bases() {
		address, err := url.Parse(strings.TrimRight(base.url, "/"))
		if err != nil {
			return nil, err
		}
		clients = append(clients, &Client{
			Key: base.key, Name: address.String(),
			config: config, base: address, mediaType: mediaType, header: config.header(mediaType), tokens: tokens,
			pooled: newTransport(security, true), fresh: newTransport(security, false),
		})
	}
	return clients, nil
}

// newTransport speaks HTTP/1.1 only, so that one dead connection stalls one call.
func newTransport(security *tls.Config, reuse bool) *http.Transport {
	security = security.Clone()
	security.ClientSessionCache = tls.NewLRUClientSessionCache(1)
	return &http.Transport{
		Proxy: http.ProxyFromEnvironment,
		// A dial outlives the request that began it, so it needs limits of its own.
		DialContext:            (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
		TLSHandshakeTimeout:    10 * time.Second,
		TLSClientConfig:        security,
		DisableKeepAlives:      !reuse,
		MaxIdleConnsPerHost:    64,
		IdleConnTimeout:        30 * time.Second,
		MaxResponseHeaderBytes: 1 << 20,
	}
}

// Do makes the call, and returns a 2xx answer with an empty or JSON body, or an
// [*adapters.Error]. It follows no redirect. In a rehearsal, a write is answered with 204.
func (c *Client) Do(ctx context.Context, request Request) (*Response, error) {
	if request.writes() {
		return c.call(ctx, request)
	}
	return c.retry(ctx, request)
}

// call makes the call once, or twice if the first is turned away for its access token.
func (c *Client) call(ctx context.Context, request Request) (*Response, error) {
	token, err := c.tokens.get(ctx)
	if err != nil {
		return nil, err
	}
	response, err := c.send(ctx, request, token)
	if err == nil && response.Status == http.StatusUnauthorized && c.tokens != nil {
		if token, err = c.tokens.replace(ctx, token); err != nil {
			return nil, err
		}
		response, err = c.send(ctx, request, token)
	}
	if err != nil {
		return nil, err
	}
	notJSON := response.decode()
	switch {
	case response.Status/100 != 2:
		return nil, c.refusal(response, token)
	case notJSON != nil && !response.isAcknowledgement():
		return nil, response.Unexpected("is %q, not JSON: %w", response.Header.Get("Content-Type"), notJSON)
	default:
		return response, nil
	}
}

func (c *Client) send(ctx context.Context, request Request, token string) (*Response, error) {
	if request.writes() {
		return c.exchange(ctx, c.fresh, request, token)
	}
	return c.hedge(ctx, request, token)
}

// Follow returns the request for a link in an answer. Credentials go with it,
// so it refuses a link to another origin.
func (c *Client) Follow(response *Response, link string) (Request, error) {
	target, err := response.url.Parse(link)
	if err != nil {
		return Request{}, response.Unexpected("links to its next page with what is no URL")
	}
	if origin(target) != origin(c.base) {
		return Request{}, response.Unexpected("links to its next page at another origin, %s", origin(target))
	}
	target.User = nil
	// Some servers echo the query of the request without escaping it again.
	target.RawQuery = strings.ReplaceAll(target.RawQuery, " ", "%20")
	return Request{Key: response.request.Key, Method: http.MethodGet, Target: target.String()}, nil
}

var defaultPorts = map[string]string{"http": "80", "https": "443"}

func origin(address *url.URL) string {
	port := cmp.Or(address.Port(), defaultPorts[address.Scheme])
	return address.Scheme + "://" + net.JoinHostPort(strings.ToLower(address.Hostname()), port)
}

// Close drops the idle connections.
func (c *Client) Close() error {
	c.pooled.CloseIdleConnections()
	c.fresh.CloseIdleConnections()
	return nil
}

// Interrupted returns the failure for work whose context ended while it was waiting.
func Interrupted(cause error) error {
	return &adapters.Error{Kind: adapters.Timeout, Cause: cause}
}
