package check

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"

	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/ratelimit"
	"github.com/scimgate/scimgate/ratelimit/redislimit"
)

// unusedName fits the 20 characters of an Active Directory account name.
func unusedName() string {
	return "scimgate-check-" + strings.ToLower(rand.Text()[:5])
}

// checkAudit does not create the audit file, which would then belong to whoever ran the check.
func checkAudit(settings config.Audit) []Finding {
	if settings.File == "" {
		return nil
	}
	file, err := os.OpenFile(settings.File, os.O_WRONLY|os.O_APPEND, 0)
	if err == nil {
		err = file.Close()
	} else if errors.Is(err, fs.ErrNotExist) {
		err = tryCreating(filepath.Dir(settings.File))
	}
	if err != nil {
		return []Finding{{
			Severity: checkup.Error, Key: "audit.file", Message: fmt.Sprintf("cannot be written: %v", err),
			Fix: "Create its folder and let the gateway's user write there. Run this check as that user.",
		}}
	}
	return nil
}

func tryCreating(folder string) error {
	file, err := os.CreateTemp(folder, ".scimgate-check-")
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s: %w", folder, failure.Err)
	} else if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

// checkTracing exports no spans, which tries the address, the certificate and the headers.
func checkTracing(ctx context.Context, settings *config.Tracing) []Finding {
	if settings == nil {
		return nil
	}
	options, err := settings.ExporterOptions()
	if err == nil {
		err = otlptracehttp.NewClient(append(options, otlptracehttp.WithRetry(otlptracehttp.RetryConfig{}))...).UploadTraces(ctx, nil)
	}
	if err != nil {
		return []Finding{{
			Severity: checkup.Warning, Key: "tracing.endpoint", Message: fmt.Sprintf("takes no traces: %v", err),
			Fix: "Check the address, which must be for OTLP over HTTP and not gRPC, and headers. Until then, spans are dropped.",
		}}
	}
	return []Finding{{Severity: checkup.OK, Key: "tracing.endpoint", Message: "the trace collector answers"}}
}

// checkRedis spends a token of a bucket of its own, which is gone a second later.
func checkRedis(ctx context.Context, settings *redislimit.Config) []Finding {
	if settings == nil {
		return nil
	}
	var failure error
	limiter, err := redislimit.New(*settings, ratelimit.NewLocal(), func(cause error) { failure = cause })
	if err == nil {
		limiter.Take(ctx, ratelimit.Bucket{Key: unusedName(), Limit: ratelimit.Limit{PerSecond: 1}})
		err = errors.Join(failure, limiter.Close())
	}
	if err != nil {
		return []Finding{{
			Severity: checkup.Warning, Key: "redis.url", Message: fmt.Sprintf("Redis does not answer: %v", err),
			Fix: "Check the address and the password. Until it answers, each replica applies the limits by itself.",
		}}
	}
	return []Finding{{Severity: checkup.OK, Key: "redis.url", Message: "Redis answers"}}
}
