package adapters

import (
	"errors"
	"strings"
	"time"
)

// Failure is a kind of error. It alone decides the SCIM answer, and whether the
// error counts against the server's circuit breaker.
type Failure string

// Failures that lie in the request. The server is healthy.
const (
	NotFound    Failure = "not_found"   // no such resource within the tenant
	Duplicate   Failure = "duplicate"   // a unique value is taken
	Conflict    Failure = "conflict"    // circular membership; an entry with children
	Invalid     Failure = "invalid"     // a value is refused
	Immutable   Failure = "immutable"   // the attribute cannot be changed
	Denied      Failure = "denied"      // a protected entry; the gateway's account lacks a right
	Stale       Failure = "stale"       // the resource is not at the expected revision
	TooMany     Failure = "too_many"    // a search exceeds a bound
	Unsupported Failure = "unsupported" // this backend cannot do it
)

// Failures that say nothing against the server's health.
const (
	Misconfigured Failure = "misconfigured" // Cause names the config key
	Throttled     Failure = "throttled"     // the server asks for a pause
	Overloaded    Failure = "overloaded"    // the gateway's own pool or queue is full
	BreakerOpen   Failure = "breaker_open"  // no server is being tried at present
)

// Failures of the server, which count against its breaker.
const (
	Timeout      Failure = "timeout"
	Unreachable  Failure = "unreachable"   // no connection, a TLS failure, or the connection was lost
	LoginRefused Failure = "login_refused" // the gateway's own credentials
	Busy         Failure = "busy"
	ReadOnly     Failure = "read_only" // a write reached a replica
	Unexpected   Failure = "unexpected"
)

// Error is a classified failure of a backend.
type Error struct {
	Kind Failure
	// Detail, unless "", replaces the kind's general wording in the answer. It
	// names the SCIM attribute or the limit, and the remedy. Clients read it, so
	// it never holds a DN, a host, a secret or the backend's own text.
	Detail string
	// RetryAfter, unless 0, replaces the kind's usual delay.
	RetryAfter time.Duration
	// MaybeApplied says that a write was sent and may have taken effect, in whole
	// or in part. Without it, the gateway may repeat the write on another server.
	MaybeApplied bool
	// Cause goes to the log only. It holds no secret.
	Cause error
}

func (e *Error) Error() string {
	parts := []string{strings.ReplaceAll(string(e.Kind), "_", " ")}
	if e.Detail != "" {
		parts = append(parts, e.Detail)
	}
	if e.Cause != nil {
		parts = append(parts, e.Cause.Error())
	}
	return strings.Join(parts, ": ")
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error {
	return e.Cause
}

// FailureOf returns the kind of the first [*Error] in err's tree, or "".
func FailureOf(err error) Failure {
	if failure, ok := errors.AsType[*Error](err); ok {
		return failure.Kind
	}
	return ""
}
