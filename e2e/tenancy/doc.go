// Package tenancy tests, through the built binary, what keeps tenants apart: credentials, permissions, quotas and limits.
package tenancy
