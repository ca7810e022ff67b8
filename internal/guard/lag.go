package guard

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/scimgate/scimgate/adapters"
)

const (
	// lagTime outlasts the restart of a server, which passes nothing on while it is down.
	// It has an end so that a server that is lost for good does not block its last writes for ever.
	lagTime = time.Hour
	// maxRemembered bounds each memory of recent writes.
	maxRemembered = 1 << 14
)

// lag is a write that one server has taken and another does not show yet.
type lag struct {
	// subject says what was written, for the client and the log.
	subject  string
	from, to *server
	// isOn asks a server whether it has the write.
	isOn func(context.Context, *attempt) (bool, error)
	// dismiss ends the wait.
	dismiss func()
}

func (l *lag) Error() string {
	return fmt.Sprintf("%s was written on %s and is not yet on %s", l.subject, l.from.Name, l.to.Name)
}

func (l *lag) refusal() error {
	return refusal{&adapters.Error{
		Kind:   adapters.Busy,
		Detail: "The directory has changed servers, and " + l.subject + " that this request depends on has not reached the present one. Try again later.",
		Cause:  l,
	}}
}

// disprove reports whether err is a lag whose write is not on its way after all:
// it was in doubt and not applied, or somebody else has taken it back.
func (g *Guard) disprove(ctx context.Context, err error, deadline time.Time) bool {
	l, isLag := errors.AsType[*lag](err)
	if !isLag || l.from.hasRefusedLogin() {
		return false
	}
	var isComing bool
	result := l.from.try(ctx, operation{opProbe, func(ctx context.Context, on *attempt) (err error) {
		isComing, err = l.isOn(ctx, on)
		return err
	}}, time.Until(deadline)/2)
	if isComing || result.err != nil {
		return false
	}
	l.dismiss()
	return true
}
