package harness

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/internal/testserver"
)

// Client sends requests, and fails its test if they get no answer. It is safe for concurrent use.
type Client struct {
	// Base starts every URL.
	Base   string
	header http.Header
	http   *http.Client
	t      testing.TB
}

var plain = newHTTPClient(nil)

func newHTTPClient(secure *tls.Config) *http.Client {
	return &http.Client{
		Transport:     &http.Transport{TLSClientConfig: secure, MaxIdleConnsPerHost: 64},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       testserver.Patience,
	}
}

// NewClient returns a client without a credential.
func NewClient(t testing.TB, base string) Client {
	return Client{Base: base, header: http.Header{"Content-Type": {"application/scim+json"}}, http: plain, t: t}
}

// With returns a client that also sends a header.
func (c Client) With(header, value string) Client {
	c.header = c.header.Clone()
	c.header.Set(header, value)
	return c
}

// WithTLS returns a client that speaks HTTPS, on connections of its own.
func (c Client) WithTLS(secure *tls.Config) Client {
	c.Base, c.http = strings.Replace(c.Base, "http://", "https://", 1), newHTTPClient(secure)
	return c
}

// In returns a client that reports to a subtest.
func (c Client) In(t testing.TB) Client {
	c.t = t
	return c
}

// Try sends a request that may get no answer. It can be called from any goroutine.
func (c Client) Try(method, path, body string) (Response, error) {
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.Base+path, strings.NewReader(body))
	if err != nil {
		return Response{}, err
	}
	request.Header = c.header.Clone()
	answer, err := c.http.Do(request)
	if err != nil {
		return Response{}, err
	}
	defer answer.Body.Close()
	text, err := io.ReadAll(answer.Body)
	response := Response{Status: answer.StatusCode, Header: answer.Header, Body: string(text), JSON: JSON{t: c.t}, request: method + " " + path}
	_ = json.Unmarshal(text, &response.Value) // Not every answer is JSON.
	return response, err
}

// Do sends a request.
func (c Client) Do(method, path, body string) Response {
	c.t.Helper()
	response, err := c.Try(method, path, body)
	testserver.Must(c.t, err, method+" "+path)
	return response
}

// Get sends a GET.
func (c Client) Get(path string) Response {
	c.t.Helper()
	return c.Do(http.MethodGet, path, "")
}

// Find sends a GET with a filter, formatted by [Format].
func (c Client) Find(endpoint, filter string, values ...any) Response {
	c.t.Helper()
	return c.Get(endpoint + "?filter=" + url.QueryEscape(Format(filter, values...)))
}

// Post sends a body, formatted by [Format]. One for /Users or /Groups gets its schemas if it has none.
func (c Client) Post(path, body string, values ...any) Response {
	c.t.Helper()
	return c.Do(http.MethodPost, path, withSchemas(path, Format(body, values...)))
}

// Put is like Post.
func (c Client) Put(path, body string, values ...any) Response {
	c.t.Helper()
	return c.Do(http.MethodPut, path, withSchemas(path, Format(body, values...)))
}

// Patch sends operations, separated by commas and formatted by [Format].
func (c Client) Patch(path, operations string, values ...any) Response {
	c.t.Helper()
	return c.Do(http.MethodPatch, path, PatchBody(operations, values...))
}

// Delete sends a DELETE.
func (c Client) Delete(path string) Response {
	c.t.Helper()
	return c.Do(http.MethodDelete, path, "")
}

// PatchBody wraps operations, formatted by [Format], in a PatchOp message.
func PatchBody(operations string, values ...any) string {
	return `{"schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], "Operations": [` + Format(operations, values...) + `]}`
}

// Format puts each value, as JSON, in the place of a %s. With no values, the text stays as it is.
func Format(text string, values ...any) string {
	if len(values) == 0 {
		return text
	}
	encoded := make([]any, len(values))
	for i, value := range values {
		data, err := json.Marshal(value)
		if err != nil {
			panic(err)
		}
		encoded[i] = string(data)
	}
	return fmt.Sprintf(text, encoded...)
}

func withSchemas(path, body string) string {
	for _, kind := range []string{"User", "Group"} {
		if strings.HasPrefix(path, "/"+kind+"s") && strings.HasPrefix(body, "{") && !strings.Contains(body, `"schemas"`) {
			return `{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:` + kind + `"], ` + body[1:]
		}
	}
	return body
}
