package app

import (
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"reflect"
	"runtime/debug"

	"github.com/scimgate/scimgate/internal/config"
)

// Reload takes the file's configuration into use. If it cannot, the old one stays.
func (a *App) Reload(file string) {
	a.reloading.Lock()
	defer a.reloading.Unlock()
	if a.closed {
		return
	}
	c, err := config.Load(file)
	if err == nil {
		err = a.apply(c)
	}
	a.metrics.Reloaded(err == nil)
	if err != nil {
		// The signal may have come from log rotation, which a broken file should not stop.
		err = errors.Join(err, a.audit.open(a.current.config.Audit))
		a.logger.Error("reload failed; the old configuration stays", "error", err)
		return
	}
	if keys := needRestart(a.atStart, c); len(keys) > 0 {
		a.logger.Warn("some changes need a restart", "keys", keys)
	}
	a.logger.Info("configuration reloaded", "tenants", len(c.Tenants))
}

// apply puts a configuration into use, whole or not at all.
func (a *App) apply(c *config.Config) error {
	if a.atStart.Server.HasTLS() != c.Server.HasTLS() {
		return errors.New("server.tls_cert_file: turning TLS on or off needs a restart")
	}
	previous := a.current
	if previous == nil {
		previous = &generation{config: &config.Config{}}
	}
	next := &generation{config: c}
	err := a.build(next, previous)
	if err == nil {
		err = a.audit.open(c.Audit)
	}
	if err != nil {
		next.release()
		a.forgetMetrics(c, previous.config)
		return err
	}
	a.logLevel.Set(c.Log.Threshold())
	a.failures.SetTenants(c.TenantNames())
	a.swap(next)
	a.forgetMetrics(previous.config, c)
	for _, warning := range c.Warnings() {
		a.logger.Warn("configuration", "key", warning.Key, "warning", warning.Message)
	}
	// Checking and building hundreds of tenants leaves more garbage than they then need.
	debug.FreeOSMemory()
	return nil
}

// swap gives new requests to next, and retires the old generation once its own have ended.
func (a *App) swap(next *generation) {
	a.swapping.Lock()
	old := a.current
	a.current = next
	a.swapping.Unlock()
	if old != nil {
		a.retiring.Go(func() {
			old.requests.Wait()
			old.release()
		})
	}
}

func (a *App) forgetMetrics(gone, kept *config.Config) {
	for name := range gone.Tenants {
		if _, stays := kept.Tenants[name]; !stays {
			a.metrics.Forget(name)
		}
	}
}

// join returns the generation in use, which stays open until its requests.Done.
// It is nil once the app is closed.
func (a *App) join() *generation {
	a.swapping.RLock()
	defer a.swapping.RUnlock()
	if a.current != nil {
		a.current.requests.Add(1)
	}
	return a.current
}

func (a *App) serveSCIM(w http.ResponseWriter, r *http.Request) {
	g := a.join()
	if g == nil {
		panic(http.ErrAbortHandler)
	}
	defer g.requests.Done()
	g.handler.ServeHTTP(w, r)
}

func (a *App) handshake(*tls.ClientHelloInfo) (*tls.Config, error) {
	g := a.join()
	if g == nil {
		return nil, net.ErrClosed
	}
	defer g.requests.Done()
	return g.secure, nil
}

// needRestart lists the changed keys that a reload does not apply.
func needRestart(running, wanted *config.Config) (keys []string) {
	was, is := running.Server, wanted.Server
	for _, setting := range []struct {
		key     string
		changed bool
	}{
		{"server.listen", was.Address() != is.Address()},
		{"server.admin_listen", was.AdminAddress() != is.AdminAddress()},
		{"server.max_connections", was.Limits.MaxConnections != is.Limits.MaxConnections},
		{"server.read_header_timeout", was.Limits.ReadHeaderTimeout != is.Limits.ReadHeaderTimeout},
		{"server.read_timeout", was.Limits.ReadTimeout != is.Limits.ReadTimeout},
		{"server.write_timeout", was.Limits.WriteTimeout != is.Limits.WriteTimeout},
		{"server.idle_timeout", was.Limits.IdleTimeout != is.Limits.IdleTimeout},
		{"server.drain_delay", was.DrainDelay != is.DrainDelay},
		{"server.drain_timeout", was.DrainTimeout != is.DrainTimeout},
		{"log.format", running.Log.IsText() != wanted.Log.IsText()},
		{"tracing", !reflect.DeepEqual(running.Tracing, wanted.Tracing)},
	} {
		if setting.changed {
			keys = append(keys, setting.key)
		}
	}
	return keys
}
