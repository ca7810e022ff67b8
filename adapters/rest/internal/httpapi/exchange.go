package httpapi

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"strconv"
	"strings"

	"go.opentelemetry.io/otel/propagation"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/internal/jsontext"
)

// exchange announces one request, sends it and reads the answer, whatever its status.
func (c *Client) exchange(ctx context.Context, transport http.RoundTripper, request Request, token string) (*Response, error) {
	wire, err := c.build(ctx, request, token)
	if err != nil {
		return nil, &adapters.Error{Kind: adapters.Misconfigured, Cause: fmt.Errorf("%s: %w", request.Key, err)}
	}
	ctx, end := calls.Begin(ctx, calls.Call{
		Operation: request.Method,
		Writes:    request.writes(),
		Describe:  func() string { return c.describe(request, wire) },
	})
	response := &Response{request: request, url: wire.URL}
	if request.writes() && calls.IsRehearsal(ctx) {
		response.Status = http.StatusNoContent
	} else if err := c.roundTrip(ctx, transport, wire, response); err != nil {
		end(calls.NoAnswer)
		return nil, err
	}
	end(strconv.Itoa(response.Status))
	return response, nil
}

func (c *Client) roundTrip(ctx context.Context, transport http.RoundTripper, wire *http.Request, response *Response) error {
	propagation.TraceContext{}.Inject(ctx, propagation.HeaderCarrier(wire.Header))
	maybeApplied := false
	if response.request.writes() {
		ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { maybeApplied = true }})
	}
	answer, err := transport.RoundTrip(wire.WithContext(ctx))
	if err != nil {
		return lost(ctx, wire, err, maybeApplied)
	}
	defer answer.Body.Close()

	limit := c.config.MaxResponseBytes
	response.Status, response.Header, response.tls = answer.StatusCode, answer.Header, answer.TLS
	response.text, err = io.ReadAll(io.LimitReader(answer.Body, int64(limit)+1))
	switch {
	case response.Status/100 != 2:
		return nil // The status says enough, whatever became of the body.
	case err != nil:
		return lost(ctx, wire, err, maybeApplied)
	case len(response.text) > limit:
		return response.Unexpected("is longer than max_response_bytes, %d", limit)
	default:
		return nil
	}
}

func (c *Client) build(ctx context.Context, request Request, token string) (*http.Request, error) {
	address := request.Target
	if strings.HasPrefix(address, "/") {
		address = c.Name + address
	}
	var body io.Reader
	if request.Body != nil {
		body = bytes.NewReader(jsontext.Append(nil, request.Body))
	}
	wire, err := http.NewRequestWithContext(ctx, request.Method, address, body)
	if err != nil {
		return nil, err
	}
	wire.Header = c.header.Clone()
	if body != nil && wire.Header.Get("Content-Type") == "" {
		wire.Header.Set("Content-Type", cmp.Or(request.MediaType, c.mediaType))
	}
	if token != "" {
		wire.Header.Set("Authorization", "Bearer "+token)
	}
	if request.IfMatch != "" {
		wire.Header.Set("If-Match", request.IfMatch)
	}
	if id := calls.RequestID(ctx); id != "" {
		wire.Header.Set("X-Request-Id", id)
	}
	return wire, nil
}

// header returns what goes with every request.
func (c Connection) header(mediaType string) http.Header {
	header := http.Header{"User-Agent": {"scimgate"}, "Accept": {"application/json"}}
	if mediaType != "application/json" {
		header.Set("Accept", mediaType+", application/json")
	}
	for name, value := range c.Headers {
		header.Set(name, value)
	}
	if c.TokenHeader != "" {
		header.Set(c.TokenHeader, c.Token)
	} else if c.Token != "" {
		header.Set("Authorization", "Bearer "+c.Token)
	}
	if c.Username != "" {
		header.Set("Authorization", "Basic "+c.basic())
	}
	return header
}

func (c Connection) basic() string {
	return base64.StdEncoding.EncodeToString([]byte(c.Username + ":" + c.Password))
}
