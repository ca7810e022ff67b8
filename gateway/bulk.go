package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scimgate/scimgate/internal/bulk"
	"github.com/scimgate/scimgate/scim"
)

// bulk serves POST /Bulk. Each operation goes the way of a request of its own.
func (g *Gateway) bulk(ctx context.Context, req *request) (response, error) {
	if list, _ := bulk.Operations(req.body); len(list) > g.config.Limits.BulkOperations {
		return response{}, refuse(tooLarge, "The request has %d operations, and the limit (maxOperations) is %d.", len(list), g.config.Limits.BulkOperations)
	}
	parsed, err := bulk.Parse(req.body)
	if err != nil {
		return response{}, err
	}
	run := &bulkRun{Gateway: g, x: req.exchange, schedule: bulk.NewSchedule(parsed), deadline: time.Now().Add(g.config.Limits.BulkTime)}
	results := run.all(ctx, parsed.FailOnErrors)

	operations := scim.List{}
	for _, operation := range parsed.Operations {
		if result, ran := results[operation]; ran {
			operations = append(operations, result.describe(operation))
		}
	}
	return response{status: http.StatusOK, body: scim.Object{"schemas": stringList(bulkResponseURN), "Operations": operations}}, nil
}

type bulkRun struct {
	*Gateway
	x        *exchange
	schedule *bulk.Schedule
	deadline time.Time
	// usedFirstToken says that an operation has run on the token that admitted the request itself.
	usedFirstToken atomic.Bool
}

type bulkResult struct {
	outcome
	req *request
}

func (b *bulkRun) all(ctx context.Context, failOnErrors int) map[*bulk.Operation]bulkResult {
	results, failures := map[*bulk.Operation]bulkResult{}, 0
	for ctx.Err() == nil && (failOnErrors == 0 || failures < failOnErrors) {
		width := b.config.Limits.BulkConcurrency
		if failOnErrors > 0 {
			width = min(width, failOnErrors-failures) // so that nothing starts after the last error allowed
		}
		batch := b.schedule.Next(width)
		if len(batch) == 0 {
			break
		}
		for i, result := range b.together(ctx, batch) {
			results[batch[i]] = result
			if result.failure != nil {
				failures++
				b.schedule.Done(batch[i], "")
			} else {
				b.schedule.Done(batch[i], result.req.id)
			}
		}
	}
	return results
}

func (b *bulkRun) together(ctx context.Context, batch []*bulk.Operation) []bulkResult {
	results := make([]bulkResult, len(batch))
	var running sync.WaitGroup
	for i, operation := range batch {
		running.Go(func() { results[i] = b.one(ctx, operation) })
	}
	running.Wait()
	return results
}

func (b *bulkRun) one(ctx context.Context, operation *bulk.Operation) bulkResult {
	req := &request{exchange: b.x, endpoint: bulkEndpoint(operation), inBulk: true, ifMatch: operation.Version}
	req.operation, _ = req.endpoint.operation(operation.Method)
	answered, err := recovering(func() (response, error) { return b.perform(ctx, req, operation) })
	result := b.outcomeOf(b.x, answered, err)

	b.record(ctx, req, result)
	req.tenant.metrics.BulkOperation(req.endpoint.name, req.operation.name, result.status)
	if result.failure != nil {
		attributes := append(req.identity(), slog.String("method", operation.Method), slog.String("path", "/"+req.endpoint.name), slog.Int("status", result.status))
		b.logger.LogAttrs(ctx, result.level(), "bulk operation", append(attributes, result.explanation()...)...)
	}
	return bulkResult{outcome: result, req: req}
}

func bulkEndpoint(operation *bulk.Operation) endpoint {
	for _, kind := range []scim.Kind{scim.User, scim.Group} {
		switch name := endpointOf(kind); {
		case !strings.EqualFold(operation.Endpoint, name):
		case operation.ID == "":
			return endpoint{name, kind, collectionMethods}
		default:
			return endpoint{name, kind, resourceMethods}
		}
	}
	return endpoint{name: unknownLabel}
}

func (b *bulkRun) perform(ctx context.Context, req *request, operation *bulk.Operation) (response, error) {
	if operation.Fault != nil {
		return response{}, operation.Fault
	}
	if _, err := req.endpoint.operation(operation.Method); err != nil {
		return response{}, err
	}
	unresolved := b.schedule.Resolve(operation)
	if unresolved == nil {
		req.id, req.body = operation.ID, operation.Data
	}
	if err := req.authorise(); err != nil {
		return response{}, err
	}
	if errors.Is(unresolved, bulk.ErrCircular) || errors.Is(unresolved, bulk.ErrDependent) {
		return response{}, refuse(conflict, "The operation cannot run: %v.", unresolved)
	} else if unresolved != nil {
		return response{}, unresolved
	}
	if err := b.awaitTurn(ctx, req); err != nil {
		return response{}, err
	}
	return req.operation.serve(b.Gateway, ctx, req)
}

// awaitTurn waits for the rate limit as long as the request has time, so that a
// Bulk larger than the burst slows down where single requests would be refused.
func (b *bulkRun) awaitTurn(ctx context.Context, req *request) error {
	if b.usedFirstToken.CompareAndSwap(false, true) {
		return nil
	}
	left := time.Until(b.deadline)
	if left <= 0 {
		return refuse(outOfTime, "The Bulk request used up its %s before this operation began. Send it again.", b.config.Limits.BulkTime).after(time.Second)
	}
	_, err := b.spend(ctx, req, left)
	return err
}

func (r bulkResult) describe(operation *bulk.Operation) scim.Object {
	described := scim.Object{"method": scim.String(operation.Method), "status": scim.String(strconv.Itoa(r.status))}
	if operation.BulkID != "" {
		described["bulkId"] = scim.String(operation.BulkID)
	}
	if r.req.id != "" {
		described["location"] = scim.String(r.req.locationOf(r.req.endpoint.kind, r.req.id))
	}
	if r.failure == nil {
		if r.etag != "" {
			described["version"] = scim.String(r.etag)
		}
		return described
	}
	if r.status == http.StatusPreconditionFailed {
		r.body["scimType"] = scim.String(scim.InvalidVersion)
	}
	if r.failure.retryAfter > 0 { // an operation has no headers
		r.body["detail"] = scim.String(fmt.Sprintf("Retry after %d seconds. %s", wholeSeconds(r.failure.retryAfter), r.failure.detail))
	}
	described["response"] = r.body
	return described
}
