package app

import (
	"cmp"
	"context"
	"log/slog"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/scimgate/scimgate/internal/config"
)

// newTracing returns a provider that exports in the background. It drops spans
// rather than hold up a request when the collector is slow.
func newTracing(ctx context.Context, settings config.Tracing, logger *slog.Logger) (*sdktrace.TracerProvider, error) {
	options, err := settings.ExporterOptions()
	if err != nil {
		return nil, err
	}
	exporter, err := otlptracehttp.New(ctx, options...)
	if err != nil {
		return nil, err
	}
	// The SDK reports its errors only through this global.
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { logger.Warn("cannot export traces", "error", err) }))
	return sdktrace.NewTracerProvider(
		sdktrace.WithBatcher(exporter),
		sdktrace.WithSampler(sdktrace.ParentBased(sdktrace.TraceIDRatioBased(*cmp.Or(settings.SampleRatio, new(1.0))))),
		sdktrace.WithResource(resource.NewSchemaless(
			attribute.String("service.name", cmp.Or(settings.ServiceName, "scimgate")),
			attribute.String("service.version", Version()),
		)),
	), nil
}
