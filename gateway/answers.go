package gateway

import (
	"net/http"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// answer is how one kind of failure looks to a client. docs/errors.md lists them all.
type answer struct {
	status   int
	scimType scim.ErrorType
	// delay picks the Retry-After for when the failure brings none of its own.
	delay delay
	// detail is the wording for when the failure brings none of its own.
	detail string
}

type delay int

const (
	noDelay delay = iota
	busyDelay
	unreachableDelay
)

// statusClientGone is nginx's status for a client that hung up. Only logs and metrics see it.
const statusClientGone = 499

// Failures that the gateway finds, beside the 400 of each [scim.Error].
var (
	tenantUnclear     = answer{status: http.StatusBadRequest}
	unauthenticated   = answer{status: http.StatusUnauthorized}
	forbidden         = answer{status: http.StatusForbidden}
	noSuchThing       = answer{status: http.StatusNotFound}
	wrongMethod       = answer{status: http.StatusMethodNotAllowed}
	conflict          = answer{status: http.StatusConflict}
	tooLarge          = answer{status: http.StatusRequestEntityTooLarge}
	wrongMediaType    = answer{status: http.StatusUnsupportedMediaType}
	rateLimited       = answer{status: http.StatusTooManyRequests, delay: busyDelay}
	notImplemented    = answer{status: http.StatusNotImplemented}
	signInUnavailable = answer{status: http.StatusServiceUnavailable, delay: busyDelay}
	outOfTime         = answer{status: http.StatusServiceUnavailable, delay: busyDelay}
	clientGone        = answer{status: statusClientGone, detail: "The client hung up."}
	internalError     = answer{status: http.StatusInternalServerError, detail: "The gateway failed. Its log has the cause."}
)

// backendAnswers has an answer for every kind of backend failure. An outage is
// never a 404 or a 401: clients answer those by creating duplicates, or by stopping.
var backendAnswers = map[adapters.Failure]answer{
	adapters.NotFound:    {http.StatusNotFound, "", noDelay, "There is no resource with this id."},
	adapters.Duplicate:   {http.StatusConflict, scim.Uniqueness, noDelay, "A value that must be unique is already taken."},
	adapters.Conflict:    {http.StatusConflict, "", noDelay, "The change conflicts with what the backend holds."},
	adapters.Invalid:     {http.StatusBadRequest, scim.InvalidValue, noDelay, "The backend refused a value."},
	adapters.Immutable:   {http.StatusBadRequest, scim.NotMutable, noDelay, "The backend does not let this attribute be changed."},
	adapters.Denied:      {http.StatusForbidden, "", noDelay, "The gateway's directory account lacks the right to do this."},
	adapters.Stale:       {http.StatusPreconditionFailed, "", noDelay, "The resource has changed since that version. Read it again."},
	adapters.TooMany:     {http.StatusBadRequest, scim.TooMany, noDelay, "The query needs more entries than the backend allows. Use a narrower filter."},
	adapters.Unsupported: {http.StatusNotImplemented, "", noDelay, "This tenant's backend cannot do this."},

	adapters.Misconfigured: {http.StatusInternalServerError, "", noDelay, "The gateway's configuration does not fit the backend. Its log names the key."},
	adapters.Unexpected:    {http.StatusInternalServerError, "", noDelay, "The backend gave an unexpected answer. The gateway's log has it."},

	adapters.Throttled:    {http.StatusServiceUnavailable, "", busyDelay, "The backend asks for fewer requests."},
	adapters.Overloaded:   {http.StatusServiceUnavailable, "", busyDelay, "Too many of this tenant's requests are waiting for the backend."},
	adapters.BreakerOpen:  {http.StatusServiceUnavailable, "", busyDelay, "The backend keeps failing, so the gateway has paused its calls to it."},
	adapters.Timeout:      {http.StatusServiceUnavailable, "", busyDelay, "The backend did not answer in time."},
	adapters.Busy:         {http.StatusServiceUnavailable, "", busyDelay, "The backend is busy or unavailable."},
	adapters.Unreachable:  {http.StatusServiceUnavailable, "", unreachableDelay, "The gateway cannot reach the backend."},
	adapters.LoginRefused: {http.StatusServiceUnavailable, "", unreachableDelay, "The backend refuses the gateway's own login. This request's credential is fine."},
	adapters.ReadOnly:     {http.StatusServiceUnavailable, "", unreachableDelay, "No server of the backend accepts writes at present."},
}
