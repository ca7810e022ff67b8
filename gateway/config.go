package gateway

import (
	"cmp"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/ratelimit"
	"github.com/scimgate/scimgate/scim/filter"
)

// Config holds the settings that all tenants share. A zero value means the default.
type Config struct {
	// PublicURL is where clients reach the gateway, for meta.location and $ref.
	PublicURL string `toml:"public_url"`
	// TrustedProxies are the addresses and networks whose X-Forwarded headers count.
	TrustedProxies []string `toml:"trusted_proxies"`
	// TenantHeader, if set and sent, must name the credential's tenant.
	TenantHeader string `toml:"tenant_header"`
	// FailedSignIns limits wrong credentials from one address.
	FailedSignIns ratelimit.Limit `toml:"failed_sign_ins"`
	Limits        Limits          `toml:"limits"`
	RetryAfter    RetryAfter      `toml:"retry_after"`
}

// Limits bound what one request can ask for.
type Limits struct {
	BodyBytes       int `toml:"body_bytes"`
	JSONDepth       int `toml:"json_depth"`
	FilterLength    int `toml:"filter_length"`
	FilterDepth     int `toml:"filter_depth"`
	FilterTerms     int `toml:"filter_terms"`
	PatchOperations int `toml:"patch_operations"`
	BulkOperations  int `toml:"bulk_operations"`
	BulkConcurrency int `toml:"bulk_concurrency"`
	// BulkTime is how long a Bulk request goes on starting operations.
	BulkTime        time.Duration `toml:"bulk_time"`
	DefaultPageSize int           `toml:"default_page_size"`
	MaxPageSize     int           `toml:"max_page_size"`
	// WalkEntries bounds the ids that are kept between the pages of lists, over all tenants.
	WalkEntries int `toml:"walk_entries"`
}

// RetryAfter holds the delays to advise where the backend gives none.
type RetryAfter struct {
	// Busy is for a backend that is slow or overloaded.
	Busy time.Duration `toml:"busy"`
	// Unreachable is for one that is down, read-only or refuses the gateway's login.
	Unreachable time.Duration `toml:"unreachable"`
}

func (c Config) withDefaults() Config {
	c.PublicURL = strings.TrimRight(c.PublicURL, "/")
	c.FailedSignIns = cmp.Or(c.FailedSignIns, ratelimit.Limit{PerSecond: 1, Burst: 100})
	c.RetryAfter.Busy = cmp.Or(c.RetryAfter.Busy, 30*time.Second)
	c.RetryAfter.Unreachable = cmp.Or(c.RetryAfter.Unreachable, time.Minute)

	limits := &c.Limits
	limits.BodyBytes = cmp.Or(limits.BodyBytes, 32<<20)
	limits.JSONDepth = cmp.Or(limits.JSONDepth, 32)
	limits.PatchOperations = cmp.Or(limits.PatchOperations, 10_000)
	limits.BulkOperations = cmp.Or(limits.BulkOperations, 1000)
	limits.BulkConcurrency = cmp.Or(limits.BulkConcurrency, 4)
	limits.BulkTime = cmp.Or(limits.BulkTime, 45*time.Second) // Okta gives up after 60
	limits.MaxPageSize = cmp.Or(limits.MaxPageSize, max(1000, limits.DefaultPageSize))
	limits.DefaultPageSize = cmp.Or(limits.DefaultPageSize, min(100, limits.MaxPageSize))
	limits.WalkEntries = cmp.Or(limits.WalkEntries, 1_000_000)
	return c
}

func (l Limits) filter() filter.Limits {
	return filter.Limits{Length: l.FilterLength, Depth: l.FilterDepth, Terms: l.FilterTerms}
}

var headerName = regexp.MustCompile(`^[A-Za-z0-9-]*$`)

// Validate reports every key that is at fault.
func (c Config) Validate() error {
	var problems setting.Problems
	if public, err := url.Parse(c.PublicURL); c.PublicURL != "" && (err != nil || !isPlainWebURL(public)) {
		problems.Add("public_url", "must be like https://scim.example.com, with no query or user name")
	} else if strings.Contains(c.PublicURL, "/scim/v2") {
		problems.Add("public_url", "must end before /scim/v2, which the gateway adds")
	}
	_, err := parseProxies(c.TrustedProxies)
	problems.Nest("trusted_proxies", err)
	if !headerName.MatchString(c.TenantHeader) {
		problems.Add("tenant_header", "must be the name of a header, such as X-Tenant")
	}
	problems.Nest("failed_sign_ins", c.FailedSignIns.Validate())

	limits := c.withDefaults().Limits
	refuseNegative(&problems, map[string]int{
		"limits.body_bytes": limits.BodyBytes, "limits.json_depth": limits.JSONDepth,
		"limits.filter_length": limits.FilterLength, "limits.filter_depth": limits.FilterDepth, "limits.filter_terms": limits.FilterTerms,
		"limits.patch_operations": limits.PatchOperations, "limits.walk_entries": limits.WalkEntries,
		"limits.bulk_operations": limits.BulkOperations, "limits.bulk_concurrency": limits.BulkConcurrency,
		"limits.default_page_size": c.Limits.DefaultPageSize, "limits.max_page_size": limits.MaxPageSize,
	})
	refuseNegative(&problems, map[string]time.Duration{
		"limits.bulk_time": limits.BulkTime, "retry_after.busy": c.RetryAfter.Busy, "retry_after.unreachable": c.RetryAfter.Unreachable,
	})
	if limits.DefaultPageSize > limits.MaxPageSize {
		problems.Add("limits.default_page_size", "cannot be above max_page_size")
	}
	return problems.Err()
}

func isPlainWebURL(u *url.URL) bool {
	return (u.Scheme == "https" || u.Scheme == "http") && u.Host != "" && u.User == nil && u.RawQuery == "" && u.Fragment == ""
}
