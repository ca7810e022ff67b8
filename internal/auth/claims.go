package auth

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/ratelimit"
)

const everyTenant = "*"

// claims is the payload of a JWT.
type claims map[string]any

// callerOf narrows what the configuration grants the issuer by what a verified token claims.
func (e issuerEntry) callerOf(c claims) (gateway.Caller, error) {
	tenant := e.tenants[0]
	if e.TenantClaim != "" {
		if tenant = c.text(e.TenantClaim); tenant == "" {
			return gateway.Caller{}, fmt.Errorf("%w: %s: token has no text in %q", gateway.ErrNoTenant, e.key, e.TenantClaim)
		}
		if !e.serves(tenant) {
			return refuse("%s: token names a tenant that this issuer may not serve", e.key)
		}
	}
	caller := e.caller(tenant, cmp.Or(e.Name, e.Issuer.Issuer))
	caller.UserName = c.text(e.UserClaim)
	if client := c.text(e.ClientClaim); client != "" {
		caller.Client = fmt.Sprintf("%s/%.128s", caller.Client, client)
	}
	if e.PermissionsClaim != "" {
		caller.Permissions &= withPasswords(caller.Permissions & permissionsOf(c.words(e.PermissionsClaim)))
	}
	if value := c.find(e.RateLimitClaim); value != nil {
		limit, ok := limitOf(value)
		if !ok {
			return refuse("%s: token has no valid rate limit in %q", e.key, e.RateLimitClaim)
		}
		caller.Limit = narrowLimit(caller.Limit, limit)
	}
	return caller, nil
}

func (e issuerEntry) serves(tenant string) bool {
	return slices.Contains(e.tenants, tenant) || e.shared && slices.Contains(e.tenants, everyTenant)
}

// find returns the claim of that name or else, for a name like realm_access.roles, the nested one.
func (c claims) find(name string) any {
	if name == "" {
		return nil
	}
	if value, ok := c[name]; ok {
		return value
	}
	outer, inner, _ := strings.Cut(name, ".")
	nested, _ := c[outer].(map[string]any)
	return claims(nested).find(inner)
}

func (c claims) text(name string) string {
	return textOf(c.find(name))
}

// texts returns the elements of a list, or a single value as a list of one.
func (c claims) texts(name string) []string {
	list, ok := c.find(name).([]any)
	if !ok {
		return []string{c.text(name)}
	}
	texts := make([]string, len(list))
	for i, value := range list {
		texts[i] = textOf(value)
	}
	return texts
}

// words reads a list, or one string with spaces as the scope claim has it.
func (c claims) words(name string) []string {
	if scope := c.text(name); scope != "" {
		return strings.Fields(scope)
	}
	return c.texts(name)
}

func (c claims) include(required map[string]string) bool {
	for name, value := range required {
		if !slices.Contains(c.texts(name), value) {
			return false
		}
	}
	return true
}

// maxExactNumber is where distinct integers begin to decode to the same float64.
const maxExactNumber = 1 << 53

func textOf(value any) string {
	switch value := value.(type) {
	case string:
		return value
	case bool:
		return strconv.FormatBool(value)
	case float64:
		if -maxExactNumber < value && value < maxExactNumber {
			return strconv.FormatFloat(value, 'f', -1, 64)
		}
	}
	return ""
}

// limitOf reads a number of requests a second, or an object with the keys of rate_limit.
func limitOf(value any) (limit ratelimit.Limit, ok bool) {
	limit.PerSecond, _ = value.(float64)
	if object, isObject := value.(map[string]any); isObject {
		limit.PerSecond, _ = object["per_second"].(float64)
		burst, _ := object["burst"].(float64)
		limit.Burst = int(burst)
	}
	return limit, limit.PerSecond > 0 && limit.Validate() == nil
}

func narrowLimit(granted, claimed ratelimit.Limit) ratelimit.Limit {
	if granted.Size() == 0 {
		return claimed
	}
	return ratelimit.Limit{PerSecond: min(granted.PerSecond, claimed.PerSecond), Burst: min(granted.Size(), claimed.Size())}
}
