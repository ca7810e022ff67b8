package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// failure is an error with its answer chosen.
type failure struct {
	answer
	retryAfter time.Duration
	// maybeApplied says that the write may have taken effect all the same.
	maybeApplied bool
	// cause goes to the log only.
	cause error
}

func refuse(kind answer, format string, args ...any) *failure {
	kind.detail = fmt.Sprintf(format, args...)
	return &failure{answer: kind}
}

func (f *failure) because(cause error) *failure {
	f.cause = cause
	return f
}

func (f *failure) after(retryAfter time.Duration) *failure {
	f.retryAfter = retryAfter
	return f
}

func (f *failure) Error() string {
	return f.detail
}

// classify chooses the answer to any error.
func classify(err error) failure {
	if own, ok := errors.AsType[*failure](err); ok {
		return *own
	}
	if backend, ok := errors.AsType[*adapters.Error](err); ok {
		kind := cmp.Or(backendAnswers[backend.Kind], internalError)
		kind.detail = sentence(cmp.Or(backend.Detail, kind.detail))
		if backend.MaybeApplied && !strings.Contains(kind.detail, "may have been applied") {
			kind.detail += " The change may have been applied."
		}
		return failure{answer: kind, retryAfter: backend.RetryAfter, maybeApplied: backend.MaybeApplied, cause: backend.Cause}
	}
	if fault, ok := errors.AsType[*scim.Error](err); ok {
		status := cmp.Or(faultStatuses[fault.Type], http.StatusBadRequest)
		return failure{answer: answer{status: status, scimType: fault.Type, detail: fault.Detail}}
	}
	if errors.Is(err, context.Canceled) {
		return failure{answer: clientGone}
	}
	return failure{answer: internalError, cause: err}
}

var faultStatuses = map[scim.ErrorType]int{scim.Sensitive: http.StatusForbidden, scim.Uniqueness: http.StatusConflict}

func sentence(text string) string {
	return strings.TrimSuffix(text, ".") + "."
}

// outcomeOf turns what a handler returned into what the client gets.
func (g *Gateway) outcomeOf(x *exchange, answered response, err error) outcome {
	if err == nil {
		return outcome{response: answered}
	}
	f := classify(err)
	switch f.delay {
	case noDelay:
		f.retryAfter = 0
	case busyDelay:
		f.retryAfter = cmp.Or(max(f.retryAfter, 0), g.config.RetryAfter.Busy)
	case unreachableDelay:
		f.retryAfter = cmp.Or(max(f.retryAfter, 0), g.config.RetryAfter.Unreachable)
	}
	if f.status >= http.StatusInternalServerError {
		f.detail += " Request id: " + x.requestID
	}
	status := f.status
	if status == http.StatusServiceUnavailable && x.caller.UnavailableAs429 {
		status = http.StatusTooManyRequests
	}
	body := scim.Object{"schemas": stringList(errorURN), "status": scim.String(strconv.Itoa(status)), "detail": scim.String(f.detail)}
	if f.scimType != "" {
		body["scimType"] = scim.String(f.scimType)
	}
	return outcome{response: response{status: status, body: body}, failure: &f}
}
