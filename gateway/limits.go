package gateway

import (
	"context"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/ratelimit"
)

// admit passes an HTTP request through the rate limits, and tells the client where it stands.
func (g *Gateway) admit(ctx context.Context, req *request) error {
	decision, err := g.spend(ctx, req, req.tenant.config.rateLimitWait())
	if decision.Limit > 0 {
		req.header.Set("RateLimit-Limit", strconv.Itoa(decision.Limit))
		req.header.Set("RateLimit-Remaining", strconv.Itoa(decision.Remaining))
		req.header.Set("RateLimit-Reset", strconv.Itoa(wholeSeconds(decision.Reset)))
	}
	return err
}

// spend takes a token from each limit that applies, and waits up to patience for them.
func (g *Gateway) spend(ctx context.Context, req *request, patience time.Duration) (ratelimit.Decision, error) {
	tenant := req.tenant
	buckets := []ratelimit.Bucket{
		{Key: "tenant/" + tenant.name, Limit: tenant.config.RateLimit},
		{Key: "client/" + tenant.name + "/" + req.caller.Client, Limit: req.caller.Limit},
	}
	// A Bulk request is admitted before its operations are refused, and must not let a reader hold up the writers.
	if req.operation.writes && req.caller.Permissions&^(ReadUsers|ReadGroups) != 0 {
		buckets = append(buckets, ratelimit.Bucket{Key: "writes/" + tenant.name, Limit: tenant.config.WriteRateLimit})
	}
	decision := ratelimit.Wait(ctx, g.limiter, patience, buckets...)
	if decision.Allowed {
		tenant.metrics.Admitted(decision.Limit, decision.Remaining)
		return decision, nil
	}
	if err := ctx.Err(); err != nil {
		return decision, err
	}
	limit, _, _ := strings.Cut(decision.Key, "/")
	tenant.metrics.RateLimited(limit)
	return decision, refuse(rateLimited, "%s is used up. Send fewer requests, or raise it.", limitNames[limit]).after(decision.RetryAfter)
}

var limitNames = map[string]string{
	"tenant": "The tenant's rate limit",
	"client": "This credential's rate limit",
	"writes": "The tenant's rate limit for writes",
}

// brake holds back disables and deletes past the tenant's allowance, so that a
// wrong rule in an identity provider cannot lock a whole company out at once.
type brake struct {
	limiter ratelimit.Limiter
	tenant  *Tenant
	taken   bool
}

func (b *brake) bucket() ratelimit.Bucket {
	return ratelimit.Window("brake/"+b.tenant.name, b.tenant.config.Brake.Max, b.tenant.config.Brake.Window)
}

// take counts the request once, however often its edit runs.
func (b *brake) take(ctx context.Context) error {
	if b.taken {
		return nil
	}
	decision := b.limiter.Take(ctx, b.bucket())
	if b.taken = decision.Allowed; b.taken {
		return nil
	}
	b.tenant.metrics.RateLimited("brake")
	allowance := b.tenant.config.Brake
	return refuse(rateLimited, "The deprovisioning brake allows %d disables and deletes in %s. Check that this many are meant.",
		allowance.Max, allowance.Window).after(decision.RetryAfter)
}

// settle gives the allowance back if the write is known to have failed.
func (b *brake) settle(ctx context.Context, err error) {
	if b.taken && !mayHaveApplied(err) {
		b.limiter.Refund(context.WithoutCancel(ctx), b.bucket())
	}
}

func mayHaveApplied(err error) bool {
	failure, ok := errors.AsType[*adapters.Error](err)
	return err == nil || ok && failure.MaybeApplied
}

func wholeSeconds(d time.Duration) int {
	return int(math.Ceil(d.Seconds()))
}
