// Package check examines a configuration and the backends that it names.
package check

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/internal/config/tomlfile"
)

const tenantsAtOnce = 8

// Options say what to examine.
type Options struct {
	File string
	// Tenant, unless "", is the only one whose backend is examined.
	Tenant string
	// Offline connects to nothing.
	Offline bool
	// Write adds a round trip with a temporary user. Without it, nothing is changed.
	Write bool
	// Timeout bounds the checks of one server.
	Timeout time.Duration
}

// Run examines the file, and then each tenant's backend.
func Run(ctx context.Context, options Options) Report {
	c, err := config.Load(options.File)
	if err != nil {
		return newReport(faultsOf(err))
	}
	findings := []Finding{{Severity: checkup.OK, Message: options.File + " is valid"}}
	for _, warning := range c.Warnings() {
		findings = append(findings, Finding{Severity: checkup.Warning, Key: warning.Key, Message: warning.Message})
	}
	names := c.TenantNames()
	if options.Tenant != "" {
		if _, err := c.ChooseTenant(options.Tenant); err != nil {
			return newReport(append(findings, faultsOf(err)...))
		}
		names = []string{options.Tenant}
	}
	if !options.Offline {
		findings = slices.Concat(findings, checkAudit(c.Audit), checkRedis(ctx, c.Redis), checkTracing(ctx, c.Tracing),
			checkPostgres(ctx, c.Auth.Postgres), checkIssuers(ctx, c, names))
	}
	return newReport(append(findings, checkTenants(ctx, c, names, options)...))
}

func faultsOf(err error) (findings []Finding) {
	file, ok := errors.AsType[*tomlfile.Error](err)
	if !ok {
		return []Finding{{Severity: checkup.Error, Message: err.Error()}}
	}
	for _, fault := range file.Faults {
		if fault.Key == "" && fault.Line == 0 {
			fault.Message = file.File + ": " + fault.Message
		}
		findings = append(findings, Finding{Severity: checkup.Error, Key: fault.Key, Line: fault.Line, Message: fault.Message})
	}
	return findings
}

func checkTenants(ctx context.Context, c *config.Config, names []string, options Options) []Finding {
	findings := make([][]Finding, len(names))
	var group errgroup.Group
	group.SetLimit(tenantsAtOnce)
	for i, name := range names {
		group.Go(func() error {
			t := tenant{config: c, name: name, options: options}
			t.check(ctx)
			findings[i] = t.findings
			return nil
		})
	}
	_ = group.Wait() // Failures are findings.
	return slices.Concat(findings...)
}

// tenant gathers the findings about one tenant.
type tenant struct {
	config   *config.Config
	name     string
	options  Options
	findings []Finding
}

func (t *tenant) check(ctx context.Context) {
	servers, err := t.config.Tenants[t.name].Servers()
	if err != nil {
		t.add("", checkup.Finding{Severity: checkup.Error, Message: err.Error()})
		return
	}
	defer closeAll(servers)
	if t.options.Offline {
		return
	}
	for _, server := range servers {
		t.checkServer(ctx, server)
	}
	switch {
	case !t.options.Write:
	case count(t.findings, checkup.Error) > 0:
		t.add("", checkup.Finding{Severity: checkup.Warning, Message: "writing was not tried, because of the errors above"})
	default:
		t.add("", t.roundTrip(ctx, servers[0].Backend.Describe())...)
	}
}

func (t *tenant) checkServer(ctx context.Context, server adapters.Server) {
	ctx, cancel := context.WithTimeout(ctx, t.options.Timeout)
	defer cancel()
	if checker, ok := server.Backend.(checkup.Checker); ok {
		t.add(server.Name, checker.Check(ctx)...)
	} else {
		t.add(server.Name, checkup.Finding{Severity: checkup.Warning, Message: "has no checks, so it was not examined"})
	}
}

// add records findings whose keys are relative to the backend's table.
func (t *tenant) add(server string, findings ...checkup.Finding) {
	table := config.TenantKey(t.name) + "." + t.config.Tenants[t.name].BackendKey()
	for _, f := range findings {
		t.findings = append(t.findings, Finding{
			Severity: f.Severity, Tenant: t.name, Server: server,
			Key: strings.TrimSuffix(table+"."+f.Key, "."), Message: f.Message, Fix: f.Fix,
		})
	}
}

func closeAll(servers []adapters.Server) {
	for _, server := range servers {
		if closer, ok := server.Backend.(io.Closer); ok {
			_ = closer.Close() // Nothing is pending.
		}
	}
}
