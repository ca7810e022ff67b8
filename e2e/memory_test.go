package e2e_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
)

// BenchmarkIdleTenants reports the resident memory of a gateway with 500 LDAP tenants: at start, and after scrapes and reloads.
func BenchmarkIdleTenants(b *testing.B) {
	dir := harness.Stock(b).Fresh(b)
	var config strings.Builder
	for i := range 500 {
		config.WriteString(harness.LDAPTenant(fmt.Sprint("tenant", i), dir, ""))
	}
	gateway := harness.Start(b, config.String())
	resident := func() float64 { return gateway.Metric("process_resident_memory_bytes") / 1e6 }
	atStart := resident()
	for b.Loop() {
		gateway.Admin().Get("/metrics").Is(200)
		gateway.Admin().Get("/").Is(200)
		gateway.Reload(config.String())
	}
	b.ReportMetric(atStart, "MB-at-start")
	b.ReportMetric(resident(), "MB-later")
}
