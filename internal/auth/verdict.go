package auth

import (
	"errors"
	"fmt"

	"github.com/scimgate/scimgate/gateway"
)

// verdict joins the answers of several config entries that one certificate or JWT may be meant for.
type verdict struct {
	callers []gateway.Caller
	err     error
}

func (v *verdict) add(caller gateway.Caller, err error) {
	switch {
	case err == nil:
		v.callers = append(v.callers, caller)
	case v.err == nil || errors.Is(v.err, gateway.ErrUnauthenticated):
		// An outage outranks a refusal: the entry that could not be asked may be the right one.
		v.err = err
	}
}

// or returns the first caller, and refuses for the given reason if no entry answered.
func (v *verdict) or(reason string) (gateway.Caller, error) {
	for _, other := range v.callers {
		if first := v.callers[0].Tenant; other.Tenant != first {
			return gateway.Caller{}, fmt.Errorf("%w: it fits both %q and %q", gateway.ErrNoTenant, first, other.Tenant)
		}
	}
	switch {
	case len(v.callers) > 0:
		return v.callers[0], nil
	case v.err != nil:
		return gateway.Caller{}, v.err
	default:
		return refuse("%s", reason)
	}
}
