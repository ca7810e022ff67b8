package admin

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	failuresKept  = 5
	maxTextLength = 400
)

// failure is a request that was answered with an error.
type failure struct {
	At                                             time.Time
	Status                                         int64
	Client, Method, Path, RequestID, Detail, Cause string
}

// Failures remembers the latest failed requests. It starts with [Failures.SetTenants].
type Failures struct {
	mu     sync.Mutex
	recent map[source][]failure
}

// source keeps failures apart, so that a run of 404s or a noisy neighbour does not hide an outage.
type source struct {
	tenant string
	ours   bool
}

// Watch returns a handler that takes failures from the gateway's log, whatever
// its level, and passes the records on to next.
func (f *Failures) Watch(next slog.Handler) slog.Handler {
	return watcher{Handler: next, failures: f}
}

// SetTenants names the configured tenants, and drops the failures of any other.
// Failures under another name count as of no tenant, since a token can claim any.
func (f *Failures) SetTenants(names []string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	recent := map[source][]failure{}
	for _, name := range slices.Concat(names, []string{unknownTenant}) {
		for _, from := range []source{{name, true}, {name, false}} {
			recent[from] = f.recent[from]
		}
	}
	f.recent = recent
}

func (f *Failures) add(tenant string, latest failure) {
	f.mu.Lock()
	defer f.mu.Unlock()
	from := source{tenant: tenant, ours: latest.Status >= http.StatusInternalServerError}
	if _, known := f.recent[from]; !known {
		from.tenant = unknownTenant
	}
	if kept, known := f.recent[from]; known {
		f.recent[from] = thin(append(kept, latest))
	}
}

// thin drops the oldest failure that a later one repeats, or else the oldest.
// The answers of an open breaker would soon bury the failure that opened it.
func thin(failures []failure) []failure {
	if len(failures) <= failuresKept {
		return failures
	}
	for i, f := range failures {
		if slices.ContainsFunc(failures[i+1:], func(later failure) bool { return later.Status == f.Status && later.Detail == f.Detail }) {
			return slices.Delete(failures, i, i+1)
		}
	}
	return slices.Delete(failures, 0, 1)
}

// of lists a tenant's failures, newest first.
func (f *Failures) of(tenant string) []failure {
	f.mu.Lock()
	defer f.mu.Unlock()
	all := slices.Concat(f.recent[source{tenant, true}], f.recent[source{tenant, false}])
	slices.SortStableFunc(all, func(a, b failure) int { return b.At.Compare(a.At) })
	return all
}

type watcher struct {
	slog.Handler
	failures *Failures
	attrs    []slog.Attr
}

func (w watcher) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelInfo || w.Handler.Enabled(ctx, level)
}

func (w watcher) WithAttrs(attrs []slog.Attr) slog.Handler {
	return watcher{Handler: w.Handler.WithAttrs(attrs), failures: w.failures, attrs: slices.Concat(w.attrs, attrs)}
}

func (w watcher) Handle(ctx context.Context, record slog.Record) error {
	if record.Message == "request" || record.Message == "bulk operation" {
		w.note(record)
	}
	if !w.Handler.Enabled(ctx, record.Level) {
		return nil
	}
	return w.Handler.Handle(ctx, record)
}

func (w watcher) note(record slog.Record) {
	status := w.value(record, "status")
	if status.Kind() != slog.KindInt64 || status.Int64() < http.StatusBadRequest {
		return
	}
	text := func(key string) string { return shorten(w.value(record, key).String()) }
	detail, _, _ := strings.Cut(text("detail"), " Request id: ") // The id has a column of its own.
	w.failures.add(text("tenant"), failure{
		At: record.Time.UTC(), Status: status.Int64(), Client: text("client"), Method: text("method"), Path: text("path"),
		RequestID: text("request_id"), Detail: detail, Cause: text("cause"),
	})
}

// value finds an attribute of the record or of its logger. One that is missing is "".
func (w watcher) value(record slog.Record, key string) slog.Value {
	for attr := range record.Attrs {
		if attr.Key == key {
			return attr.Value.Resolve()
		}
	}
	for _, attr := range w.attrs {
		if attr.Key == key {
			return attr.Value.Resolve()
		}
	}
	return slog.StringValue("")
}

// shorten copies a text, so that what is kept does not hold on to a whole request.
func shorten(text string) string {
	if len(text) > maxTextLength {
		text = text[:maxTextLength] + "…"
	}
	return strings.Clone(strings.ToValidUTF8(text, "\uFFFD"))
}
