package gateway

import (
	"context"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/internal/projection"
	"github.com/scimgate/scimgate/scim"
)

// edit is a PUT or a PATCH, once it is parsed.
type edit struct {
	reader *intake.Reader
	reads  scim.Selection
	change func(current scim.Resource) (adapters.Change, error)
	view   projection.Projection
	// isWhole says that the client sent every attribute, not just those that it means to change.
	isWhole bool
}

func (g *Gateway) update(ctx context.Context, req *request, e edit) (response, error) {
	allowance := brake{limiter: g.limiter, tenant: req.tenant}
	update := adapters.Update{Target: req.target(), Reads: e.reads, Returns: e.view.Selection}
	keepsManager := false
	update.Edit = func(current scim.Resource) (adapters.Change, error) {
		req.name = nameOf(current.Attributes)
		change, err := e.change(current)
		if err == nil && keepsManager {
			change = keepingManager(change, current.Get(scim.PathManager))
		}
		if err == nil {
			err = req.approve(change, e.reader)
		}
		if err == nil && disables(change) {
			err = allowance.take(context.WithoutCancel(ctx))
		}
		return change, err
	}
	var updated scim.Resource
	write := func() (err error) {
		updated, err = req.tenant.backend.Update(ctx, update)
		return err
	}
	err := req.retryingRaces(ctx, write)
	// Clients go on naming a manager who has been deleted. That must not keep a leaver enabled.
	isLeaver := disables(req.change) || e.isWhole && isInactive(req.change)
	if keepsManager = (isLeaver || req.tenant.config.IgnoreUnknownManager) && req.namesUnknownManager(ctx, err); keepsManager {
		err = req.retryingRaces(ctx, write)
	}
	if allowance.settle(ctx, err); err != nil {
		return response{}, err
	}
	req.countUnmapped(e.reader)
	return req.respond(http.StatusOK, updated, e.view), nil
}

func disables(change adapters.Change) bool {
	return slices.Contains(change.Changed, scim.PathActive) && isInactive(change)
}

func isInactive(change adapters.Change) bool {
	return change.Attributes.Get(scim.PathActive) == scim.Bool(false)
}

// raceAttempts bounds how often a write that another writer got ahead of is tried.
const raceAttempts = 8

// retryingRaces repeats a write that lost a race, unless the client asked for a version and so wants to know.
func (r *request) retryingRaces(ctx context.Context, write func() error) error {
	for attempt := 1; ; attempt++ {
		err := write()
		if adapters.FailureOf(err) != adapters.Stale || r.target().Expects != nil {
			return err
		}
		if attempt == raceAttempts {
			return refuse(outOfTime, "Other writers keep changing this resource.").after(time.Second).because(err)
		}
		select {
		case <-time.After(rand.N(time.Millisecond << attempt)): //nolint:gosec // Jitter need not be secret.
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// approve holds a change against what the credential and the tenant allow, and notes it for the audit log.
func (r *request) approve(change adapters.Change, reader *intake.Reader) error {
	r.change = change
	if change.Password != "" && r.caller.Permissions&SetPasswords == 0 {
		return refuse(forbidden, "This credential has no permission to set passwords.")
	}
	if !r.tenant.config.RejectUnmapped {
		return nil
	}
	if unmapped := r.unmapped(reader); len(unmapped) > 0 {
		return scim.Errorf(scim.InvalidValue, "This tenant's backend has no place for %s. Map it, or stop sending it.", strings.Join(unmapped, ", "))
	}
	return nil
}

func (r *request) unmapped(reader *intake.Reader) []string {
	if r.collection.Dropped == nil {
		return reader.Ignored
	}
	return slices.Concat(reader.Ignored, r.collection.Dropped(r.change.Attributes))
}

func (r *request) countUnmapped(reader *intake.Reader) {
	for _, attribute := range r.unmapped(reader) {
		r.tenant.metrics.Ignored(attribute)
	}
}
