package httpapi

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

// Request is a call to make. Any method but GET is taken for a write.
type Request struct {
	// Key is the config key of the route.
	Key    string
	Method string
	// Target is an escaped path and query below the base URL, or a link that [Client.Follow] returned.
	Target string
	Body   scim.Value
	// MediaType, unless "", replaces the client's own as the type of Body.
	MediaType string
	IfMatch   string
	// Secret, unless "", is a text in Body that must not be shown.
	Secret string
}

// With adds escaped query parameters.
func (r Request) With(params string) Request {
	switch {
	case params == "":
	case strings.Contains(r.Target, "?"):
		r.Target += "&" + params
	default:
		r.Target += "?" + params
	}
	return r
}

func (r Request) writes() bool {
	return r.Method != http.MethodGet
}

// Response is an answer that has been read to its end.
type Response struct {
	Status int
	Header http.Header
	// Body is nil if there is none.
	Body scim.Value

	request Request
	url     *url.URL
	text    []byte
	tls     *tls.ConnectionState
}

// decode parses the body, whatever its declared type: old APIs label JSON as text/html.
func (r *Response) decode() error {
	const maxDepth = 64
	if r.IsEmpty() {
		return nil
	}
	var err error
	r.Body, err = jsontext.Parse(bytes.TrimPrefix(r.text, []byte("\uFEFF")), maxDepth)
	return err
}

// isAcknowledgement reports whether a write was answered in plain words, such as "OK".
func (r *Response) isAcknowledgement() bool {
	return r.request.writes() && strings.HasPrefix(r.Header.Get("Content-Type"), "text/plain")
}

// IsEmpty reports whether there is no body, not even null.
func (r *Response) IsEmpty() bool {
	return len(bytes.TrimSpace(r.text)) == 0
}

// Unexpected returns the failure for an answer that is not what its request calls for.
func (r *Response) Unexpected(format string, args ...any) error {
	return &adapters.Error{
		Kind:         adapters.Unexpected,
		MaybeApplied: r.request.writes(),
		Cause:        fmt.Errorf("%s: the answer to %s %s %w", r.request.Key, r.request.Method, r.url.Path, fmt.Errorf(format, args...)),
	}
}
