package auth

import (
	"maps"
	"slices"
	"time"

	"github.com/scimgate/scimgate/internal/setting"
)

// Warnings returns what is allowed but probably not meant, or will soon stop working.
func Warnings(config Config, tenants map[string]TenantConfig) setting.Problems {
	var warnings setting.Problems
	warnOfExpiry := func(key string, expires time.Time) {
		switch left := time.Until(expires); {
		case expires.IsZero():
		case left <= 0:
			warnings.Add(key, "expired on %s", expires.Format(time.DateOnly))
		case left < setting.ExpiryNotice:
			warnings.Add(key, "expires on %s; add its successor now", expires.Format(time.DateOnly))
		}
	}
	for _, c := range credentialsOf(tenants) {
		warnOfExpiry(c.key, c.Expires)
		if pinned, err := parseCertificate(c.Certificate); err == nil {
			warnOfExpiry(c.key+".certificate_file", pinned.NotAfter)
		}
		if len(c.words()) == 0 {
			warnings.Add(c.key+".permissions", "is empty, so this credential can do nothing")
		}
	}
	issuers := issuersOf(config, tenants)
	for _, tenant := range slices.Sorted(maps.Keys(tenants)) {
		hasIssuer := slices.ContainsFunc(issuers, func(e issuerEntry) bool { return e.serves(tenant) })
		if len(tenants[tenant].Credentials) == 0 && !hasIssuer && config.Postgres == nil {
			warnings.Add(tenantKey(tenant), "has no credentials, so no client can use it")
		}
	}
	return warnings
}
