package gateway

import (
	"maps"
	"regexp"
	"slices"
	"time"

	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/ratelimit"
)

// TenantConfig holds the settings of one tenant. A zero value means the default.
type TenantConfig struct {
	// Hosts are host names that only this tenant's clients may use.
	Hosts []string `toml:"hosts"`

	RateLimit ratelimit.Limit `toml:"rate_limit"`
	// WriteRateLimit applies to writes, on top of RateLimit.
	WriteRateLimit ratelimit.Limit `toml:"write_rate_limit"`
	// RateLimitWait is how long a request may queue for the limits. Nil means half a second.
	RateLimitWait *time.Duration `toml:"rate_limit_wait"`
	MaxUsers      int            `toml:"max_users"`
	MaxGroups     int            `toml:"max_groups"`
	Brake         Brake          `toml:"brake"`

	// Timeout is the deadline of one backend operation.
	Timeout       time.Duration `toml:"timeout"`
	Breaker       Breaker       `toml:"breaker"`
	FailBackAfter time.Duration `toml:"fail_back_after"`
	MaxConcurrent int           `toml:"max_concurrent"`
	MaxQueued     int           `toml:"max_queued"`

	// RejectUnmapped refuses a value that the backend has no place for, where the default is to count it.
	RejectUnmapped bool `toml:"reject_unmapped"`
	// PutKeepsOmitted leaves alone the attributes that a PUT does not mention.
	PutKeepsOmitted bool `toml:"put_keeps_omitted"`
	// IgnoreUnknownManager lets a write whose manager is no user succeed without that part.
	IgnoreUnknownManager bool `toml:"ignore_unknown_manager"`
	// UserPatchNoContent answers a user's PATCH with 204, as a group's is answered.
	UserPatchNoContent bool `toml:"user_patch_no_content"`
}

// Breaker says when to stop calling a failing server, and for how long.
type Breaker struct {
	Failures int           `toml:"failures"`
	OpenFor  time.Duration `toml:"open_for"`
}

// Brake allows at most Max disables and deletes in any Window.
type Brake struct {
	Max    int           `toml:"max"`
	Window time.Duration `toml:"window"`
}

func (c TenantConfig) rateLimitWait() time.Duration {
	if c.RateLimitWait == nil {
		return 500 * time.Millisecond
	}
	return *c.RateLimitWait
}

var hostName = regexp.MustCompile(`^[A-Za-z0-9_.-]+$`)

// Validate reports every key that is at fault.
func (c TenantConfig) Validate() error {
	var problems setting.Problems
	for _, host := range c.Hosts {
		if !hostName.MatchString(host) {
			problems.Add("hosts", "has %q, which is no bare host name; leave out the scheme and the port", host)
		}
	}
	problems.Nest("rate_limit", c.RateLimit.Validate())
	problems.Nest("write_rate_limit", c.WriteRateLimit.Validate())
	refuseNegative(&problems, map[string]int{
		"max_users": c.MaxUsers, "max_groups": c.MaxGroups, "brake.max": c.Brake.Max,
		"breaker.failures": c.Breaker.Failures, "max_concurrent": c.MaxConcurrent, "max_queued": c.MaxQueued,
	})
	refuseNegative(&problems, map[string]time.Duration{
		"rate_limit_wait": c.rateLimitWait(), "brake.window": c.Brake.Window,
		"timeout": c.Timeout, "breaker.open_for": c.Breaker.OpenFor, "fail_back_after": c.FailBackAfter,
	})
	if (c.Brake.Max == 0) != (c.Brake.Window == 0) {
		problems.Add("brake", `needs both keys, as in { max = 50, window = "10m" }`)
	}
	return problems.Err()
}

func refuseNegative[Number int | time.Duration](problems *setting.Problems, values map[string]Number) {
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if values[key] < 0 {
			problems.Add(key, "cannot be negative")
		}
	}
}
