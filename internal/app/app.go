// Package app runs the gateway as a service: its listeners, reloads and shutdown.
package app

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"sync"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"golang.org/x/sync/errgroup"

	"github.com/scimgate/scimgate/internal/admin"
	"github.com/scimgate/scimgate/internal/app/listener"
	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/metrics"
	"github.com/scimgate/scimgate/ratelimit"
)

const (
	defaultDrainTimeout = 30 * time.Second
	// windDown bounds each step of a shutdown that follows the draining.
	windDown = 3 * time.Second
)

// adminLimits are roomy for a few scrapers and probes.
var adminLimits = listener.Limits{MaxConnections: 128, WriteTimeout: time.Minute}

// App is a gateway with all that outlasts a reload.
type App struct {
	// atStart has the settings that only a restart changes.
	atStart  *config.Config
	logLevel slog.LevelVar
	logger   *slog.Logger
	metrics  *metrics.Metrics
	failures admin.Failures
	admin    *admin.Admin
	audit    auditLog
	tracing  *sdktrace.TracerProvider
	limiter  *ratelimit.Local
	keys     signingKeys

	scimListener, adminListener *listener.Server

	// reloading lets one reload run at a time, and none once the app is closed.
	reloading sync.Mutex
	closed    bool
	// swapping keeps a request from joining a generation that is being retired.
	swapping sync.RWMutex
	current  *generation
	retiring sync.WaitGroup
}

// Start builds the gateway and opens its ports. It connects to no backend.
// Call [App.Run] to answer requests.
func Start(ctx context.Context, c *config.Config, log io.Writer) (*App, error) {
	a := &App{atStart: c, metrics: metrics.New(Version()), limiter: ratelimit.NewLocal(), keys: fallbackKeys(c)}
	a.logger = slog.New(a.failures.Watch(logHandler(c.Log, &a.logLevel, log)))
	a.audit.logger = a.logger
	a.admin = admin.New(Version(), a.metrics, &a.failures)
	if err := a.start(ctx); err != nil {
		a.close(ctx)
		return nil, err
	}
	return a, nil
}

func (a *App) start(ctx context.Context) (err error) {
	if settings := a.atStart.Tracing; settings != nil {
		if a.tracing, err = newTracing(ctx, *settings, a.logger); err != nil {
			return fmt.Errorf("tracing: %w", err)
		}
	}
	if err := a.apply(a.atStart); err != nil {
		return err
	}
	server := a.atStart.Server
	var secure *tls.Config
	if server.HasTLS() {
		secure = &tls.Config{MinVersion: tls.VersionTLS12, GetConfigForClient: a.handshake}
	}
	if a.scimListener, err = listener.Listen(ctx, server.Address(), server.Limits, secure, http.HandlerFunc(a.serveSCIM), a.logger); err != nil {
		return fmt.Errorf("server.listen: %w", err)
	}
	if a.adminListener, err = listener.Listen(ctx, server.AdminAddress(), adminLimits, nil, a.admin, a.logger); err != nil {
		return fmt.Errorf("server.admin_listen: %w", err)
	}
	return nil
}

func logHandler(settings config.Log, level slog.Leveler, out io.Writer) slog.Handler {
	if settings.IsText() {
		return slog.NewTextHandler(out, &slog.HandlerOptions{Level: level})
	}
	return slog.NewJSONHandler(out, &slog.HandlerOptions{Level: level})
}

// Addresses returns where SCIM and the admin's endpoints are served.
func (a *App) Addresses() (scim, admin string) {
	return a.scimListener.Address(), a.adminListener.Address()
}

// Run answers requests until ctx ends, lets those in flight finish, and closes the app.
func (a *App) Run(ctx context.Context) error {
	scim, admin := a.Addresses()
	a.logger.Info("listening", "version", Version(), "listen", scim, "tls", a.atStart.Server.HasTLS(),
		"admin_listen", admin, "tenants", len(a.atStart.Tenants))
	group, ctx := errgroup.WithContext(ctx)
	group.Go(a.scimListener.Serve)
	group.Go(a.adminListener.Serve)
	a.admin.Sample(ctx)

	ctx = context.WithoutCancel(ctx)
	a.drain(ctx)
	a.close(ctx)
	a.logger.Info("stopped")
	return group.Wait()
}

func (a *App) drain(ctx context.Context) {
	a.admin.Drain()
	a.logger.Info("draining")
	time.Sleep(a.atStart.Server.DrainDelay)
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(a.atStart.Server.DrainTimeout, defaultDrainTimeout))
	defer cancel()
	if err := a.scimListener.Shutdown(ctx); err != nil {
		a.logger.Warn("requests outlasted server.drain_timeout and were cut off")
	}
}

// close releases whatever was opened.
func (a *App) close(ctx context.Context) {
	a.reloading.Lock()
	defer a.reloading.Unlock()
	a.closed = true
	stop := func(what string, shutdown func(context.Context) error) {
		ctx, cancel := context.WithTimeout(ctx, windDown)
		defer cancel()
		if err := shutdown(ctx); err != nil {
			a.logger.Warn("gave up waiting for "+what, "error", err)
		}
	}
	if a.scimListener != nil {
		stop("the listener", a.scimListener.Shutdown)
	}
	a.swap(nil)
	stop("writes to finish", a.awaitRetired)
	a.audit.close()
	if a.tracing != nil {
		stop("the last traces", a.tracing.Shutdown)
	}
	if a.adminListener != nil {
		stop("the admin listener", a.adminListener.Shutdown)
	}
}

// awaitRetired gives requests that were cut off the time to finish or undo their writes.
func (a *App) awaitRetired(ctx context.Context) error {
	retired := make(chan struct{})
	go func() {
		a.retiring.Wait()
		close(retired)
	}()
	select {
	case <-retired:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
