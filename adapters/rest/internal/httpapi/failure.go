package httpapi

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// meanings classifies statuses. Any other is [adapters.Unexpected].
var meanings = map[int]adapters.Failure{
	http.StatusBadRequest:          adapters.Invalid,
	http.StatusUnauthorized:        adapters.LoginRefused,
	http.StatusForbidden:           adapters.Denied,
	http.StatusNotFound:            adapters.NotFound,
	http.StatusMethodNotAllowed:    adapters.Unsupported,
	http.StatusRequestTimeout:      adapters.Busy,
	http.StatusConflict:            adapters.Duplicate,
	http.StatusGone:                adapters.NotFound,
	http.StatusPreconditionFailed:  adapters.Stale,
	http.StatusUnprocessableEntity: adapters.Invalid,
	http.StatusTooManyRequests:     adapters.Throttled,
	http.StatusNotImplemented:      adapters.Unsupported,
	http.StatusBadGateway:          adapters.Busy,
	http.StatusServiceUnavailable:  adapters.Busy,
	http.StatusGatewayTimeout:      adapters.Busy,

	// A client's long value must not open the breaker, and a wrong setting is no outage.
	http.StatusRequestEntityTooLarge:       adapters.Invalid,
	http.StatusRequestURITooLong:           adapters.Invalid,
	http.StatusRequestHeaderFieldsTooLarge: adapters.Invalid,
	http.StatusNotAcceptable:               adapters.Misconfigured,
	http.StatusUnsupportedMediaType:        adapters.Misconfigured,
	http.StatusPreconditionRequired:        adapters.Misconfigured,
}

// scimMeanings refines a 400 by the scimType that a SCIM server gives it.
var scimMeanings = map[scim.ErrorType]adapters.Failure{
	scim.Uniqueness: adapters.Duplicate,
	scim.NotMutable: adapters.Immutable,
	scim.TooMany:    adapters.TooMany,
}

// assignable are the meanings that the configuration can give a status.
var assignable = []adapters.Failure{
	adapters.NotFound, adapters.Duplicate, adapters.Conflict, adapters.Invalid, adapters.Immutable,
	adapters.Denied, adapters.Stale, adapters.TooMany, adapters.Unsupported, adapters.Throttled,
	adapters.LoginRefused, adapters.Busy, adapters.ReadOnly, adapters.Unexpected,
}

var overrideKey = regexp.MustCompile(`^((GET|POST|PUT|PATCH|DELETE) )?[345]\d\d$`)

func validateOverride(status string, meaning adapters.Failure) error {
	if !overrideKey.MatchString(status) {
		return errors.New(`must be a status from 300 to 599, as in "400" or "POST 400"`)
	}
	if !slices.Contains(assignable, meaning) {
		return fmt.Errorf("must be one of %v", assignable)
	}
	return nil
}

// Refusal is the cause of a failure that the API answered with a status.
type Refusal struct {
	Status int
	// Body is nil unless it was JSON.
	Body    scim.Value
	message string
}

func (r *Refusal) Error() string {
	return r.message
}

func (c *Client) refusal(response *Response, token string) error {
	request := response.request
	failure := &adapters.Error{Kind: c.meaning(response), Cause: &Refusal{
		Status: response.Status, Body: response.Body,
		message: strings.TrimSpace(fmt.Sprintf("%s: %s %s was answered with %d %s",
			request.Key, request.Method, response.url.Path, response.Status, c.excerpt(response, token))),
	}}
	if failure.Kind == adapters.Busy || failure.Kind == adapters.Throttled {
		failure.RetryAfter = retryAfter(response.Header, c.config.MaxRetryAfter)
	}
	// A proxy answers 502, 503 and 504 whether or not it passed the write on.
	failure.MaybeApplied = request.writes() && response.Status/100 != 4 &&
		(failure.Kind == adapters.Busy || failure.Kind == adapters.Unexpected)
	return failure
}

func (c *Client) meaning(response *Response) adapters.Failure {
	status := strconv.Itoa(response.Status)
	if override := cmp.Or(c.config.Statuses[response.request.Method+" "+status], c.config.Statuses[status]); override != "" {
		return adapters.Failure(override)
	}
	body, _ := response.Body.(scim.Object)
	if refined, ok := scimMeanings[scim.ErrorType(body.Text("scimType"))]; ok && response.Status == http.StatusBadRequest {
		return refined
	}
	return cmp.Or(meanings[response.Status], adapters.Unexpected)
}

// retryAfter reads the header as seconds or as a date. It returns 0 if it is neither.
func retryAfter(header http.Header, limit time.Duration) time.Duration {
	text := strings.TrimSpace(header.Get("Retry-After"))
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return min(max(time.Duration(seconds), 1)*time.Second, limit)
	}
	until, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	// The server's own clock is the one that its date is meant by.
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return min(max(until.Sub(now), time.Second), limit)
}

// lost classifies a request that got no whole answer.
// The cause leaves out the query, which holds people's names.
func lost(ctx context.Context, wire *http.Request, err error, maybeApplied bool) error {
	failure := &adapters.Error{
		Kind: adapters.Unreachable, MaybeApplied: maybeApplied,
		Cause: fmt.Errorf("%s %s: %w", wire.Method, wire.URL.Path, err),
	}
	if ctx.Err() != nil {
		failure.Kind = adapters.Timeout
	}
	return failure
}

// isTLS reports whether err is a failure to agree on TLS.
func isTLS(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	alert, isNetwork := errors.AsType[*net.OpError](err)
	return untrusted || notTLS || isNetwork && alert.Op == "remote error"
}
