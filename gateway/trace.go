package gateway

import (
	"context"
	"net/http"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/scimgate/scimgate/internal/calls"
)

// trace starts the request's span, and arranges one for each backend call.
// Spans hold no values from the request: traces leave the organisation more often than logs do.
func (g *Gateway) trace(ctx context.Context, x *exchange) (_ context.Context, end func(outcome)) {
	// Even without a tracer, the caller's trace goes on to a REST backend.
	ctx = propagation.TraceContext{}.Extract(ctx, propagation.HeaderCarrier(x.http.Header))
	if g.tracer == nil {
		return ctx, func(outcome) {}
	}
	ctx, span := g.tracer.Start(ctx, x.first.operation.name+" "+x.first.endpoint.name, trace.WithSpanKind(trace.SpanKindServer))
	return calls.Observe(ctx, g.traceCall), func(result outcome) {
		span.SetAttributes(
			attribute.String("http.request.method", x.http.Method),
			attribute.Int("http.response.status_code", result.status),
			attribute.String("scimgate.request_id", x.requestID),
			attribute.String("scimgate.tenant", x.caller.Tenant),
			attribute.String("scimgate.client", x.caller.Client))
		if result.failure != nil && result.failure.status >= http.StatusInternalServerError {
			span.SetStatus(codes.Error, http.StatusText(result.failure.status))
		}
		span.End()
	}
}

func (g *Gateway) traceCall(ctx context.Context, call calls.Call) (context.Context, func(result string)) {
	ctx, span := g.tracer.Start(ctx, "backend "+call.Operation, trace.WithSpanKind(trace.SpanKindClient))
	return ctx, func(result string) {
		span.SetAttributes(attribute.String("scimgate.backend.result", result))
		if result == calls.NoAnswer {
			span.SetStatus(codes.Error, "no answer")
		}
		span.End()
	}
}
