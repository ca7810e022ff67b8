// Package calls lets metrics, traces and `scimgate explain` watch each LDAP
// operation and HTTP request of an adapter, through the context.
package calls

import "context"

// Call is one exchange with a backend.
type Call struct {
	// Operation comes from a small set, such as "search", "modify" or "POST".
	Operation string
	// Writes says that the call changes the backend.
	Writes bool
	// Describe renders the call as a search, LDIF or an HTTP request, with secrets masked.
	Describe func() string
}

// Observer hears of a call as it begins, and returns the context to make it
// with. It hears the result through end: an LDAP result code or an HTTP status
// in digits, or [NoAnswer].
type Observer func(ctx context.Context, call Call) (_ context.Context, end func(result string))

// NoAnswer is the result of a call that the backend did not answer.
const NoAnswer = "none"

type (
	observerKey  struct{}
	rehearsalKey struct{}
	requestIDKey struct{}
)

// Observe adds an observer to those that ctx already has.
func Observe(ctx context.Context, observer Observer) context.Context {
	earlier, ok := ctx.Value(observerKey{}).(Observer)
	if !ok {
		return context.WithValue(ctx, observerKey{}, observer)
	}
	return context.WithValue(ctx, observerKey{}, Observer(func(ctx context.Context, call Call) (context.Context, func(string)) {
		ctx, endEarlier := earlier(ctx, call)
		ctx, end := observer(ctx, call)
		return ctx, func(result string) {
			end(result)
			endEarlier(result)
		}
	}))
}

// Begin announces a call to the observers of ctx.
func Begin(ctx context.Context, call Call) (_ context.Context, end func(result string)) {
	if observer, ok := ctx.Value(observerKey{}).(Observer); ok {
		return observer(ctx, call)
	}
	return ctx, func(string) {}
}

// Rehearse returns a context in which adapters read as usual, and announce each
// write but take it as done without sending it.
func Rehearse(ctx context.Context) context.Context {
	return context.WithValue(ctx, rehearsalKey{}, true)
}

// IsRehearsal reports whether writes must not be sent.
func IsRehearsal(ctx context.Context) bool {
	return ctx.Value(rehearsalKey{}) != nil
}

// WithRequestID notes the SCIM request on whose behalf calls are made.
func WithRequestID(ctx context.Context, id string) context.Context {
	return context.WithValue(ctx, requestIDKey{}, id)
}

// RequestID returns the id that [WithRequestID] noted, or "".
func RequestID(ctx context.Context) string {
	id, _ := ctx.Value(requestIDKey{}).(string)
	return id
}
